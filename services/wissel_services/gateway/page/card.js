// Searching the map, and the card that tells about the train or station that is picked.

import { showCorridor } from "./corridor-bar.js";
import { showMeasures, showTrain } from "./focus.js";
import { runOf, stationNamed, trainNamed, whereabouts } from "./railway.js";
import { buildBoard, fillBoard } from "./station-board.js";
import { state, update, watch } from "./store.js";
import { clock, lateness, placeOf } from "./wording.js";

const card = d3.select("#card");

export function startCard() {
  const input = d3.select("#search input");
  d3.select("#search").on("submit", (event) => {
    event.preventDefault();
    search(input.property("value"));
  });
  // Picking from the list of names is no typing, and needs no Enter.
  input.on("input", (event) => isPicked(event) && search(event.target.value));
  d3.select(document).on("keydown", (event) => {
    if (event.key === "Escape") update({ focus: {} });
    if (event.key === "/" && !event.target.closest("input, select")) {
      event.preventDefault();
      input.node().focus();
    }
  });
  watch(["focus"], draw);
  watch(["plan", "now"], fill);
}

function isPicked(event) {
  return !event.inputType || event.inputType === "insertReplacementText";
}

function search(text) {
  if (!state.plan || !text.trim()) return;
  const run = trainNamed(state.plan, text, state.now);
  const station = stationNamed(state.railway, text);
  if (run) showTrain(run, { searched: true });
  else update({ focus: station ? { station, searched: true } : { unknown: text } });
}

function draw() {
  const { train, station, unknown } = state.focus;
  card.text("").property("hidden", !(train || station || unknown));
  const close = card.append("button").attr("class", "close").attr("aria-label", "Close").text("×");
  close.on("click", () => update({ focus: {} }));
  const [title, text] = [card.append("strong"), card.append("p")];
  const button = (name, act) => card.append("button").text(name).on("click", act);
  if (unknown) {
    title.text("Not found");
    text.text(`No station, and no train in this plan, is called “${unknown}”.`);
  } else if (station) {
    const areas = new Set([...station.ways.values()].map(({ area }) => state.railway.areas[area]));
    title.text(station.name);
    text.text(`${station.id} · area ${d3.sort(areas).join(", ")}`);
    buildBoard(card.append("div").attr("id", "board"));
    button("Diagram from here", () => showCorridor(station, state.corridor.at(-1)));
    button("Diagram to here", () => showCorridor(state.corridor[0], station));
  } else if (train) {
    const run = runOf(state.plan, train, state.now);
    title.text(`${run.name} to ${run.ends[1].name}`);
    card.append("div").attr("class", "notes");
    button("Report a delay", () => reportDelay(run)).attr("class", "report-delay live-only");
  }
  fill();
}

function fill() {
  const { train, station } = state.focus;
  if (station) fillBoard(card.select("#board"), station);
  if (!train) return;
  const { byKey, measures, packages } = state.plan;
  const parts = byKey.get(train) ?? [];
  card.select("p").text([trainText(), cancellation(parts)].filter(Boolean).join(" "));
  card.select(".report-delay").property(
    "hidden",
    parts.every((run) => run.cancelled),
  );
  const own = measures.filter((each) => [each.train_key, each.takes_over_key].includes(train));
  card
    .select(".notes")
    .selectChildren()
    .data([...packages.filter(({ cause }) => cause === train), ...own])
    .join("button")
    .text(({ status, text }) => (status === "proposed" ? `Proposed: ${text}` : text))
    .on("click", (_, { id }) => {
      update({ tab: "measures" });
      showMeasures(id);
    });
}

function cancellation(parts) {
  const stretches = parts
    .filter((run) => run.cancelled)
    .map(({ stations }) => `from ${stations[0].name} to ${stations.at(-1).name}`);
  return stretches.length ? `Cancelled ${stretches.join(", and ")}.` : "";
}

function trainText() {
  const run = runOf(state.plan, state.focus.train, state.now);
  if (!run) return "It has left the horizon.";
  if (run.cancelled) return "";
  const where = whereabouts(run, state.now);
  if (where) return `${placeOf(where)}, ${lateness(where.delay)}.`;
  const [verb, end] = state.now < run.times[0] ? ["Leaves", 0] : ["Reached", -1];
  const delay = lateness(run.times.at(end) - run.scheduled.at(end));
  return `${verb} ${run.stations.at(end).name} at ${clock(run.times.at(end))}, ${delay}.`;
}

function reportDelay({ key, number, stations }) {
  const run = runOf(state.plan, key, state.now);
  const where = run && whereabouts(run, state.now);
  const station = where ? (where.moving ? where.to : where.from) : stations[0];
  update({ tab: "disturbances", draft: { kind: "late", train: number, station: station.handle } });
}
