// Blockages and speed restrictions on the map. Those still to come are drawn open.

import { along, course, outline } from "./courses.js";
import { state } from "./store.js";
import { titled } from "./viewport.js";
import { period } from "./wording.js";

const BLOCKED_SIGN = "M-3 -3L3 3M-3 3L3 -3";
const SLOW_SIGN = "M0 -4V0.5M0 4V4.1";

// One sign for all the sections of a disturbance, since they share its period.
export function drawSigns(layer, at) {
  const standing = state.plan.restrictions.filter(({ end }) => end > state.now);
  const groups = d3.groups(standing, (r) => [r.blocked, r.start, r.end].join());
  const signs = groups
    .flatMap(([, alike]) => stretches(alike))
    .map((stretch) => {
      const { section, ...restriction } = stretch[Math.floor(stretch.length / 2)];
      const point = at(along(course([section.a, section.b]), 0.5));
      const path = stretch.map(({ section: { a, b } }) => outline([a, b], at)).join("");
      return { ...restriction, point, path };
    });
  const marks = layer
    .selectChildren()
    .data(signs)
    .join((enter) => {
      const sign = titled(enter.append("g"));
      sign.append("path").attr("class", "stretch");
      sign.append("circle").attr("r", 8);
      sign.append("path").attr("class", "symbol");
      return sign;
    });
  const move = (sign) => `translate(${sign.point})`;
  marks.attr(
    "class",
    (s) => `${s.blocked ? "closed" : "limited"} ${s.start > state.now ? "later" : ""}`,
  );
  marks.select(".stretch").attr("d", (sign) => sign.path);
  marks.select("circle").attr("transform", move);
  marks
    .select(".symbol")
    .attr("transform", move)
    .attr("d", (s) => (s.blocked ? BLOCKED_SIGN : SLOW_SIGN));
  marks.select("title").text((s) => `${s.blocked ? "Blocked" : "Slow"} ${period(s)}`);
  return signs;
}

// The restrictions of one disturbance come in the order of its sections.
function stretches(restrictions) {
  const result = [];
  for (const restriction of restrictions) {
    const last = result.at(-1)?.at(-1).section;
    const { a, b } = restriction.section;
    if ([last?.a, last?.b].some((end) => end === a || end === b)) result.at(-1).push(restriction);
    else result.push([restriction]);
  }
  return result;
}
