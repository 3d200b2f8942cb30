// The advice, most urgent first, with the dispatcher's last word on each line.

import { showAdvice } from "./focus.js";
import { joinRows, onRow } from "./lists.js";
import { state, update, watch } from "./store.js";
import { VERDICTS, clock, minutes } from "./wording.js";
import { remove, tell, write } from "./writing.js";

const URGENT_S = 180;
const MOST_ROWS = 400;
const STEPS = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" };

const list = d3.select("#advice-list");

export function startAdvice() {
  d3.select("#area").on("change", (event) => update({ area: event.target.value }));
  list.on("keydown", step).on("focusin", (event) => setTabStop(event.target.closest("li")));
  watch(["railway"], drawAreas);
  watch(["plan", "area", "decisions", "focus"], draw);
  watch(["now"], drawCountdowns);
}

function drawAreas() {
  const select = d3.select("#area");
  const options = select
    .selectAll("option")
    .data(["", ...state.railway.areas])
    .join("option");
  options.attr("value", (area) => area).text((area) => area || "All");
  select.property("value", state.area);
}

function draw() {
  const { plan, area, focus } = state;
  const advice = plan.advice.filter((line) => !area || line.area === area);
  const verdicts = new Map(state.decisions.map(({ id, verdict }) => [id, verdict]));
  const rows = joinRows(list, advice.slice(0, MOST_ROWS), build);
  rows.attr("data-verdict", (line) => verdicts.get(line.id));
  rows.classed("chosen", (line) => line.id === focus.advice?.id);
  rows.select(".show").attr("aria-pressed", (line) => line.id === focus.advice?.id);
  rows.select("time").text((line) => line.by);
  rows.select(".where").text((line) => `${line.station} → ${line.towards}`);
  rows.select(".what").text((line) => line.what);
  rows.select(".saves").text(saving);
  rows.select(".tag").text((line) => VERDICTS[verdicts.get(line.id)] ?? "");
  rows.select(".accept").property("hidden", (line) => verdicts.has(line.id));
  rows.select(".reject").property("hidden", (line) => verdicts.has(line.id));
  rows.select(".undo").property("hidden", (line) => !verdicts.has(line.id));
  d3.select("#no-advice").text(remark(advice.length));
  setTabStop(list.select("li:focus-within").node() ?? list.select(".chosen").node() ?? rows.node());
  drawCountdowns();
}

function build(row) {
  const show = row.append("button").attr("class", "show");
  show.on("click", (_, line) => showAdvice(line));
  const when = show.append("span").attr("class", "when");
  when.append("time").attr("title", "Decide by");
  when.append("small");
  show.append("strong").attr("class", "where");
  show.append("span").attr("class", "what");
  const foot = row.append("div").attr("class", "foot");
  foot.append("span").attr("class", "saves");
  foot.append("span").attr("class", "tag");
  const button = (name, text, act) =>
    foot.append("button").attr("class", `${name} live-only`).text(text).on("click", onRow(act));
  button("accept", "Accept", (line) => decide(line, "accept"));
  button(
    "reject",
    (line) => (line.kind === "order" ? "Reject" : "Hold"),
    (line) => decide(line, "reject"),
  );
  button("undo", "Undo", (line) => remove("decisions", line.id));
}

async function decide(line, verdict) {
  const row = document.activeElement.closest("#advice-list li");
  const reply = await write("POST", "decisions", { verdict, id: line.id });
  if (!reply.accepted) return reply;
  tell(`${VERDICTS[verdict]}: ${line.what}.`, () => remove("decisions", line.id));
  // The button that was pressed is hidden now.
  if (row?.isConnected) row.querySelector(".show").focus({ preventScroll: true });
  return reply;
}

function saving(line) {
  const area = state.railway.areas.length > 1 ? `area\u00a0${line.area}` : "";
  const saves = line.saves_min > 0 ? `Saves ${minutes(line.saves_min)}` : "";
  const unseen = line.unreported.join(", ");
  const unsure = unseen && `Not in the live feed: ${unseen}`;
  return [unsure, saves, area].filter(Boolean).join(" · ");
}

function remark(count) {
  if (count > MOST_ROWS) return `${count - MOST_ROWS} more lines are less urgent. Choose an area.`;
  if (count) return "";
  if (state.plan.advice.length) return "No advice for this area.";
  const until = clock(state.plan.until);
  if (state.plan.delay_min) return `No advice: the trains keep their order until ${until}.`;
  return `No advice: every train is on time until ${until}.`;
}

function drawCountdowns() {
  list.selectChildren("li").each(function (line) {
    const left = line.by_s - state.now;
    const past = state.report && left < -60;
    const text = past ? "past" : left < 60 ? "now" : `in ${Math.floor(left / 60)} min`;
    const countdown = this.querySelector("small");
    if (countdown.textContent !== text) countdown.textContent = text;
    this.classList.toggle("urgent", left < URGENT_S && !past);
  });
}

// Tab visits one line only, so that a long list doesn't stand between the keyboard and the map.
function setTabStop(current) {
  list.selectChildren("li").each(function () {
    for (const button of this.querySelectorAll("button"))
      button.tabIndex = this === current ? 0 : -1;
  });
}

function step(event) {
  if (!(event.key in STEPS)) return;
  event.preventDefault();
  const next = event.target.closest("li")[STEPS[event.key]]?.querySelector(".show");
  next?.focus();
  next?.click();
}
