// The packages of measures, each followed by its lines, with the dispatcher's verdict on them.

import { reviseEnd } from "./disturbances.js";
import { blockageOf, showMeasures } from "./focus.js";
import { steadyList } from "./lists.js";
import { answerButton, buildCard, onRow } from "./rows.js";
import { inArea, state, watch } from "./store.js";
import { showCount } from "./tabs.js";
import { countdown, plural } from "./wording.js";
import { remove, sentence, tell, write } from "./writing.js";

const URGENT_S = 10 * 60;
const STATUS = { accept: "accepted", reject: "rejected" };
const TAGS = { proposed: "Proposed", accepted: "Accepted", rejected: "Rejected" };

const show = steadyList(
  "#measure-list",
  (row, item) => (item.lines ? buildPackage : buildLine)(row),
  (row, item) => (item.lines ? fillPackage : fillLine)(row, item),
);

export function startMeasures() {
  watch(["plan", "decisions", "disturbances", "focus", "minute"], draw);
  watch(["area"], () => draw({ afresh: true }));
}

// A line's measures stand or fall together, so an area sees the whole of a package.
function draw(options) {
  const packages = state.plan.packages
    .filter(({ measures }) => !measures.length || measures.some(inArea))
    .map((each) => ({ ...each, lines: linesOf(each) }));
  const lines = packages.flatMap((each) => each.lines);
  show(
    packages.flatMap((each) => [each, ...each.lines]),
    options,
  );
  showCount("measures", packages.length, lines.some(isOpen));
  d3.select("#no-measures").property("hidden", packages.length > 0);
}

// A package leaves out the lines that were rejected. The plan learns of a verdict only at its next step.
function linesOf({ cause, lines, measures }) {
  const verdicts = new Map(state.decisions.map(({ id, verdict }) => [id, STATUS[verdict]]));
  const refused = state.plan.rejected_lines
    .filter((line) => line.cause === cause && !lines.some(({ id }) => id === line.id))
    .map((line) => ({ ...line, status: "rejected", text: `${line.name}: its trains wait.` }));
  const all = [...lines, ...refused].map((line) => ({
    ...line,
    status: verdicts.get(line.id) ?? line.status,
    measures: measures.filter((measure) => measure.line === line.id),
  }));
  return d3.sort(all, (line) => line.measures[0]?.by_s ?? Infinity);
}

function isOpen(line) {
  return line.status === "proposed";
}

function buildPackage(row) {
  const answers = buildCard(row.attr("class", "package"), ({ id }) => showMeasures(id));
  answerButton(answers, "accept", "Accept all", (each) => decide(each, "accept"));
  answerButton(answers, "reject", "Reject all", (each) => decide(each, "reject"));
  answerButton(answers, "undo", "Undo all", undo);
  const form = row.append("form").attr("class", "end live-only");
  const input = form.append("label").text("Blocked until ").append("input");
  input.attr("name", "end").attr("placeholder", "not known").attr("autocomplete", "off");
  form.append("button").attr("class", "answer").text("Revise");
  form.on(
    "submit",
    onRow((each) => reviseEnd(blockageOf(each), input.property("value").trim())),
  );
}

function fillPackage(row, item) {
  const { text, lines, measures } = item;
  const blockage = blockageOf(item);
  const turns = measures.filter(({ kind }) => kind === "turn").length;
  const count = `${plural(measures.length, "train")} cancelled in whole or part; ${turns} turn short.`;
  const statuses = new Set(lines.map((line) => line.status));
  fillHead(row, item, lines.filter(isOpen), lines.length ? "Package" : "No measures");
  row.attr("data-status", statuses.size === 1 ? lines[0].status : null);
  row.select(".tag").text(statuses.size === 1 && !isOpen(lines[0]) ? TAGS[lines[0].status] : "");
  row.select(".what").text(text);
  row.select(".detail").text([linesCut(item), measures.length && count].filter(Boolean).join(" "));
  row.selectAll(".accept, .reject").property("hidden", !lines.some(isOpen));
  row.select(".undo").property("hidden", !lines.length || lines.some(isOpen));
  row.select(".end").property("hidden", !blockage);
  // What the user is typing stays, unless the end itself has changed.
  const [input, end] = [row.select("input").node(), blockage?.end ?? ""];
  if (input.defaultValue !== end) input.value = input.defaultValue = end;
}

function linesCut({ lines, lines_cut }) {
  const waiting = lines_cut.filter((name) => !lines.some((line) => line.name === name));
  const others = waiting.length ? ` No measures for ${waiting.join("; ")}.` : "";
  return lines_cut.length ? `It cuts ${plural(lines_cut.length, "line")}.${others}` : "";
}

function buildLine(row) {
  const answers = buildCard(row.attr("class", "line"), ({ id }) => showMeasures(id));
  answerButton(answers, "accept", "Accept", (each) => decide(each, "accept"));
  answerButton(answers, "reject", "Reject", (each) => decide(each, "reject"));
  answerButton(answers, "undo", "Undo", undo);
  const trains = row.append("details");
  trains.append("summary");
  trains.append("div");
}

function fillLine(row, line) {
  const { text, status, measures } = line;
  fillHead(row, line, [line].filter(isOpen), "");
  row.attr("data-status", status);
  row.select(".tag").text(isOpen(line) && !state.report ? "" : TAGS[status]);
  row.select(".what").text(text);
  row.selectAll(".accept, .reject").property("hidden", !isOpen(line));
  row.select(".undo").property("hidden", isOpen(line));
  row.select("details").property("hidden", !measures.length);
  row.select("summary").text(plural(measures.length, "measure"));
  row
    .select("details div")
    .selectChildren()
    .data(measures, (measure) => measure.id)
    .join("button")
    .classed("chosen", (measure) => measure.id === state.focus.measures)
    .text((measure) => measure.text)
    .on("click", (_, measure) => showMeasures(measure.id));
}

function fillHead(row, { id, measures }, open, title) {
  const first = d3.least(
    open.flatMap((line) => line.measures),
    (m) => m.by_s,
  );
  const next = first ?? measures.find(({ by_s }) => by_s >= state.now);
  row.classed("chosen", id === state.focus.measures);
  row.classed("urgent", first?.by_s < state.now + URGENT_S);
  row.select(".show").attr("aria-pressed", id === state.focus.measures);
  row.select("time").text(next?.by ?? "");
  row.select("small").text(next ? countdown(next.by_s - state.now) : "");
  row.select("strong").text(title);
}

// For a package, a verdict is on those of its lines that have none yet.
async function decide(item, verdict) {
  const open = (item.lines ?? [item]).filter(isOpen);
  const ids = open.length === item.lines?.length ? [item.id] : open.map((line) => line.id);
  const reply = await inTurn(ids, (id) => write("POST", "decisions", { verdict, id }));
  const names = open.length > 1 ? plural(open.length, "line") : open[0].name;
  const text = `${TAGS[STATUS[verdict]]}: the measures for ${names}.`;
  if (reply.accepted) tell(text, () => inTurn(ids, (id) => remove("decisions", id)));
  return reply;
}

async function undo(item) {
  const ids = (item.lines ?? [item]).map((line) => line.id);
  const reply = await inTurn(ids, (id) => remove("decisions", id));
  if (reply.accepted) tell(["Undone.", ...reply.warnings.map(sentence)].join(" "));
  return reply;
}

async function inTurn(ids, send) {
  const warnings = new Set();
  for (const id of ids) {
    const reply = await send(id);
    if (!reply.accepted) return reply;
    for (const warning of reply.warnings ?? []) warnings.add(warning);
  }
  return { accepted: true, warnings: [...warnings] };
}
