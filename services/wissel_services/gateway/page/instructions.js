// The instructions: those that are due soon, and the later ones folded away.

import { showInstruction } from "./focus.js";
import { fillInstruction } from "./instruction-row.js";
import { steadyList, withArrowKeys } from "./lists.js";
import { agreesToPrice } from "./questions.js";
import { isPast } from "./railway.js";
import { answerButton, buildCard } from "./rows.js";
import { inArea, state, watch } from "./store.js";
import { showCount } from "./tabs.js";
import { VERDICTS, clock, plural } from "./wording.js";
import { remove, tell, write } from "./writing.js";

const SOON_S = 10 * 60;
const MOST_ROWS = 400;

const show = steadyList("#instruction-list", build, fill);
const setTabStop = withArrowKeys("#instruction-list");
let unfolded = false;

export function startInstructions() {
  watch(["plan", "decisions", "focus", "minute"], draw);
  watch(["area"], () => draw({ afresh: true }));
}

function draw(options) {
  const standing = state.plan.instructions.filter((each) => inArea(each) && !isPast(each));
  const soon = standing.filter(({ by_s }) => by_s <= state.now + SOON_S);
  const later = standing.slice(soon.length);
  const fold = later.length ? [{ id: "later", later }] : [];
  const rows = [...soon, ...fold, ...(unfolded ? later : [])];
  show(rows.slice(0, MOST_ROWS), options);
  setTabStop();
  showCount("instructions", soon.length);
  d3.select("#no-instructions").text(remark(standing, soon, rows.length - MOST_ROWS));
}

function build(row, item) {
  if (item.later) {
    const fold = row.attr("class", "fold").append("button");
    fold.on("click", () => {
      unfolded = !unfolded;
      draw({ afresh: true });
    });
    return;
  }
  const answers = buildCard(row, showInstruction);
  answerButton(answers, "accept", "Accept", (each) => decide(each, "accept"));
  answerButton(answers, "reject", "Reject", (each) => decide(each, "reject"));
  answerButton(answers, "undo", "Undo", (each) => remove("decisions", each.id));
}

function fill(row, item) {
  if (item.later) {
    const text = `${plural(item.later.length, "later instruction")}, from ${item.later[0].by}`;
    row.select("button").attr("aria-expanded", unfolded).text(text);
    return;
  }
  const verdict = verdictOn(item);
  fillInstruction(row, item);
  row.attr("data-verdict", verdict);
  row.select(".tag").text(VERDICTS[verdict] ?? (row.classed("gone") ? "No longer asked" : ""));
  row.selectAll(".accept, .reject").property("hidden", Boolean(verdict) || row.classed("gone"));
  row.select(".undo").property("hidden", !verdict);
}

// An instruction keeps its id when it comes to ask something else. That needs a new answer.
function verdictOn({ id, moves }) {
  const decision = state.decisions.find((each) => each.id === id);
  const isSettled = (move) =>
    decision.moves.some(
      (other) =>
        other.rejected === (decision.verdict === "reject") &&
        ["kind", "second_key"].every((name) => other[name] === move[name]) &&
        (move.kind === "track" || other.first_key === move.first_key),
    );
  if (decision?.verdict === "accept" && moves.every(isSettled)) return "accept";
  return decision?.verdict === "reject" && moves.some(isSettled) ? "reject" : null;
}

async function decide({ id, what, moves }, verdict) {
  const holds = verdict === "reject" && moves.some(({ kind }) => kind === "no_connection");
  const agreed = holds ? await agreesToPrice({ verdict, id }) : { accepted: true };
  if (!agreed.accepted) return agreed;
  const reply = await write("POST", "decisions", { verdict, id });
  if (reply.accepted) tell(`${VERDICTS[verdict]}: ${what}`, () => remove("decisions", id));
  return reply;
}

function remark(standing, soon, leftOut) {
  const { plan, area } = state;
  if (leftOut > 0) return `${leftOut} more are less urgent. Choose an area.`;
  if (soon.length) return "";
  if (standing.length) return `Nothing is due in the next ${SOON_S / 60} minutes.`;
  const until = clock(plan.until);
  if (plan.delay_min) return `Nothing is asked${area && " in this area"} until ${until}.`;
  return `Nothing is asked: every train is on time until ${until}.`;
}
