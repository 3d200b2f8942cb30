// Times and numbers as a dispatcher reads them.

const DAY_S = 86400;

export const VERDICTS = { accept: "Accepted", reject: "Rejected", hold: "Held" };

export const whole = d3.format(",.0f");

export function clock(time, withSeconds = false) {
  const seconds = ((Math.floor(time) % DAY_S) + DAY_S) % DAY_S;
  return new Date(seconds * 1000).toISOString().slice(11, withSeconds ? 19 : 16);
}

// Of a blockage or a speed restriction.
export function period({ start, end, open_ended }) {
  return `${clock(start)}–${clock(end)}${open_ended ? ", end assumed" : ""}`;
}

export function minutes(count) {
  return `${Math.abs(count) < 10 ? d3.format(".1~f")(count) : whole(count)} min`;
}

export function lateness(seconds) {
  return seconds < 60 ? "on time" : `${Math.floor(seconds / 60)} min late`;
}

export function countdown(seconds) {
  return seconds < 60 ? "now" : `in ${Math.floor(seconds / 60)} min`;
}

// For a train's `whereabouts`.
export function placeOf({ moving, from, to }) {
  return moving ? `Between ${from.name} and ${to.name}` : `At ${from.name}`;
}

export function shortened(text, length) {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

// A train's label in a drawing, such as "3531 +4".
export function trainLabel(run, delay) {
  return shortened(run.number, 12) + (delay >= 60 ? ` +${Math.floor(delay / 60)}` : "");
}

// Case, accents and spacing don't matter when names are compared.
export function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/\s+/g, " ").trim();
}

export function plural(count, noun) {
  return `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
}
