// Picking out advice, a train or a station, so that the map and the diagram both show it.

import { corridorOfAdvice, corridorOfRun } from "./corridors.js";
import { state, update } from "./store.js";

export function showAdvice(advice) {
  const corridor = corridorOfAdvice(state.plan, advice);
  const [from, to] = advice.route;
  const follows = ({ stations }) => stations.some((s, at) => s === from && stations[at + 1] === to);
  // Trains the other way are clutter, unless one of the two is oncoming.
  const direction = state.plan.byKey.get(advice.second_key)?.some(follows) && to ? 1 : 0;
  update({ focus: { advice }, corridor, direction });
}

export function showTrain(run, { searched = false } = {}) {
  const corridor = corridorOfRun(run);
  const shown = corridor.length > 1 && !run.stations.every((s) => state.corridor.includes(s));
  update({ focus: { train: run.key, searched }, ...(shown && { corridor }), direction: 0 });
}

export function focusedTrains() {
  const { advice, train } = state.focus;
  return new Set(advice ? [advice.first_key, advice.second_key] : train ? [train] : []);
}
