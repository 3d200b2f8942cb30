// Adding, revising and withdrawing disturbances.

import { drawFields, onSubmit, valuesOf } from "./forms.js";
import { steadyList } from "./lists.js";
import { choose } from "./questions.js";
import { answerButton } from "./rows.js";
import { state, update, watch } from "./store.js";
import { showCount } from "./tabs.js";
import { clock, folded, minutes, whole } from "./wording.js";
import { remove, sentence, tell, write } from "./writing.js";

const MOST_ROWS = 100;
const USUAL_PERIOD_S = 1800;
// For each kind, its name and the labels that differ from those in FIELDS.
const KINDS = {
  late: { title: "A train is late" },
  running: { title: "A train runs slowly", station: "From station", delay_min: "Extra minutes" },
  dwell: { title: "A train stops for longer", delay_min: "Extra minutes" },
  cancelled: { title: "A train is cancelled", station: "From station (empty: all the way)" },
  blocked: { title: "A line is blocked", end: "End (empty: not known)" },
  speed: { title: "A speed restriction", delay_min: "Or extra minutes" },
};
const FIELDS = {
  train: { label: "Train", list: "train-names" },
  station: { label: "Station", list: "station-names" },
  delay_min: { label: "Minutes late" },
  from: { label: "From station", list: "station-names" },
  to: { label: "To station", list: "station-names" },
  start: { label: "Start", hint: "HH:MM" },
  end: { label: "End", hint: "HH:MM" },
  speed_kmh: { label: "Speed, km/h" },
  track: { label: "Track (empty: all)" },
};

const form = d3.select("#disturbance-form");
const kind = d3.select("#kind");
const show = steadyList("#disturbance-list", build, fill);

export function startDisturbances() {
  const options = kind.selectAll("option").data(Object.keys(KINDS)).join("option");
  options.attr("value", (name) => name).text((name) => KINDS[name].title);
  kind.on("change", () => drawForm({ ...valuesOf(form), kind: kind.property("value") }));
  onSubmit(form, save);
  d3.select("#disturbance-cancel").on("click", () => update({ draft: { kind: "late" } }));
  d3.select("#disturbance-filter").on("input", () => drawList({ afresh: true }));
  watch(["railway"], () => form.select("input").empty() && drawForm({ kind: "late" }));
  watch(["draft"], openDraft);
  watch(["disturbances", "plan"], drawList);
}

// An empty `end` means that it isn't known.
export function reviseEnd(blockage, end) {
  return store({ ...blockage, end: end || undefined }, blockage);
}

function openDraft() {
  const { draft } = state;
  drawForm(draft);
  d3.select("#disturbance-title").text(draft.id ? "Revise a disturbance" : "Add a disturbance");
  d3.select("#disturbance-save").text(draft.id ? "Save" : "Add");
  d3.select("#disturbance-cancel").property("hidden", !draft.id);
  const inputs = form.selectAll("input").nodes();
  const end = draft.id && inputs.find((input) => input.name === "end");
  const first = end || (inputs.find((input) => !input.value) ?? inputs.at(-1));
  first.focus();
  first.select();
}

function drawForm(given) {
  const end = given.kind === "blocked" ? "" : clock(state.now + USUAL_PERIOD_S);
  const values = { start: clock(state.now), end, ...given };
  const fields = state.railway.columns[given.kind].map((name) => ({
    ...FIELDS[name],
    name,
    label: KINDS[given.kind][name] ?? FIELDS[name].label,
    value: FIELDS[name].list === "station-names" ? station(values[name]).handle : values[name],
  }));
  kind.property("value", given.kind);
  drawFields(form, fields);
}

async function save(values) {
  const disturbance = { ...values, kind: kind.property("value") };
  let replaced = state.draft?.id ? state.draft : undefined;
  const earlier = !replaced && reportOnSameTrain(disturbance);
  if (earlier) {
    const choices = { replace: "Replace it", add: "Keep both" };
    const answer = await choose(
      "This train has a report already",
      `${describe(earlier)}.`,
      choices,
    );
    if (!answer) return {};
    if (answer === "replace") replaced = earlier;
  }
  const reply = await store(disturbance, replaced);
  if (reply.accepted) update({ draft: { kind: disturbance.kind } });
  return reply;
}

// The newest, and one of the same kind before any other.
function reportOnSameTrain({ train, kind: wanted }) {
  const isSame = (each) =>
    each.train && folded(number(each.train)) === folded(number(train).trim());
  const reports = train ? state.disturbances.filter(isSame) : [];
  return reports.findLast((each) => each.kind === wanted) ?? reports.at(-1);
}

async function store(disturbance, { id, revision } = {}) {
  // A numbered disturbance gives way only to a higher number.
  const revised = { id, revision: revision && revision + 1 };
  const reply = await write("POST", "disturbances", { ...disturbance, ...revised });
  if (reply.accepted) {
    const stored = `${reply.changed ? "Stored" : "Nothing new"}: ${describe(disturbance)}`;
    const cut = reply.lines_cut?.length && `It cuts ${reply.lines_cut.join("; ")}`;
    tell([stored, cut].filter(Boolean).map(sentence).join(" "));
  }
  return reply;
}

function drawList(options) {
  const wanted = folded(d3.select("#disturbance-filter").property("value"));
  const matches = (each) => !wanted || folded(`${describe(each)} ${each.id}`).includes(wanted);
  const found = d3.reverse(state.disturbances.filter(matches));
  show(found.slice(0, MOST_ROWS), options);
  showCount("disturbances", state.disturbances.length);
  const more = found.length - MOST_ROWS;
  const none = wanted ? "No disturbance matches." : "No disturbance stands.";
  const remark = more > 0 ? `${whole(more)} older ones: use the filter.` : found.length ? "" : none;
  d3.select("#more-disturbances").text(remark);
}

function build(row) {
  const line = row.append("div").attr("class", "foot");
  line.append("span").attr("class", "text");
  answerButton(line, "revise", "Revise", (disturbance) => {
    update({ draft: { ...disturbance } });
    return {};
  });
  answerButton(line, "remove", "Withdraw", withdraw);
}

function fill(row, disturbance) {
  row.select(".text").text(describe(disturbance)).attr("title", `id: ${disturbance.id}`);
}

async function withdraw(disturbance) {
  const reply = await remove("disturbances", disturbance.id);
  if (reply.accepted) {
    const again = () => write("POST", "disturbances", { ...disturbance, revision: undefined });
    tell(`Withdrawn: ${describe(disturbance)}.`, again);
  }
  return reply;
}

// A disturbance holds whatever its author called the station.
function station(text = "") {
  return state.railway.byId.get(text) ?? { name: text, handle: text };
}

function number(train) {
  return state.plan.numbers.get(train) ?? train;
}

function describe(given) {
  const [at, from, to] = [given.station, given.from, given.to].map((text) => station(text).name);
  const train = number(given.train);
  const time = minutes(Number(String(given.delay_min).replace(",", ".")));
  const unknown = `from ${given.start}. No end is known, so one more hour is assumed`;
  const period = given.end ? `${given.start}–${given.end}` : unknown;
  const limit = given.speed_kmh ? `${given.speed_kmh} km/h` : `${time} slower`;
  return {
    late: `${train} is ${time} late at ${at}`,
    running: `${train} loses ${time} after ${at}`,
    dwell: `${train} stops ${time} longer at ${at}`,
    cancelled: `${train} is cancelled${at && ` from ${at}`}`,
    blocked: `${from} – ${to}${given.track ? `, track ${given.track},` : ""} blocked ${period}`,
    speed: `${from} – ${to}: ${limit}, ${period}`,
  }[given.kind];
}
