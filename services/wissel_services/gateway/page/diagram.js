// The time-distance diagram: its axes, the present moment and the restrictions.

import { distances } from "./corridors.js";
import { drawInstructions, drawMoves } from "./diagram-instructions.js";
import { drawMeasures } from "./diagram-measures.js";
import { drawTrains, labelTrains } from "./diagram-trains.js";
import { Room, textWidth } from "./labels.js";
import { measuresNamed, runOf } from "./railway.js";
import { state, update, watch } from "./store.js";
import { layers, sized, zoomable } from "./viewport.js";
import { clock, period, shortened } from "./wording.js";

const PAST_S = 10 * 60;
const AHEAD_S = 50 * 60;
const CLOSE_UP_S = 30 * 60;
const TICKS_S = [60, 120, 300, 600, 900, 1800, 3600, 7200];
const TOP = 34;
const BOTTOM = 14;
const NAME_HEIGHT = 14;

const svg = d3.select("#diagram");
const frame = layers(svg, ["rows", "names", "hours"]);
const plot = layers(svg.append("g").attr("clip-path", "url(#plot)"), [
  "shades",
  "restrictions",
  "moves",
  "lines",
  "measures",
  "changes",
  "labels",
]);
const present = svg.append("g").attr("class", "present");
let size, zoom;
// The time scale before the user's zoom, and after it. They slide on with the clock.
let base, x;
let minute;

export function startDiagram() {
  present.append("line");
  present.append("rect").attr("x", -21).attr("y", 3).attr("width", 42).attr("height", 17);
  present.append("text").attr("y", 15.5);
  size = sized(svg, draw);
  zoom = zoomable(svg, d3.select("#diagram-zoom"), [0.15, 8], draw);
  svg.on("click", (event) => event.target === svg.node() && update({ focus: {} }));
  watch(["plan", "corridor", "direction", "focus"], draw);
  watch(["now"], () => (Math.floor(state.now / 60) === minute ? drawPresent() : draw()));
  watch(["focus"], reveal);
}

function draw() {
  const { corridor } = state;
  if (!state.plan || !corridor.length) return;
  minute = Math.floor(state.now / 60);
  const names = corridor.map((station) => shortened(station.name, size.width < 520 ? 14 : 23));
  const [left, right] = [d3.max(names, textWidth) + 18, size.width - 10];
  const bottom = size.height - BOTTOM;
  base = d3.scaleLinear([60 * minute - PAST_S, 60 * minute + AHEAD_S], [left, right]);
  x = d3.zoomTransform(svg.node()).rescaleX(base);
  const along = distances(corridor);
  const heights = along.map(d3.scaleLinear([0, along.at(-1) || 1], [TOP, bottom]));
  const rows = new Map(corridor.map((station, row) => [station, row]));
  const sheet = { x, rows, y: (station) => heights[rows.get(station)] };
  box(svg.select("#plot rect"), left, TOP - 10, right, size.height);
  drawStations(names, heights);
  drawHours(bottom);
  drawShades(bottom);
  const room = new Room(left, TOP - 10, right, size.height);
  const pieces = drawTrains(plot.lines, sheet);
  drawInstructions(plot.changes, sheet, room);
  // The labels that come first get the room.
  const notes = [
    ...drawMoves(plot.moves, sheet, room),
    ...drawMeasures(plot.measures, sheet, room),
    ...drawRestrictions(sheet, room),
  ];
  labelTrains(plot.labels, pieces, room, notes);
  drawPresent();
}

// Where names would touch, the less important station keeps only its line.
function drawStations(names, heights) {
  const { corridor, focus } = state;
  const [left, right] = x.range();
  const chosen = focus.instruction?.place ?? focus.station;
  const isEnd = (row) => row === 0 || row === corridor.length - 1;
  const rank = (row) => (corridor[row] === chosen ? 2e9 : isEnd(row) ? 1e9 : corridor[row].weight);
  const named = [];
  for (const row of d3.sort(corridor.keys(), (each) => -rank(each))) {
    const touches = (other) => Math.abs(heights[other] - heights[row]) < NAME_HEIGHT;
    if (!named.some(touches)) named.push(row);
  }
  const isMajor = (row) => corridor[row].ways.size !== 2 || isEnd(row);
  frame.rows
    .selectAll("path")
    .data(heights)
    .join("path")
    .attr("d", (y) => `M${left - 4} ${Math.round(y) + 0.5}H${right}`)
    .classed("major", (_, row) => isMajor(row));
  frame.names
    .selectAll("text")
    .data(named)
    .join("text")
    .attr("x", left - 8)
    .attr("y", (row) => heights[row])
    .classed("major", isMajor)
    .classed("chosen", (row) => corridor[row] === chosen)
    .text((row) => names[row]);
}

function drawHours(bottom) {
  const [start, end] = x.domain();
  const step = TICKS_S.find((seconds) => x(seconds) - x(0) >= 52) ?? TICKS_S.at(-1);
  const ticks = frame.hours
    .selectAll("g")
    .data(d3.range(Math.ceil(start / step) * step, end, step))
    .join((enter) => {
      const tick = enter.append("g");
      tick.append("line");
      tick.append("text").attr("y", 15.5);
      return tick;
    })
    .attr("transform", (time) => `translate(${Math.round(x(time)) + 0.5},0)`);
  ticks
    .select("line")
    .attr("y1", TOP - 10)
    .attr("y2", bottom);
  ticks.select("text").text((time) => clock(time));
}

// Grey marks the past, and what lies beyond the horizon.
function drawShades(bottom) {
  const [start, end] = x.domain();
  const periods = [
    [start, state.now],
    [state.plan.until, end],
  ].filter(([from, to]) => from < to);
  plot.shades
    .selectAll("rect")
    .data(periods)
    .join("rect")
    .each(function ([from, to]) {
      box(d3.select(this), x(from), TOP, x(to), bottom);
    });
}

function drawRestrictions({ rows, y }, room) {
  const shown = state.plan.restrictions
    .filter(({ section }) => Math.abs(rows.get(section.a) - rows.get(section.b)) === 1)
    .map((each) => ({ ...each, span: d3.extent([each.section.a, each.section.b], y) }));
  plot.restrictions
    .selectAll("rect")
    .data(shown)
    .join("rect")
    .attr("class", (each) => (each.blocked ? "blocked" : "slow"))
    .classed("partly", (each) => each.blocked && each.track !== null)
    .each(function ({ start, end, span }) {
      box(d3.select(this), x(start), span[0], x(end), span[1]);
    });
  const alike = d3.group(shown, (each) => {
    const what = !each.blocked ? "Slow" : each.track === null ? "Blocked" : "One track blocked";
    return `${what} ${period(each)}`;
  });
  const notes = [...alike].map(([text, parts]) => {
    const across = d3.interpolate(
      Math.max(x(parts[0].start), room.left),
      Math.min(x(parts[0].end), room.right),
    );
    const centre = d3.mean(parts, ({ span }) => d3.mean(span));
    const levels = parts.flatMap(({ span }) => [d3.mean(span), span[0] + 9, span[1] - 9]);
    const nearest = d3.sort(levels, (level) => Math.abs(level - centre));
    const spot = (level, share) => ({ x: across(share), y: level, look: "restriction" });
    return room.claim(text, d3.cross(nearest, [0.5, 0.8, 0.2], spot));
  });
  return notes.filter(Boolean);
}

function drawPresent() {
  const at = x(state.now);
  const [left, right] = x.range();
  const shown = at >= left && at <= right;
  present.attr("transform", `translate(${at},0)`).attr("display", shown ? null : "none");
  present
    .select("line")
    .attr("y1", 20)
    .attr("y2", size.height - BOTTOM);
  present.select("text").text(clock(state.now));
  const isClear = (time) => !(shown && Math.abs(x(time) - at) < 42) && x(time) < right - 8;
  frame.hours
    .selectAll("g")
    .select("text")
    .attr("display", (t) => (isClear(t) ? null : "none"));
}

// An instruction or measures fill the view. A train that is out of sight is brought into it.
function reveal() {
  const { instruction, measures, train } = state.focus;
  const run = train && runOf(state.plan, train, state.now);
  const [start, end] = x.domain();
  const [first, last] = d3.extent(
    instruction
      ? [instruction.by_s, ...instruction.trains.map(({ time_s }) => time_s)]
      : measuresNamed(state.plan, measures).flatMap(({ times, turn }) => [
          ...times,
          ...(turn ?? []),
        ]),
  );
  if (first !== undefined) showPeriod(first - PAST_S, last - first + CLOSE_UP_S);
  else if (run && (run.times[0] > end || run.times.at(-1) < start)) {
    showPeriod(run.times[0] - PAST_S, PAST_S + AHEAD_S);
  }
}

function showPeriod(start, length) {
  const k = (PAST_S + AHEAD_S) / length;
  zoom.transform(
    svg,
    d3.zoomIdentity.translate(base.range()[0], 0).scale(k).translate(-base(start), 0),
  );
}

function box(rect, left, top, right, bottom) {
  rect.attr("x", left).attr("y", top);
  rect.attr("width", Math.max(0, right - left)).attr("height", Math.max(0, bottom - top));
}
