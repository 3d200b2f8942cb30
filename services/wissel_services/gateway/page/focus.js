// Picking out an instruction, measures, a train or a station, so that all views show it.

import {
  corridorBetween,
  corridorOfInstruction,
  corridorOfMeasures,
  corridorOfRun,
} from "./corridors.js";
import { measuresNamed, stationNamed } from "./railway.js";
import { state, update } from "./store.js";

const DRAWN_S = 20 * 60;

export function showInstruction(instruction) {
  const corridor = corridorOfInstruction(state.plan, instruction);
  // Trains the other way are clutter, unless the instruction may be about them.
  const oneWay = instruction.moves.every((move) => move.route.length > 1 && !move.oncoming);
  update({ focus: { instruction }, corridor, direction: oneWay ? 1 : 0 });
}

// `id` is that of a package, a line or one measure.
export function showMeasures(id) {
  const corridor =
    corridorOfMeasures(state.plan, measuresNamed(state.plan, id)) ?? blockedStretch(id);
  update({ focus: { measures: id }, ...(corridor && { corridor }), direction: 0 });
}

export function blockageOf({ cause }) {
  return state.disturbances.find(({ id, kind }) => id === cause && kind === "blocked");
}

// For a package that has no measures to show.
function blockedStretch(id) {
  const blockage = blockageOf(state.plan.packages.find((each) => each.id === id) ?? {});
  const ends = [blockage?.from, blockage?.to].map((name) =>
    stationNamed(state.railway, name ?? ""),
  );
  return ends.every(Boolean) && corridorBetween(state.plan, ...ends);
}

export function showTrain(run, { searched = false } = {}) {
  const corridor = corridorOfRun(run);
  const shown = corridor.length > 1 && !run.stations.every((s) => state.corridor.includes(s));
  update({ focus: { train: run.key, searched }, ...(shown && { corridor }), direction: 0 });
}

// The instruction that is picked, as the newest plan has it. Undefined if it is no longer asked.
export function focusedInstruction() {
  const { instruction } = state.focus;
  if (!instruction || instruction.row) return instruction;
  return state.plan.instructions.find(({ id }) => id === instruction.id);
}

// A departure order can span the whole horizon, and drawn in full it would hide what is due.
export function firstPart(instruction) {
  const moves = instruction.moves.filter(({ by_s }) => by_s <= instruction.by_s + DRAWN_S);
  const keys = new Set(moves.flatMap((move) => [move.first_key, move.second_key]));
  return { ...instruction, moves, trains: instruction.trains.filter(({ key }) => keys.has(key)) };
}

export function focusedTrains() {
  const { instruction, measures, train } = state.focus;
  const one = state.plan.measures.find(({ id }) => id === measures);
  const picked = focusedInstruction() ?? instruction;
  const asked = picked && firstPart(picked).trains.map(({ key }) => key);
  return new Set(asked ?? (one ? [one.train_key, one.takes_over_key] : train ? [train] : []));
}
