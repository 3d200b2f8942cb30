// The network by area, with each train where the plan has it now.

import { along, course, outline } from "./courses.js";
import { focusedTrains, showTrain } from "./focus.js";
import { labelMap } from "./map-labels.js";
import { drawSigns } from "./map-signs.js";
import { DELAYS, TRAIN_SHAPE, areaColour, delayClass } from "./palette.js";
import { runOf, whereabouts } from "./railway.js";
import { state, update, watch } from "./store.js";
import { fitted, layers, sized, titled, zoomable } from "./viewport.js";
import { lateness } from "./wording.js";

// Below this many pixels for a usual section, small stations and trains' numbers are left out.
const DETAIL_PX = 26;
const ABOVE_BOARD = 0.35;

const svg = d3.select("#map");
const layer = layers(svg, [
  "corridor",
  "sections",
  "stations",
  "trains",
  "named",
  "signs",
  "labels",
]);
let size, zoom;
// The whole network in the window: {k, x, y}; and that under the user's zoom.
let fit, view;

export function startMap() {
  size = sized(svg, draw);
  zoom = zoomable(svg, d3.select("#map-zoom"), [0.08, 100], draw);
  svg.on("click", (event) => event.target === svg.node() && update({ focus: {} }));
  watch(["railway"], drawLegend);
  watch(["railway", "corridor", "area", "focus"], draw);
  watch(["plan", "now"], drawTraffic);
  watch(["focus"], reveal);
}

function draw() {
  if (!state.plan) return;
  const { bounds, sections, areas } = state.railway;
  fit = fitted(bounds, size);
  view = d3.zoomTransform(svg.node()).translate(fit.x, fit.y).scale(fit.k);
  view.detail = view.k * d3.median(sections, ({ a, b }) => Math.hypot(a.x - b.x, a.y - b.y));
  layer.corridor.selectAll("path").data([state.corridor]).join("path").attr("d", line);
  layer.sections
    .selectAll("path")
    .data(d3.groups(sections, (section) => section.area * 2 + (section.tracks === 1)))
    .join("path")
    .attr("d", ([, alike]) => alike.map(({ a, b }) => line([a, b])).join(""))
    .attr("stroke", ([, [section]]) => areaColour(section.area))
    .classed("single", ([, [section]]) => section.tracks === 1)
    .classed("faded", ([, [section]]) => state.area && areas[section.area] !== state.area);
  drawStations();
  drawTraffic();
}

function drawStations() {
  const chosen = chosenStation();
  const shown = (station) => station.ways.size !== 2 || view.detail > DETAIL_PX / 2;
  layer.stations
    .selectAll("circle")
    .data(state.railway.stations.filter((s) => (shown(s) || s === chosen) && isVisible(at(s))))
    .join((enter) => titled(enter.append("circle")))
    .attr("transform", (station) => `translate(${at(station)})`)
    .attr("r", (station) => (station === chosen ? 7 : view.detail > DETAIL_PX ? 3.5 : 1.8))
    .classed("chosen", (station) => station === chosen)
    .on("click", (_, station) => update({ focus: { station } }))
    .select("title")
    .text((station) => station.name);
}

function drawTraffic() {
  const focused = focusedTrains();
  const placed = state.plan.runs.map(placeTrain).filter((train) => train && isVisible(train.point));
  const trains = d3.sort(
    placed,
    (train) => focused.has(train.run.key),
    (train) => train.delay,
  );
  const growth = view.detail > DETAIL_PX ? 1.3 : 0.85;
  const scale = ({ run, delay }) => (focused.has(run.key) ? 1.7 : delayClass(delay).size * growth);
  layer.trains
    .selectAll("path")
    .data(trains, (train) => train.run.key)
    .join((enter) => titled(enter.append("path").attr("d", TRAIN_SHAPE)))
    .attr("transform", (t) => `translate(${t.point}) rotate(${t.heading}) scale(${scale(t)})`)
    .attr("fill", (train) => delayClass(train.delay).fill)
    .classed("quiet", (train) => train.delay < DELAYS[1].from && view.detail < DETAIL_PX / 2)
    .classed("chosen", (train) => focused.has(train.run.key))
    .on("click", (_, train) => showTrain(train.run))
    .select("title")
    .text(
      (train) => `${train.run.name} to ${train.run.destination.name}, ${lateness(train.delay)}`,
    );
  labelMap(layer, size, {
    stations: state.railway.stations
      .map((station) => ({ station, point: at(station), chosen: station === chosenStation() }))
      .filter(({ point }) => isVisible(point)),
    trains: d3.reverse(trains).map((train) => ({ ...train, chosen: focused.has(train.run.key) })),
    signs: drawSigns(layer.signs, at),
    detailed: view.detail > DETAIL_PX,
  });
}

// A train is drawn a little to the right of its line, so that oncoming ones don't hide it.
function placeTrain(run) {
  const where = whereabouts(run, state.now);
  if (!where) return null;
  const { turn, ...spot } = along(course([where.from, where.to]), where.share);
  const [x, y] = at(spot);
  const aside = view.detail > DETAIL_PX ? 6 : 2.5;
  const point = [x - aside * Math.sin(turn), y + aside * Math.cos(turn)];
  return { run, point, heading: (turn * 180) / Math.PI, delay: where.delay };
}

// Brings what was searched for, or is out of sight, to the middle.
function reveal() {
  const { train, searched } = state.focus;
  const run = train && runOf(state.plan, train, state.now);
  const station = run ? (whereabouts(run, state.now)?.from ?? run.stations[0]) : chosenStation();
  // A station's board takes the lower part of the map.
  const clear = size.height * (state.focus.station ? ABOVE_BOARD : 1);
  if (!station || (!searched && isVisible(at(station)) && at(station)[1] < clear)) return;
  const now = d3.zoomTransform(svg.node()).k;
  const k = searched ? Math.max(now, (now * 1.5 * DETAIL_PX) / (view.detail || DETAIL_PX)) : now;
  const [x, y] = fit.apply([station.x, station.y]);
  const middle = d3.zoomIdentity.translate(size.width / 2, clear / 2);
  zoom.transform(svg, middle.scale(k).translate(-x, -y));
}

function drawLegend() {
  const entries = (list, data, name) => {
    const items = d3.select(list).text("").selectAll("li").data(data).join("li");
    const symbols = items.append("svg").append("path");
    items.append("span").text(name);
    return symbols;
  };
  entries("#delay-legend", DELAYS, (delay) => delay.name)
    .attr("class", "train-symbol")
    .attr("d", TRAIN_SHAPE)
    .attr("transform", (delay) => `translate(11,7) scale(${delay.size})`)
    .attr("fill", (delay) => delay.fill);
  entries("#area-legend", state.railway.areas, (area) => `Area ${area}`)
    .attr("d", "M3 7h17")
    .attr("stroke-width", 4)
    .attr("stroke", (_, index) => areaColour(index));
}

function chosenStation() {
  return state.focus.station ?? state.focus.instruction?.place;
}

function at(station) {
  return view.apply([station.x, station.y]);
}

function line(stations) {
  return outline(stations, at);
}

function isVisible([x, y]) {
  return x > 0 && y > 0 && x < size.width && y < size.height;
}
