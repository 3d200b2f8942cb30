// The report of `wissel inspect`: its figures, its lists, and the card of what is picked.

import { SOURCES, drawNetwork, reveal, startNetworkMap } from "./network-map.js";
import { readNetwork, stationNamed } from "./railway.js";
import { plural, whole } from "./wording.js";

const DOUBTS = {
  map: "The map is in doubt",
  crossing: "The timetable doesn't fit the tracks",
  single: "Lines that look single",
  way: "Which way trains take",
  position: "Positions that were ignored",
  station: "Stops that may be one station",
};
// A longer list of one kind starts folded, so that it doesn't hide the others.
const OPEN_UP_TO = 8;

const report = JSON.parse(document.querySelector("#report").textContent);
const railway = readNetwork(report.network);
const doubts = report.doubts.map((doubt) => {
  const stations = doubt.stations.map((id) => railway.byId.get(id));
  const sections = doubt.sections.map(([a, b]) =>
    railway.byId.get(a)?.ways.get(railway.byId.get(b)),
  );
  return { ...doubt, parts: (sections.length ? sections : stations).filter(Boolean) };
});

showFigures();
listFindings();
startSearch();
startNetworkMap(railway, doubts, (part) => pick(part ? [part] : []));

function showFigures() {
  const { stations, sections } = railway;
  d3.select("#feed").text(report.name);
  d3.select("#day").text(report.date);
  const figures = d3.select("#headline").selectAll("div").data([
    ["Trips", report.trips],
    ["Stations", stations.length],
    ["Sections", sections.length],
    ["Single track", d3.sum(sections, ({ tracks }) => tracks === 1)],
  ]);
  const figure = figures.join("div");
  figure.append("dt").text(([name]) => name);
  figure.append("dd").text(([, count]) => whole(count));
  const rows = Object.entries(SOURCES).map(([source, { name }]) => [
    name,
    ...[sections, stations].map((parts) => whole(d3.sum(parts, (part) => part.source === source))),
  ]);
  const row = d3.select("#sources tbody").selectAll("tr").data(rows).join("tr");
  row
    .selectAll("td")
    .data((cells) => cells)
    .join("td")
    .text(String);
}

function listFindings() {
  d3.select("#doubts-title").text(doubts.length ? plural(doubts.length, "doubt") : "No doubts");
  const kinds = d3
    .select("#doubts")
    .selectAll("details")
    .data(d3.groups(doubts, (doubt) => doubt.kind))
    .join("details")
    .property("open", ([, alike]) => alike.length <= OPEN_UP_TO);
  kinds.append("summary").text(([kind, alike]) => `${DOUBTS[kind] ?? kind} (${alike.length})`);
  kinds
    .selectAll("button")
    .data(([, alike]) => alike)
    .join("button")
    .text((doubt) => doubt.text)
    .on("click", (_, doubt) => {
      pick(doubt.parts, doubt);
      reveal(doubt.parts);
    });
  const { warnings } = report;
  d3.select("#warnings-title").text(warnings.length ? plural(warnings.length, "warning") : "");
  d3.select("#warnings").selectAll("li").data(warnings).join("li").text(String);
}

function startSearch() {
  const names = d3.sort(railway.stations.map((station) => station.handle));
  d3.select("#all-names").selectAll("option").data(names).join("option").attr("value", String);
  const input = d3.select("#search input");
  d3.select("#search").on("submit change", (event) => {
    event.preventDefault();
    const text = input.property("value");
    const station = stationNamed(railway, text);
    input.attr("aria-invalid", text && !station ? true : null);
    if (!station) return;
    pick([station]);
    reveal([station]);
  });
}

// Marks stations and sections on the map. A single one also gets its card.
function pick(parts, doubt) {
  d3.selectAll("#doubts button").classed("chosen", (each) => each === doubt);
  const card = d3.select("#card").text("");
  card.property("hidden", parts.length !== 1);
  if (parts.length === 1) {
    const [part] = parts;
    const [title, ...facts] = part.ways ? aboutStation(part) : aboutSection(part);
    card.append("h2").text(title);
    card.selectAll("p").data(facts).join("p").text(String);
    for (const { text } of doubts.filter((each) => each.parts.includes(part))) {
      card.append("p").attr("class", "doubt").text(text);
    }
  }
  drawNetwork(parts);
}

function aboutStation({ id, name, lat, tracks, source, turn, crossover, reorders }) {
  const known = (able) => (able === null ? "not known" : able ? "yes" : "no");
  const room = tracks ? `Room for ${plural(tracks, "train")}` : "Room for any number of trains";
  return [
    `${name} (${id})`,
    `${room}, ${SOURCES[source].phrase}.`,
    `Trains can change their order: ${known(reorders)}.`,
    `Trains can turn back: ${known(turn)}.`,
    `Trains can cross to the opposite track: ${known(crossover)}.`,
    ...(lat === null ? ["It has no position, so it is drawn near its neighbours."] : []),
  ];
}

function aboutSection({ a, b, tracks, source, length_m, headway_s, trains, area }) {
  const facts = [
    length_m && `${d3.format(",.1f")(length_m / 1000)} km`,
    `${plural(trains, "train")} a day`,
    headway_s !== null && `a headway of ${headway_s} s`,
    `area ${railway.areas[area]}`,
  ];
  return [
    `${a.name} (${a.id}) to ${b.name} (${b.id})`,
    `${plural(tracks, "track")}, ${SOURCES[source].phrase}.`,
    `${facts.filter(Boolean).join(", ")}.`,
  ];
}
