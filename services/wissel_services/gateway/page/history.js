// The instructions that have expired. Wissel takes them as done, unless it is told otherwise.

import { showInstruction } from "./focus.js";
import { fillInstruction } from "./instruction-row.js";
import { steadyList, withArrowKeys } from "./lists.js";
import { isPast } from "./railway.js";
import { answerButton, buildCard } from "./rows.js";
import { inArea, state, watch } from "./store.js";
import { showCount } from "./tabs.js";
import { tell, write } from "./writing.js";

const MOST_ROWS = 300;

const show = steadyList("#history-list", build, fill);
const setTabStop = withArrowKeys("#history-list");

export function startHistory() {
  watch(["plan", "focus", "minute", "tab"], draw);
  watch(["area"], () => draw({ afresh: true }));
}

function draw(options) {
  const { expired, instructions } = state.plan;
  const past = [...d3.reverse(instructions.filter(isPast)), ...expired].filter(inArea);
  showCount("expired", past.length);
  if (state.tab !== "expired") return;
  show(past.slice(0, MOST_ROWS), options);
  setTabStop();
  d3.select("#no-history").property("hidden", past.length > 0);
}

function build(row) {
  answerButton(buildCard(row, showInstruction), "ignored", "This didn't happen", takeBack);
}

function fill(row, instruction) {
  fillInstruction(row, instruction);
  row.attr("data-verdict", instruction.ignored ? "reject" : null);
  row.select(".tag").text(instruction.ignored ? "Didn't happen" : "");
  row.select(".ignored").property("hidden", instruction.ignored);
}

async function takeBack({ id, what }) {
  const reply = await write("POST", "decisions", { verdict: "ignored", id });
  if (reply.accepted) tell(`The next plan takes it that this didn't happen: ${what}`);
  return reply;
}
