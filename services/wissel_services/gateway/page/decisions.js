// What the dispatcher has decided, and the form that holds a connection.

import { drawFields, onSubmit } from "./forms.js";
import { steadyList } from "./lists.js";
import { agreesToPrice } from "./questions.js";
import { answerButton } from "./rows.js";
import { state, watch } from "./store.js";
import { showCount } from "./tabs.js";
import { VERDICTS } from "./wording.js";
import { remove, tell, write } from "./writing.js";

const FIELDS = [
  { name: "train", label: "Train that waits", list: "train-names" },
  { name: "feeder", label: "Waits for train", list: "train-names" },
  { name: "station", label: "At station", list: "station-names", wide: true },
];

const show = steadyList("#decision-list", build, fill);

export function startDecisions() {
  const form = d3.select("#hold-form");
  drawFields(form, FIELDS);
  onSubmit(form, async (values) => {
    const hold = { verdict: "hold", ...values };
    const agreed = await agreesToPrice(hold);
    const reply = agreed.accepted ? await write("POST", "decisions", hold) : agreed;
    if (reply.accepted) {
      form.node().reset();
      tell("The connection is held.", () => remove("decisions", reply.id));
    }
    return reply;
  });
  watch(["decisions", "plan"], draw);
}

function draw() {
  show(d3.reverse(state.decisions));
  showCount("decisions", state.decisions.length);
  d3.select("#no-decisions").property("hidden", state.decisions.length > 0);
}

function build(row) {
  const head = row.append("div").attr("class", "foot");
  head.append("span").attr("class", "tag");
  head.append("span").attr("class", "lapsed");
  answerButton(head, "remove", "Undo", (decision) => remove("decisions", decision.id));
  row.append("p").attr("class", "text");
}

function fill(row, { id, verdict, text }) {
  row.attr("data-verdict", verdict);
  row.select(".text").text(text);
  row.select(".tag").text(VERDICTS[verdict]);
  row.select(".lapsed").text(state.plan.lapsed.includes(id) ? "Can no longer be kept" : "");
}
