// What the page knows and what the user has chosen. Views watch it, and never each other.

export const state = {
  report: false,
  railway: null,
  plan: null,
  disturbances: [],
  decisions: [],
  health: [],
  now: 0,
  // The whole minutes of `now`, for views that needn't follow every second.
  minute: 0,
  speed: 1,
  // Why the plan can't be relied on: {label, text}, or null.
  trouble: null,
  tab: "instructions",
  area: "",
  // What is picked out: {instruction}, {measures} by id, {train} by key, or {station}.
  focus: {},
  // The diagram's stations, from top to bottom, and its trains: 1 down, -1 up, 0 all.
  corridor: [],
  direction: 0,
  // What the disturbance form starts from.
  draft: null,
};

const watchers = [];

export function watch(keys, react) {
  watchers.push({ keys, react });
}

export function inArea({ area }) {
  return !state.area || area === state.area;
}

export function update(given) {
  const changes = "now" in given ? { ...given, minute: Math.floor(given.now / 60) } : given;
  const changed = Object.keys(changes).filter((key) => changes[key] !== state[key]);
  Object.assign(state, changes);
  for (const { keys, react } of watchers) {
    if (state.plan && keys.some((key) => changed.includes(key))) react();
  }
}
