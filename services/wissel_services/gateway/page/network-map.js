// The drawing in the report of `wissel inspect`: sections by their tracks, stations by their room.

import { course, outline } from "./courses.js";
import { Room, around, drawLabels } from "./labels.js";
import { areaColour } from "./palette.js";
import { fitted, layers, sized, titled, zoomable } from "./viewport.js";
import { plural, shortened } from "./wording.js";

export const SOURCES = {
  table: { name: "Your table", phrase: "from your table", colour: "#aa4499" },
  map: { name: "The map", phrase: "counted on the map", colour: "#117733" },
  feed: { name: "The feed", phrase: "from the feed", colour: "#44aa99" },
  timetable: { name: "The timetable", phrase: "as the timetable needs", colour: "#332288" },
  assumed: { name: "Assumed", phrase: "assumed", colour: "#8c96a3" },
};
const TRACKS = [
  { name: "Single track", colour: "#cc3311", width: 1.8 },
  { name: "2 tracks", colour: "#4477aa", width: 2.6 },
  { name: "3 tracks", colour: "#117733", width: 3.6 },
  { name: "4 or more", colour: "#16213a", width: 4.8 },
];
// A station shows its room where its nearest neighbour is at least this many pixels away.
const ROOM_PX = 20;
const PIXELS_PER_NAME = 9000;
// What is revealed is shown with at least this many kilometres around it.
const SURROUNDINGS_KM = 8;

const svg = d3.select("#map");
const layer = layers(svg, ["doubted", "picked", "sections", "stations", "labels"]);
let railway, doubted, size, zoom, fit, view;
let picked = [];

// `onPick` gets the station or section that is clicked, or nothing for a click beside them.
export function startNetworkMap(network, doubts, onPick) {
  railway = network;
  doubted = [...new Set(doubts.flatMap((doubt) => doubt.parts))];
  size = sized(svg, drawNetwork);
  zoom = zoomable(svg, d3.select("#map-zoom"), [0.02, 400], drawNetwork);
  svg.on("click", (event) => onPick(d3.select(event.target).datum()));
  d3.selectAll("#colouring, #marked").on("change", () => drawNetwork());
  const sections = titled(layer.sections.selectAll("g").data(railway.sections).join("g"));
  sections.select("title").text((s) => `${s.a.name} to ${s.b.name}: ${plural(s.tracks, "track")}`);
  sections
    .append("path")
    .attr("class", (section) => `line ${section.source}`)
    .style("stroke-width", (section) => byTracks(section).width);
  sections.append("path").attr("class", "grip");
  drawNetwork();
}

export function drawNetwork(parts = picked) {
  picked = parts;
  fit = fitted(railway.bounds, size);
  view = d3.zoomTransform(svg.node()).translate(fit.x, fit.y).scale(fit.k);
  const colouring = colourings()[d3.select("#colouring").property("value")];
  const sections = layer.sections.selectAll("g");
  sections.selectAll("path").attr("d", shape);
  sections.select(".line").attr("stroke", (section) => colouring.of(section).colour);
  const marked = d3.select("#marked").property("checked") ? doubted : [];
  layer.doubted.selectAll("path").data(marked).join("path").attr("d", shape);
  layer.picked.selectAll("path").data(picked).join("path").attr("d", shape);
  drawStations(colouring);
  drawLegend(colouring.all);
}

// Zooms to these stations and sections.
export function reveal(parts) {
  const points = parts.flatMap((part) => (part.ways ? [part] : course([part.a, part.b])));
  if (!points.length) return;
  const bounds = ["x", "y"].map((axis) => {
    const [low, high] = d3.extent(points, (point) => point[axis]);
    return [low - SURROUNDINGS_KM, high + SURROUNDINGS_KM];
  });
  const wanted = fitted(bounds, size);
  zoom.transform(svg, wanted.scale(1 / fit.k).translate(-fit.x, -fit.y));
}

function colourings() {
  const areas = railway.areas.map((area, at) => ({ name: `Area ${area}`, colour: areaColour(at) }));
  return {
    tracks: { all: TRACKS, of: byTracks },
    source: { all: Object.values(SOURCES), of: (part) => SOURCES[part.source], stations: true },
    area: { all: areas, of: (section) => areas[section.area] },
  };
}

function byTracks(section) {
  return TRACKS[Math.min(section.tracks, TRACKS.length) - 1];
}

function drawStations(colouring) {
  const inSight = ([x, y]) => x > 0 && y > 0 && x < size.width && y < size.height;
  const shown = railway.stations.filter((station) => inSight(at(station)));
  const gap = ({ x, y, ways }) => d3.min(ways.keys(), (to) => Math.hypot(to.x - x, to.y - y));
  const usual = view.k * d3.median(shown, gap);
  const roomy = (station) => Math.min(usual, view.k * gap(station)) >= ROOM_PX;
  const radius = (station) => (roomy(station) ? 8 : usual < ROOM_PX / 2 ? 1.5 : 2.5);
  const stations = layer.stations
    .selectAll("g")
    .data(shown, (station) => station.index)
    .join((enter) => {
      const station = titled(enter.append("g")).attr("class", ({ source }) => source);
      station.select("title").text(({ name }) => name);
      station.append("circle");
      station.append("text");
      return station;
    })
    .attr("transform", (station) => `translate(${at(station)})`)
    .attr("stroke", (station) => (colouring.stations ? colouring.of(station).colour : "#566073"));
  stations.select("circle").attr("r", radius);
  stations
    .select("text")
    .attr("stroke", "none")
    .text((station) => (roomy(station) ? (station.tracks ?? "∞") : ""));
  nameStations(shown, radius);
}

// What is picked comes first, and then the busiest.
function nameStations(stations, radius) {
  const room = new Room(0, 0, size.width, size.height);
  const large = stations.filter((station) => radius(station) > 3);
  const chosen = new Set(picked.flatMap((part) => (part.ways ? [part] : [part.a, part.b])));
  const name = (station) => {
    const text = shortened(station.name, 28);
    const spots = around(...at(station), text, radius(station) + 3);
    const [right, left, above, below] = spots;
    const slanted = d3.cross([right, left], [above, below], (side, { y }) => ({ ...side, y }));
    const spot = room.claim(text, [...spots, ...slanted]);
    if (spot) room.reserve(...at(station), 4, 4);
    return spot && { ...spot, look: chosen.has(station) ? "strong" : "" };
  };
  for (const station of large) room.reserve(...at(station), 14, 14);
  const labels = d3
    .sort(stations, (station) => (chosen.has(station) ? -Infinity : -station.weight))
    .slice(0, Math.max(large.length, (size.width * size.height) / PIXELS_PER_NAME))
    .map(name);
  drawLabels(layer.labels, labels.filter(Boolean));
}

function drawLegend(entries) {
  const doubt = { name: "In doubt", colour: "#ffe18f", width: 11 };
  const list = d3.select("#colour-legend").text("");
  const items = list
    .selectAll("li")
    .data([...entries, doubt])
    .join("li");
  items
    .append("svg")
    .append("path")
    .attr("d", "M3 7h17")
    .attr("stroke", (entry) => entry.colour)
    .attr("stroke-width", (entry) => entry.width ?? 4);
  items.append("span").text((entry) => entry.name);
}

// A section's line, or a ring around a station.
function shape(part) {
  if (!part.ways) return outline([part.a, part.b], at);
  return `M${at(part)}m-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0`;
}

function at(point) {
  return view.apply([point.x, point.y]);
}
