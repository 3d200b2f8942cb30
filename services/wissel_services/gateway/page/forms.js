// Fields with their names completed, and refusals shown at the field that caused them.

import { trainNamed } from "./railway.js";
import { state, watch } from "./store.js";
import { sentence } from "./writing.js";

const LISTS = {
  "station-names": stationOptions,
  "train-names": trainOptions,
  "all-names": () => [...stationOptions(), ...trainOptions()],
};

// A national network has thousands of names, so only the list of the field in use is filled.
export function startCompletion() {
  const complete = () => {
    const list = document.activeElement?.list;
    if (state.plan && list?.id in LISTS) offer(d3.select(list), LISTS[list.id]());
  };
  document.addEventListener("focusin", complete);
  watch(["plan"], complete);
}

// Each field is {name, label} with any of list, hint, wide and value.
export function drawFields(form, fields) {
  const id = (field, part) => `${form.attr("id")}-${field.name}-${part}`;
  const box = form.select(".fields").text("");
  const cells = box.selectChildren().data(fields).join("div").attr("class", "field");
  cells.classed("wide", (field) => field.wide);
  cells
    .append("label")
    .attr("for", (field) => id(field, "input"))
    .text((field) => field.label);
  cells
    .append("input")
    .attr("id", (field) => id(field, "input"))
    .attr("name", (field) => field.name)
    .attr("list", (field) => field.list)
    .attr("placeholder", (field) => field.hint)
    .attr("autocomplete", "off")
    .attr("aria-describedby", (field) => id(field, "error"))
    .property("value", (field) => field.value ?? "");
  cells
    .append("span")
    .attr("class", "error")
    .attr("id", (field) => id(field, "error"));
  const route = box.append("datalist").attr("id", `${form.attr("id")}-route`);
  box.select("[name=station]").on("focus", (event) => {
    const run = trainNamed(state.plan, valuesOf(form).train ?? "", state.now);
    offer(route, [...new Set(run?.stations)].map(stationOption));
    event.target.setAttribute("list", run ? route.attr("id") : "station-names");
  });
  showRefusal(form, {});
}

export function valuesOf(form) {
  return Object.fromEntries([...new FormData(form.node())].filter(([, text]) => text.trim()));
}

// `send` takes the form's values and gives the gateway's reply.
export function onSubmit(form, send) {
  form.on("submit", async (event) => {
    event.preventDefault();
    if (form.attr("aria-busy")) return;
    form.attr("aria-busy", true);
    showRefusal(form, await send(valuesOf(form)));
    form.attr("aria-busy", null);
  });
}

function showRefusal(form, { error, field }) {
  const cells = form.selectAll(".fields .field");
  const atFault = ({ name }) => name === field;
  cells.select(".error").text((each) => (atFault(each) ? sentence(error) : ""));
  cells.select("input").attr("aria-invalid", (each) => atFault(each) || null);
  const input = cells.filter(atFault).select("input").node();
  form.selectChild(".error").text(error && !input ? sentence(error) : "");
  input?.focus();
}

function stationOptions() {
  return state.railway.stations.map(stationOption);
}

function trainOptions() {
  return d3.sort(d3.rollup(state.plan.runs, trainOption, (run) => run.number).values());
}

function stationOption(station) {
  return [station.handle, station.handle === station.name ? "" : station.name];
}

function trainOption([run]) {
  return [run.number, `${run.name}, ${run.ends[0].name} → ${run.ends[1].name}`];
}

// Options that stay are left alone, or an open list would close at each new plan.
function offer(datalist, options) {
  const list = datalist.node();
  // In the page, every option that is added makes each field read the whole list again.
  const holder = list.firstChild ? list : document.createElement("datalist");
  d3.select(holder)
    .selectChildren()
    .data(options, (option) => option.join())
    .join((enter) =>
      enter
        .append("option")
        .attr("value", ([value]) => value)
        .text(([, label]) => label),
    );
  if (holder !== list) list.append(...holder.children);
}
