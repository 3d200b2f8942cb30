// The instructions in the diagram: a diamond for each, and the moves of the one that is picked.

import { firstPart, focusedInstruction, showInstruction } from "./focus.js";
import { around } from "./labels.js";
import { state } from "./store.js";
import { titled } from "./viewport.js";
import { clock, shortened } from "./wording.js";

const DIAMOND = "M0 -7L7 0L0 7L-7 0Z";
const LEAST_HOLD_MIN = 1;

// A diamond stands at the instruction's station and deadline.
export function drawInstructions(layer, { x, y, rows }, room) {
  const chosen = focusedInstruction();
  const isShown = ({ place, towards }) => {
    const steps = state.direction ? [0, state.direction] : [-1, 0, 1];
    return steps.some((step) => state.corridor[rows.get(place) + step]?.name === towards);
  };
  const others = state.plan.instructions.filter((each) => each !== chosen && isShown(each));
  const marks = [...others, ...(rows.has(chosen?.place) ? [chosen] : [])];
  const point = ({ by_s, place }) => [x(by_s), y(place)];
  for (const mark of marks) room.reserve(...point(mark), 14, 14);
  layer
    .selectAll("path")
    .data(marks)
    .join((enter) => titled(enter.append("path").attr("d", DIAMOND)))
    .attr("class", (mark) => (mark === chosen ? "change chosen" : "change"))
    .attr("transform", (mark) => `translate(${point(mark)}) scale(${mark === chosen ? 1.2 : 0.75})`)
    .on("click", (_, instruction) => showInstruction(instruction))
    .select("title")
    .text((instruction) => instruction.text);
}

// A bar where a train is held, and a band under the train that gets the way. Gives their labels.
export function drawMoves(layer, sheet, room) {
  const chosen = focusedInstruction();
  const moves = chosen ? [holds, ways].flatMap((draw) => draw(firstPart(chosen))) : [];
  const shown = moves
    .map((move) => ({ ...move, points: pointsOf(move.events, sheet) }))
    .filter(({ points }) => points.length > 1);
  layer
    .selectAll("path")
    .data(shown)
    .join("path")
    .attr("class", (move) => move.look)
    .attr("d", (move) => d3.line().digits(1)(move.points));
  return shown.flatMap(({ text, look, points }) => {
    const spots = look === "hold" ? [points.at(-1), points[0]] : points.slice(1);
    const free = spots.flatMap((spot) => [11, 24].flatMap((gap) => around(...spot, text, gap)));
    const label = room.claim(text, free);
    return label ? [{ ...label, look: "move" }] : [];
  });
}

function holds({ kind, trains, moves, place }) {
  return trains.flatMap(({ train, key, time_s, gains_min }) => {
    const own = moves.filter((move) => move.second_key === key);
    const loses = -gains_min >= LEAST_HOLD_MIN;
    if (!own.length || !(loses || kind === "hold")) return [];
    const start = loses ? time_s + 60 * gains_min : d3.min(own, (move) => move.by_s);
    const events = [start, time_s].map((time) => [time, place]);
    return [{ look: "hold", text: `Hold ${shortened(train, 12)} to ${clock(time_s)}`, events }];
  });
}

function ways({ trains, moves, by_s }) {
  const given = moves.filter(({ kind }) => ["order", "wrong_track", "track"].includes(kind));
  const keyOf = (move) => (move.kind === "order" ? move.first_key : move.second_key);
  return d3.groups(given, keyOf).map(([key, [move]]) => {
    const number = shortened(trains.find((each) => each.key === key).train, 12);
    const what = move.kind === "order" ? "goes first" : "changes track";
    const leaves = move.kind === "order" ? move.first_s : move.by_s;
    const events = eventsAlong(key, move.route, leaves || by_s);
    return { look: "way", text: `${number} ${what}`, events };
  });
}

// A train's [time, station] from its departure nearest to `time`, for as long as it is on the route.
function eventsAlong(key, route, time) {
  const starts = (state.plan.byKey.get(key) ?? []).flatMap((run) => {
    const leaves = (at) => run.stations[at] === route[0] && run.stations[at + 1] === route[1];
    return d3
      .range(run.times.length)
      .filter(leaves)
      .map((at) => ({ run, at }));
  });
  const start = d3.least(starts, ({ run, at }) => Math.abs(run.times[at] - time));
  const events = start ? d3.zip(start.run.times, start.run.stations) : [];
  return events.slice(start?.at, start?.at + 2 * (route.length - 1));
}

function pointsOf(events, { x, y, rows }) {
  return events.filter(([, station]) => rows.has(station)).map(([time, at]) => [x(time), y(at)]);
}
