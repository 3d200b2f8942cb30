// The gateway's views, unpacked into stations, sections and runs that refer to each other.

import { state } from "./store.js";
import { folded } from "./wording.js";

const REMOTE_SHARE = 0.01;
const NOTICE_S = 60;

export function readNetwork(view) {
  const stations = view.stations.map((station, index) => ({ ...station, index, ways: new Map() }));
  const sections = view.sections.map((section) => ({
    ...section,
    a: stations[section.a],
    b: stations[section.b],
  }));
  for (const section of sections) {
    section.a.ways.set(section.b, section);
    section.b.ways.set(section.a, section);
  }
  const namesakes = d3.group(stations, (station) => folded(station.name));
  for (const station of stations) {
    station.handle = namesakes.get(folded(station.name)).length > 1 ? station.id : station.name;
    // Junctions and termini are the landmarks.
    station.weight = station.stops * (station.ways.size === 2 ? 1 : Math.max(station.ways.size, 3));
  }
  place(stations, sections);
  const byId = new Map(stations.map((station) => [station.id, station]));
  const bounds = ["x", "y"].map((axis) => heartland(stations, axis));
  return { ...view, stations, sections, byId, bounds };
}

// The range to show at first. A few international trains must not shrink the country to a dot.
function heartland(stations, axis) {
  const sorted = d3.sort(stations, (station) => station[axis]);
  const stops = d3.cumsum(sorted, (station) => station.stops);
  const at = (share) => sorted[d3.bisectLeft(stops, share * stops.at(-1))][axis];
  const [low, high] = [at(REMOTE_SHARE), at(1 - REMOTE_SHARE)];
  const near = (value) => Math.max(low - value, value - high) <= (high - low) / 10;
  const [least, most] = [sorted[0][axis], sorted.at(-1)[axis]];
  if (most - least <= 1.5 * (high - low)) return [least, most];
  return d3.extent(sorted.map((station) => station[axis]).filter(near));
}

// Gives each station and each bend an x and a y in kilometres, as far as they have coordinates.
function place(stations, sections) {
  const known = stations.filter((station) => station.lat !== null && station.lon !== null);
  const project = d3
    .geoMercator()
    .rotate([-(d3.median(known, (station) => station.lon) ?? 0), 0])
    .scale(6371 * Math.cos(((d3.median(known, (station) => station.lat) ?? 0) * Math.PI) / 180));
  for (const station of known) {
    [station.x, station.y] = [station.fx, station.fy] = project([station.lon, station.lat]);
  }
  for (const section of sections) {
    const bends = section.bends.map(([lat, lon]) => project([lon, lat]));
    section.bends = bends.map(([x, y]) => ({ x, y }));
  }
  if (known.length === stations.length) return;
  seed(stations, known);
  const links = sections.map(({ a, b }) => ({ source: a, target: b }));
  d3.forceSimulation(stations)
    .force("link", d3.forceLink(links).distance(5))
    .force("apart", d3.forceManyBody().strength(known.length ? -0.2 : -4))
    .stop()
    .tick(150);
}

// Starting next to a neighbour keeps the lines from tangling.
function seed(stations, known) {
  const reached = new Set(known);
  const spread = (queue) => {
    for (const station of queue) {
      [...station.ways.keys()]
        .filter((next) => !reached.has(next))
        .forEach((next, branch) => {
          next.heading = (station.heading ?? 0) + branch * 2.4;
          next.x = station.x + 5 * Math.cos(next.heading);
          next.y = station.y + 5 * Math.sin(next.heading);
          reached.add(next);
          queue.push(next);
        });
    }
  };
  spread([...known]);
  for (const station of stations) {
    if (reached.has(station)) continue;
    Object.assign(station, { x: known[0]?.x ?? 0, y: (known[0]?.y ?? 0) + reached.size });
    reached.add(station);
    spread([station]);
  }
}

// A run is an unbroken series of a train's arrivals and departures.
export function readPlan(view, railway) {
  const runs = view.runs.map((run) => {
    const scheduled = Array.from(d3.cumsum(run.gaps));
    const shifted = (delays) => scheduled.map((time, at) => time + (delays?.[at] ?? 0));
    return {
      ...run,
      ends: run.ends.map((index) => railway.stations[index]),
      stations: run.stations.map((index) => railway.stations[index]),
      scheduled,
      times: shifted(run.delays),
      unadvised: shifted(run.unadvised),
    };
  });
  const byKey = d3.group(runs, (run) => run.key);
  for (const run of runs) run.destination = destination(run, byKey.get(run.key));
  const measures = view.measures.map((measure) => ({
    ...measure,
    stations: measure.stations.map((index) => railway.stations[index]),
  }));
  // One id can be twice among the instructions that are past, or among those of a whole run.
  const read = (isHistory) => (instruction) => ({
    ...instruction,
    row: isHistory ? `${instruction.id} ${instruction.by_s}` : undefined,
    place: railway.byId.get(instruction.station_id),
    moves: instruction.moves.map((m) => ({
      ...m,
      route: m.route.map((id) => railway.byId.get(id)),
    })),
  });
  return {
    ...view,
    runs,
    measures,
    packages: view.packages.map((p) => ({
      ...p,
      measures: measures.filter((m) => m.package === p.id),
    })),
    instructions: view.instructions.map(read(state.report)),
    expired: view.expired.map((each) => ({ ...read(true)(each), expired: true })),
    numbers: new Map(runs.map((run) => [run.trip_id, run.number])),
    byKey,
    restrictions: view.restrictions.map((r) => ({ ...r, section: railway.sections[r.section] })),
  };
}

// Where a run's train really ends: short of its terminus, if the way there is cancelled.
function destination(run, parts) {
  const cuts = parts.filter((part) => part.cancelled && part.scheduled[0] >= run.scheduled.at(-1));
  return run.cancelled || !cuts.length ? run.ends[1] : cuts[0].stations[0];
}

// Whether an instruction belongs in the history. In a report, that depends on the slider.
export function isPast({ expired, by_s }) {
  return expired ?? (state.report && by_s < state.now - NOTICE_S);
}

// The measures of a package or of a line, or the one with this id.
export function measuresNamed(plan, id) {
  return plan.measures.filter((each) => [each.package, each.line, each.id].includes(id));
}

// The stays at a station, by their `start`. `enter` and `leave` are each {run, at, arrives}, or
// undefined if that event lies outside the plan.
export function staysAt(plan, station) {
  const events = new Map();
  let position = 0;
  for (const run of plan.runs.filter(({ cancelled }) => !cancelled)) {
    run.stations.forEach((each, at) => {
      const arrives = at === 0 ? run.stations[1] === each : run.stations[at - 1] !== each;
      if (each === station) events.set(position + at, { run, at, arrives });
    });
    position += run.stations.length;
  }
  const stays = Array.from(d3.cumsum(plan.stays.enter)).flatMap((first, index) => {
    const [enter, leave] = [first, first + plan.stays.leave[index]].map((at) => events.get(at));
    const [start, end] = [enter, leave].map((event) => event?.run.times[event.at]);
    return enter || leave
      ? [{ enter, leave, start: start ?? -Infinity, end: end ?? Infinity }]
      : [];
  });
  return d3.sort(stays, (stay) => stay.start);
}

// Where a train is: between two stations, or at one with `to` the next. Null if not under way.
export function whereabouts(run, now) {
  const { times, stations, scheduled } = run;
  if (run.cancelled || now < Math.min(scheduled[0], times[0]) || now > times.at(-1)) return null;
  const next = Math.min(d3.bisectRight(times, now), times.length - 1);
  const last = Math.max(next - 1, 0);
  const from = stations[last];
  const moving = from !== stations[next];
  const share = moving ? (now - times[last]) / (times[next] - times[last] || 1) : 0;
  const to = stations.slice(next).find((station) => station !== from) ?? from;
  return { from, to, share, moving, delay: times[next] - scheduled[next] };
}

// The run that is under way now, or else the nearest in time.
function nearest(runs, now) {
  const remoteness = (run) => Math.max(run.times[0] - now, now - run.times.at(-1), 0);
  return d3.least(runs, (run) => remoteness(run) + (run.cancelled ? 1e6 : 0));
}

export function runOf(plan, key, now) {
  return nearest(plan.byKey.get(key) ?? [], now);
}

export function stationNamed(railway, text) {
  const wanted = folded(text);
  const tests = [
    (station) => folded(station.id) === wanted || folded(station.name) === wanted,
    (station) => folded(station.name).startsWith(wanted),
    (station) => folded(station.name).includes(wanted),
  ];
  const found = tests.map((test) => railway.stations.filter(test)).find((all) => all.length);
  if (!wanted || !found) return undefined;
  return railway.byId.get(text) ?? d3.greatest(found, (station) => station.weight);
}

export function trainNamed(plan, text, now) {
  const wanted = folded(text);
  const named = plan.runs.filter((run) => [run.number, run.name].map(folded).includes(wanted));
  return nearest(named, now);
}
