// Which stations the diagram shows: a corridor is a path through the network without a repeat.

import { runOf } from "./railway.js";

const BEFORE_ADVICE = 3;
const AFTER_ADVICE = 6;

// The way that most trains take from one station to the other, or else the shortest.
export function corridorBetween(plan, from, to) {
  const ways = plan.runs.map(stationsOf).flatMap((stations) => {
    const [start, end] = [stations.indexOf(from), stations.indexOf(to)];
    if (start < 0 || end < 0) return [];
    const way = stations.slice(Math.min(start, end), Math.max(start, end) + 1);
    if (new Set(way).size < way.length) return [];
    return [start < end ? way : way.reverse()];
  });
  const alike = d3.groups(ways, (way) => way.map((station) => station.index).join());
  return d3.greatest(alike, ([, same]) => same.length)?.[1][0] ?? shortest(from, to);
}

export function corridorOfRun(run) {
  return extended([run.stations[0]], stationsOf(run), Infinity, Infinity);
}

// The stretch of the advice, and a little of where its trains come from and go to.
export function corridorOfAdvice(plan, advice) {
  let corridor = [...new Set(advice.route)];
  const keys = [advice.first_key, advice.second_key];
  for (const key of advice.kind === "order" ? keys : keys.reverse()) {
    const run = runOf(plan, key, advice.by_s);
    const before = BEFORE_ADVICE - corridor.indexOf(advice.route[0]);
    const after = AFTER_ADVICE - (corridor.length - 1 - corridor.indexOf(advice.route.at(-1)));
    if (run) corridor = extended(corridor, stationsOf(run), before, after);
  }
  return corridor;
}

// Something worth looking at before the user has chosen.
export function firstCorridor(railway, plan) {
  const advice = d3.greatest(plan.advice, (line) => line.saves_min ?? 0);
  if (advice) return corridorOfAdvice(plan, advice);
  const corridors = plan.runs.map(corridorOfRun).filter((corridor) => corridor.length > 1);
  const busiest = d3.greatest(corridors, (corridor) => d3.sum(corridor, (s) => s.stops));
  return busiest ?? railway.sections.slice(0, 1).flatMap(({ a, b }) => [a, b]);
}

// Each station's distance from the first, in metres or, where those are unknown, in sections.
export function distances(corridor) {
  const lengths = d3.pairs(corridor, (from, to) => from.ways.get(to).length_m);
  const usual = d3.mean(lengths) || 1;
  return [0, ...d3.cumsum(lengths, (length) => Math.max(length ?? usual, usual / 8))];
}

function stationsOf(run) {
  return run.stations.filter((station, at) => station !== run.stations[at - 1]);
}

function extended(corridor, stations, before, after) {
  const result = [...corridor];
  const grow = (end, step, count, add) => {
    let at = stations.indexOf(end);
    for (let added = 0; at >= 0 && added < count; added += 1) {
      at += step;
      if (!stations[at] || result.includes(stations[at])) return;
      add(stations[at]);
    }
  };
  grow(corridor.at(-1), 1, after, (station) => result.push(station));
  grow(corridor[0], -1, before, (station) => result.unshift(station));
  return result;
}

function shortest(from, to) {
  const best = new Map([[from, { length: 0, way: [from] }]]);
  const open = new Set([from]);
  while (open.size) {
    const station = d3.least(open, (candidate) => best.get(candidate).length);
    const { length, way } = best.get(station);
    if (station === to) return way;
    open.delete(station);
    for (const [next, section] of station.ways) {
      const further = length + (section.length_m ?? 1);
      if (further >= (best.get(next)?.length ?? Infinity)) continue;
      best.set(next, { length: further, way: [...way, next] });
      open.add(next);
    }
  }
  return null;
}
