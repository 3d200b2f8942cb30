// The diagram's trains: three lines each, and their numbers.
// A sheet is {x(time), y(station), rows}, where rows has each station's place in the corridor.

import { focusedTrains } from "./focus.js";
import { drawLabels } from "./labels.js";
import { state, update } from "./store.js";
import { lateness, trainLabel } from "./wording.js";

const LATE_S = 60;
const LABEL_SHARES = [0.5, 0.3, 0.7, 0.15, 0.85, 0.4, 0.6, 0.05, 0.95];

// Gives the pieces that were drawn, the most important last.
export function drawTrains(layer, sheet) {
  const focused = focusedTrains();
  const [start, end] = sheet.x.domain();
  const visible = state.plan.runs
    .filter(
      (run) => run.scheduled[0] < end && Math.max(run.times.at(-1), run.unadvised.at(-1)) > start,
    )
    .flatMap((run) => piecesOf(run, sheet))
    .filter(({ direction }) => !state.direction || direction === state.direction);
  const pieces = d3.sort(
    visible,
    ({ run }) => focused.has(run.key),
    (piece) => piece.delay,
  );
  const anyFocused = pieces.some(({ run }) => focused.has(run.key));
  for (const piece of pieces) {
    piece.look = focused.has(piece.run.key) ? "chosen" : anyFocused ? "faded" : "";
  }
  const trains = layer
    .selectChildren()
    .data(pieces)
    .join((enter) => {
      const train = enter.append("g");
      for (const name of ["timetable", "unadvised", "planned", "grip"]) {
        train.append("path").attr("class", name);
      }
      train.append("title");
      return train;
    });
  const line = d3.line().digits(1);
  const differing = (name) => (piece) =>
    piece[name].some(([x], at) => x !== piece.times[at][0]) ? line(piece[name]) : null;
  trains.attr("class", (piece) => piece.look).classed("cancelled", ({ run }) => run.cancelled);
  trains.on("click", (_, { run }) => update({ focus: { train: run.key } }));
  trains.select(".timetable").attr("d", (piece) => line(piece.scheduled));
  trains.select(".unadvised").attr("d", differing("unadvised"));
  trains.select(".planned").attr("d", (piece) => (piece.run.cancelled ? null : line(piece.times)));
  trains.select(".planned").classed("late", (piece) => piece.delay >= LATE_S);
  trains.select(".grip").attr("d", (piece) => line(piece.times));
  trains.select("title").text(({ run, delay }) => {
    return `${run.name} to ${run.destination.name}, ${run.cancelled ? "cancelled" : lateness(delay)}`;
  });
  return pieces;
}

// A run may leave the corridor and join it again, or turn back on it.
function piecesOf(run, { x, y, rows }) {
  const spans = [];
  for (let at = 1; at < run.stations.length; at += 1) {
    const direction = rows.get(run.stations[at]) - rows.get(run.stations[at - 1]);
    if (!(Math.abs(direction) <= 1)) continue;
    const last = spans.at(-1);
    if (last?.end === at && last.direction * direction >= 0) {
      Object.assign(last, { end: at + 1, direction: last.direction || direction });
    } else spans.push({ start: at - 1, end: at + 1, direction });
  }
  return spans
    .filter((span) => span.direction)
    .map(({ start, end, direction }) => {
      const events = d3.range(start, end);
      const points = (times) => events.map((at) => [x(times[at]), y(run.stations[at])]);
      const delays = events.map((at) => run.times[at] - run.scheduled[at]);
      const [scheduled, unadvised, times] = [run.scheduled, run.unadvised, run.times].map(points);
      return { run, direction, delays, delay: d3.max(delays), scheduled, unadvised, times };
    });
}

// Each number runs along its line, with the delay at that very spot.
export function labelTrains(layer, pieces, room, others) {
  const labels = d3.reverse(pieces).map((piece) => {
    const { run, times, delays, look } = piece;
    const inside = (at) => times[at][0] > room.left && times[at - 1][0] < room.right;
    const legs = d3
      .range(1, times.length)
      .filter((at) => times[at][1] !== times[at - 1][1] && inside(at));
    for (const share of legs.length ? LABEL_SHARES : []) {
      const place = share * legs.length;
      const at = legs[Math.floor(place)];
      const text = run.cancelled ? `${trainLabel(run, 0)} cancelled` : trainLabel(run, delays[at]);
      const label = room.claim(text, [beside(times[at - 1], times[at], 0.25 + (place % 1) / 2)]);
      if (label) return { ...label, look: `train ${look === "chosen" ? "strong" : look}` };
    }
    return null;
  });
  drawLabels(layer, [...others, ...labels.filter(Boolean)]);
}

function beside(from, to, share) {
  const [x, y] = d3.interpolateArray(from, to)(share);
  const turn = Math.atan2(to[1] - from[1], to[0] - from[0]);
  return { x: x + 8 * Math.sin(turn), y: y - 8 * Math.cos(turn), angle: (turn * 180) / Math.PI };
}
