// The line between stations: with its real bends where a map gave them, and else straight.

// The stations and the bends between them, each with an x and a y.
export function course(stations) {
  const onward = d3.pairs(stations, (from, to) => {
    const section = from.ways.get(to);
    const bends = section?.bends ?? [];
    return [...(section?.a === from ? bends : d3.reverse(bends)), to];
  });
  return [...stations.slice(0, 1), ...onward.flat()];
}

// The course as an SVG path. `at` gives a point's place on the screen.
export function outline(stations, at) {
  return d3.line().digits(1)(course(stations).map(at));
}

// The spot at a share of a course's length, and the direction there in radians.
export function along(points, share) {
  const lengths = d3.pairs(points, (from, to) => Math.hypot(to.x - from.x, to.y - from.y));
  const reached = d3.cumsum(lengths);
  const wanted = share * reached.at(-1);
  const step = Math.min(d3.bisectLeft(reached, wanted), lengths.length - 1);
  const [from, to] = points.slice(step, step + 2);
  const left = (reached[step] - wanted) / (lengths[step] || 1);
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  return { x: to.x - left * dx, y: to.y - left * dy, turn: Math.atan2(dy, dx) };
}
