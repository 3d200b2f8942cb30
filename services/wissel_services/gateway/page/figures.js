// The state of the railway and of Wissel: delay over time, punctuality, rounds and health.

import { state, watch } from "./store.js";
import { layers, sized } from "./viewport.js";
import { clock, minutes, plural, whole } from "./wording.js";

const LEAST_PERIOD_S = 600;
const HEALTH = {
  active: ["good", "✓", "working"],
  missed: ["poor", "!", "missed turn"],
  standby: ["poor", "!", "standing by"],
  silent: ["bad", "✕", "silent"],
  unknown: ["", "?", "unknown"],
};

export function startFigures() {
  chart(d3.select("#history"), ["across", "up", "marks"], drawHistory);
  chart(d3.select("#rounds"), ["marks"], drawRounds);
  watch(["plan"], drawPunctuality);
  watch(["health", "trouble"], drawHealth);
}

function chart(svg, names, draw) {
  const layer = layers(svg, names);
  const redraw = () => state.plan && draw(svg, layer, size);
  const size = sized(svg, redraw);
  watch(["plan"], redraw);
}

function drawHistory(svg, layer, { width, height }) {
  const points = state.plan.history.map(([time, advised, unadvised]) => {
    return { time, advised: advised / 60, unadvised: unadvised / 60 };
  });
  const [first, last] = [points[0], points.at(-1)];
  const end = Math.max(last.time, first.time + LEAST_PERIOD_S);
  const x = d3.scaleLinear([first.time, end], [54, width - 22]);
  const most = d3.max(points, (point) => Math.max(point.advised, point.unadvised));
  const y = d3.scaleLinear([0, most || 1], [height - 22, 7]).nice(2);
  const step = 60 * Math.ceil(d3.tickStep(0, (end - first.time) / 60, width / 90));
  const times = d3.range(Math.ceil(first.time / step) * step, end + 1, step);
  layer.across.attr("transform", `translate(0,${y(0)})`);
  layer.across.call(
    d3
      .axisBottom(x)
      .tickValues(times)
      .tickFormat((t) => clock(t))
      .tickSize(4),
  );
  layer.up.attr("transform", "translate(48,0)").call(
    d3
      .axisLeft(y)
      .ticks(2)
      .tickSize(70 - width),
  );
  const along = (point) => x(point.time);
  const level = (name) => (point) => y(point[name]);
  const dot = (name) => `M${along(last) - 3} ${y(last[name])}a3 3 0 1 0 6 0a3 3 0 1 0 -6 0`;
  const shapes = [
    ["saving", d3.area(along, level("advised"), level("unadvised"))(points)],
    ["unadvised", d3.line(along, level("unadvised"))(points)],
    ["planned late", d3.line(along, level("advised"))(points)],
    ["dot without", dot("unadvised")],
    ["dot with", dot("advised")],
  ];
  const paths = layer.marks.selectAll("path").data(shapes).join("path");
  paths.attr("class", ([name]) => name).attr("d", ([, path]) => path);
  const latest = `${minutes(last.advised)} in the plan and ${minutes(last.unadvised)} with the orders kept`;
  svg.attr(
    "aria-label",
    `Delay since ${clock(first.time)}; at ${clock(last.time)} it is ${latest}`,
  );
}

function drawPunctuality() {
  const { arrivals, advised, unadvised, within_s } = state.plan.punctuality;
  const shares = [
    ["Plan", advised, "with"],
    ["Orders kept", unadvised, "without"],
  ];
  const box = d3.select("#punctuality").text("");
  for (const [name, count, look] of arrivals ? shares : []) {
    box.append("span").text(name);
    const bar = box.append("div").attr("class", "meter").append("div").attr("class", look);
    bar.style("width", `${(100 * count) / arrivals}%`);
    box.append("b").text(d3.format(".1%")(count / arrivals));
  }
  const note = `Share of ${plural(arrivals, "arrival")} under ${within_s / 60}\u00a0min late`;
  d3.select("#punctuality-note").text(arrivals ? note : "No train arrives in the horizon.");
}

function drawRounds(svg, layer, { width, height }) {
  const { round_costs: costs, rounds, converged, strategy, seconds, areas_missing } = state.plan;
  const verdict = converged ? "Converged" : areas_missing.length ? "Incomplete" : "Not converged";
  d3.select("#convergence")
    .text(verdict)
    .attr("class", `tag ${converged ? "good" : "poor"}`);
  const note = `${plural(rounds, "round")} of ${strategy} in ${seconds.toFixed(2)} s`;
  d3.select("#rounds-note").text(costs.length ? `Cost, minutes: ${note}` : note);
  const x = d3
    .scaleBand(costs.keys(), [12, Math.min(width - 12, 12 + 64 * costs.length)])
    .padding(0.2);
  const y = d3.scaleLinear([0, d3.max(costs) || 1], [height - 2, 15]);
  const best = costs.indexOf(d3.min(costs));
  const text = (cost) => (cost === null ? "invalid" : whole(cost / 60));
  const bars = layer.marks.text("").selectAll("g").data(costs).join("g");
  bars.attr("transform", (_, round) => `translate(${x(round)},0)`);
  bars.attr("class", (_, round) => (round === best ? "best" : null));
  bars.append("title").text((cost, round) => `Round ${round + 1}: ${text(cost)}`);
  const rects = bars
    .append("rect")
    .attr("width", x.bandwidth())
    .attr("y", (c) => y(c ?? 0) - 1);
  rects.attr("height", (cost) => height - 1 - y(cost ?? 0));
  const labelled = bars.filter((_, round) => x.step() > 44 || round === best);
  labelled
    .append("text")
    .attr("x", x.bandwidth() / 2)
    .attr("y", (c) => y(c ?? 0) - 4)
    .text(text);
  svg.attr("aria-label", `Each round's cost in minutes: ${costs.map(text).join("; ")}`);
}

// What is wrong comes first, since a large network's list scrolls.
function drawHealth() {
  const lost = state.trouble?.label === "No connection";
  const services = state.health.map(({ role, area, state: given }) => {
    const missed = given === "active" && state.plan.areas_missing.includes(area);
    const [look, sign, text] = HEALTH[lost ? "unknown" : missed ? "missed" : given];
    const name = area === null ? role[0].toUpperCase() + role.slice(1) : `Area ${area}`;
    return { name, look, sign, text };
  });
  const items = d3
    .select("#health")
    .selectAll("li")
    .data(d3.sort(services, ({ look }) => look === "good"))
    .join("li");
  items.attr("class", ({ look }) => `tag ${look}`).attr("title", ({ text }) => text);
  items.text(
    ({ sign, name, look, text }) => `${sign} ${name}${look === "good" ? "" : `: ${text}`}`,
  );
}
