// The measures in the diagram: the stretches that don't run, and which unit turns into which train.

import { showMeasures } from "./focus.js";
import { textWidth } from "./labels.js";
import { measuresNamed } from "./railway.js";
import { state } from "./store.js";
import { titled } from "./viewport.js";
import { shortened } from "./wording.js";

const LANE_HEIGHT = 17;
const MOST_LANES = 6;

// Gives the labels of the turns.
export function drawMeasures(layer, sheet, room) {
  const chosen = new Set(measuresNamed(state.plan, state.focus.measures));
  const turns = turnsOn(sheet);
  const marks = d3
    .sort(state.plan.measures, (measure) => chosen.has(measure))
    .map((measure) => ({
      measure,
      stretch: stretchOf(measure, sheet),
      turn: turns.get(measure),
    }))
    .filter(({ stretch, turn }) => stretch || turn);
  const groups = layer
    .selectChildren()
    .data(marks)
    .join((enter) => {
      const group = titled(enter.append("g"));
      for (const name of ["stretch", "turn", "grip"]) group.append("path").attr("class", name);
      return group;
    });
  groups.attr("class", ({ measure }) => measure.status);
  groups.classed("faded", ({ measure }) => chosen.size > 0 && !chosen.has(measure));
  groups.on("click", (_, { measure }) => showMeasures(measure.id));
  groups.select("title").text(({ measure }) => measure.text);
  groups.select(".stretch").attr("d", ({ stretch }) => stretch);
  groups.select(".turn").attr("d", ({ turn }) => turn?.path);
  groups.select(".grip").attr("d", ({ stretch, turn }) => (stretch ?? "") + (turn?.path ?? ""));
  return d3.reverse(marks).flatMap(({ measure, turn }) => {
    if (!turn || (chosen.size && !chosen.has(measure))) return [];
    const label = room.claim(turn.text, turn.spots);
    return label ? [{ ...label, look: "turn" }] : [];
  });
}

function stretchOf({ stations, times }, { x, y, rows }) {
  const pieces = d3.pairs(d3.zip(times, stations)).filter(([[, from], [, to]]) => {
    const step = rows.get(to) - rows.get(from);
    return Math.abs(step) <= 1 && step * state.direction >= 0;
  });
  if (pieces.every(([[, from], [, to]]) => from === to)) return null;
  const line = d3
    .line(
      ([time]) => x(time),
      ([, station]) => y(station),
    )
    .digits(1);
  return pieces.map(line).join("");
}

// For each measure, a bracket from its unit's arrival to its next departure, on the side where it
// no longer goes. Units that stand there together get brackets of different depths.
function turnsOn({ x, y, rows }) {
  const [turns, lanes] = [new Map(), new Map()];
  const shown = state.plan.measures.filter(({ turn, stations }) => turn && rows.has(stations[0]));
  for (const measure of d3.sort(shown, ({ turn }) => turn[0])) {
    const [station, next] = measure.stations;
    const side = Math.sign(rows.get(next) - rows.get(station)) || 1;
    const text = [measure.train, measure.takes_over].map((n) => shortened(n, 12)).join(" → ");
    const [[from, to], level] = [measure.turn.map(x), y(station)];
    const [middle, reach] = [(from + to) / 2, Math.max(to - from, textWidth(text)) / 2 + 3];
    const ends =
      lanes.get(station) ?? lanes.set(station, Array(MOST_LANES).fill(-Infinity)).get(station);
    const free = ends.findIndex((end) => end < middle - reach);
    const lane = free < 0 ? d3.minIndex(ends) : free;
    ends[lane] = middle + reach;
    const depth = level + side * LANE_HEIGHT * (lane + 0.8);
    // A label would hide a short bracket.
    const gaps = to - from > textWidth(text) + 12 ? [0] : [8, 0];
    const spots = gaps.map((gap) => ({ x: middle, y: depth + side * gap }));
    turns.set(measure, { text, spots, path: `M${from} ${level}V${depth}H${to}V${level}` });
  }
  return turns;
}
