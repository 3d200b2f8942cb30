// Which stations the diagram shows: a corridor is a path through the network without a repeat.

const BEFORE = 3;
const AFTER = 6;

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

// The stretch that an instruction is about, and a little of where its trains come from and go to.
export function corridorOfInstruction(plan, { place, moves, train_key }) {
  const here = moves.filter(({ route }) => route.includes(place));
  const move = d3.greatest(here, ({ route, oncoming }) => (oncoming ? 1e3 : 0) + route.length);
  const route = [...new Set(move?.route ?? [place])];
  const at = route.indexOf(place);
  const core = route.slice(Math.max(0, at - AFTER), at + AFTER + 1);
  // For a connection, that is where the feeder comes from and where the train goes.
  const first = move?.first_key;
  const [before, after] = core.length > 1 ? [BEFORE, BEFORE] : [BEFORE, AFTER];
  const onward = core.length > 1 ? [first, train_key] : [train_key];
  return widened(plan, core, [[first, train_key], before], [onward, after]);
}

// The stretch that most of these measures cancel, with a few stations either side.
export function corridorOfMeasures(plan, measures) {
  const ends = ({ stations }) => d3.extent([stations[0], stations.at(-1)], (s) => s.index).join();
  const alike = d3.groups(
    measures.filter(({ stations }) => stations.length > 1),
    ends,
  );
  const usual = d3.greatest(alike, ([, same]) => same.length)?.[1];
  const keys = usual?.map((measure) => measure.train_key);
  return usual && widened(plan, [...new Set(usual[0].stations)], [keys, BEFORE], [keys, BEFORE]);
}

// Something worth looking at before the user has chosen.
export function firstCorridor(railway, plan) {
  const cut = corridorOfMeasures(plan, plan.measures);
  if (cut) return cut;
  if (plan.instructions.length) return corridorOfInstruction(plan, plan.instructions[0]);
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

// Adds stations at either end of `core`. Each end has the trains to follow, and a count.
function widened(plan, core, [comers, before], [goers, after]) {
  // One station has no direction yet, so it takes that of the trains.
  const ways = (stations) => (core.length > 1 ? [stations, d3.reverse(stations)] : [stations]);
  const runsOf = (keys) =>
    keys
      .flatMap((key) => plan.byKey.get(key) ?? [])
      .map(stationsOf)
      .flatMap(ways);
  let corridor = core;
  for (const stations of runsOf(goers)) {
    corridor = extended(corridor, stations, 0, core.length + after - corridor.length);
  }
  for (const stations of runsOf(comers)) {
    corridor = extended(corridor, stations, before - corridor.indexOf(core[0]), 0);
  }
  return corridor;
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
