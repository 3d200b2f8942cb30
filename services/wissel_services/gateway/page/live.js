// Keeps the page equal to the gateway, and says so when it can't.

import { firstCorridor } from "./corridors.js";
import { readNetwork, readPlan } from "./railway.js";
import { state, update } from "./store.js";
import { ask } from "./token.js";
import { clock } from "./wording.js";

const PATIENCE_MS = 5000;
const RETRY_MS = 1000;
// A fast clock makes plans more quickly than anybody can read them.
const REST_MS = 300;

class Unavailable extends Error {}

let inputsShown = "";
let inputsAsked = 0;

// Takes in a plan, and the network if that is new. Its stations are new objects then.
export function show(planView, networkView) {
  const railway = networkView ? readNetwork(networkView) : state.railway;
  const plan = readPlan(planView, railway);
  if (!networkView) return update({ plan });
  const kept = state.corridor.map((station) => railway.byId.get(station.id));
  const fits = kept.length && d3.pairs(kept).every(([from, to]) => from?.ways.has(to));
  const corridor = fits ? kept : firstCorridor(railway, plan);
  const area = railway.areas.includes(state.area) ? state.area : "";
  return update({ railway, plan, corridor, area, focus: {}, now: plan.now });
}

export async function follow(onTrouble) {
  for (;;) {
    const trouble = await catchUp().catch(describe);
    if (trouble?.text !== state.trouble?.text) {
      update({ trouble });
      onTrouble();
    }
    await new Promise((resume) => setTimeout(resume, trouble ? RETRY_MS : REST_MS));
  }
}

export async function refreshInputs() {
  const asked = (inputsAsked += 1);
  const paths = ["api/v1/disturbances", "api/v1/decisions"];
  const [disturbances, decisions] = await Promise.all(paths.map((path) => get(path)));
  if (asked === inputsAsked) update({ disturbances, decisions });
}

async function catchUp() {
  const status = await get(`console/status?after=${encodeURIComponent(state.plan?.version ?? "")}`);
  if (status.version !== state.plan?.version) await fetchPlan();
  const { plan } = state;
  // A clock that ran on without plans would show trains where nobody knows them to be.
  const now = status.stale || status.version !== plan.version ? plan.now : status.now;
  update({ health: status.health, speed: status.speed, now: Math.min(now, plan.until) });
  if (status.stale) return stale(status.stale);
  const inputs = [plan.run, plan.network, plan.inputs].join();
  if (inputs !== inputsShown) {
    await refreshInputs();
    inputsShown = inputs;
  }
  return null;
}

async function fetchPlan() {
  const known = state.railway?.name;
  const [plan, first] = await Promise.all([get("console/plan"), known ? null : getNetwork()]);
  if (plan.network === known) return show(plan);
  const network = first ?? (await getNetwork());
  // The day may have changed between the two requests.
  return network.name === plan.network ? show(plan, network) : fetchPlan();
}

function getNetwork() {
  return get("console/network");
}

async function get(path) {
  let response, body;
  try {
    const patience = path.includes("status") ? PATIENCE_MS : 4 * PATIENCE_MS;
    response = await ask(path, patience);
    body = await response.json();
  } catch {
    throw new Unavailable();
  }
  if (!response.ok) throw new Unavailable(body.error);
  return body;
}

function stale(reason) {
  const made = clock(state.plan.now);
  return { label: "Stale", text: `The plan of ${made} is stale: ${reason}. Don't act on it.` };
}

function describe(error) {
  if (!(error instanceof Unavailable)) {
    reportError(error);
    return { label: "Failed", text: "This page failed to show the newest plan. Reload it." };
  }
  if (error.message && state.plan) return stale(error.message);
  if (error.message) return { label: "Waiting", text: `Waiting: ${error.message}.` };
  const shown = state.plan ? ` This is the plan of ${clock(state.plan.now)}.` : "";
  return { label: "No connection", text: `The connection is lost.${shown} Trying again…` };
}
