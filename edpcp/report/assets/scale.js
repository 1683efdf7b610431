// The chart's own time, in which the spans when every machine is closed are shortened.

const SHORTENED_TO = 0.05; // of their length
const ROUNDING = 1e-6;

// Return the spans that lie in both of two sorted lists.
function overlaps(first, second) {
  const both = [];
  for (let [a, b] = [0, 0]; a < first.length && b < second.length; ) {
    const [from, to] = [Math.max(first[a][0], second[b][0]), Math.min(first[a][1], second[b][1])];
    if (from < to) both.push([from, to]);
    if (first[a][1] < second[b][1]) a += 1;
    else b += 1;
  }
  return both;
}

// Follow a line through these points, which goes on at a slope of 1 beyond its ends.
function through(xs, ys, x) {
  let [low, high] = [-1, xs.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  if (!xs.length) return x;
  if (low < 0 || high === xs.length) return x + (low < 0 ? ys[0] - xs[0] : ys[low] - xs[low]);
  return ys[low] + ((x - xs[low]) * (ys[high] - ys[low])) / (xs[high] - xs[low]);
}

// `place` takes a time to the chart's own, and `time` takes it back.
function scaleOf(plan) {
  const calendars = new Set(plan.machines.map((machine) => plan.closed[machine.calendar] ?? []));
  const spans = [...calendars].reduce(overlaps);
  const times = spans.flat();
  const places = [];
  let saved = 0;
  for (const [from, to] of spans) {
    places.push(from - saved);
    saved += (1 - SHORTENED_TO) * (to - from);
    places.push(to - saved);
  }
  return {
    shortens: spans.length > 0,
    isShortened: (time) => spans.some(([from, to]) => time > from - ROUNDING && time < to - ROUNDING),
    place: (time) => through(times, places, time),
    time: (place) => through(places, times, place),
  };
}
