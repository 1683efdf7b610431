// Drawing the Gantt chart. Only what is in view is drawn, and bars of one look share a path, so size costs little.
// Names come from the user's table: they reach the page as text nodes, and never as markup.

const plan = JSON.parse(document.getElementById("plan").textContent);
const chart = document.getElementById("chart");

// Sizes, in pixels:
const ROW = plan.machines.length > 12 ? 28 : 38;
const BAR = 0.72 * ROW;
const HEADROOM = 16; // for the names of a followed job's dates
const LETTER = 6.6;
const ON_END = { width: 10, letter: 5.8 }; // of a label that stands on end
const BETWEEN_TICKS = 85;
const THINNEST = 0.7;
const OUTLINED_FROM = 5;

const CLOSED = "#ececec";
const SET_UP = "#4d4d4d";
const UNDATED = "#e2e2ee";
const JOB_COLOURS = ["#8dd3c7", "#ffed6f", "#bebada", "#fb8072", "#80b1d3", "#fdb462", "#b3de69", "#fccde5", "#d9d9d9", "#bc80bd"];
// The riskier a band, the denser its hatching, so that the chart needs no colour.
const HATCHINGS = ["", "M2 4h2", "M0 8L8 0M-1 1L1 -1M7 9L9 7", "M0 8L8 0M0 0L8 8"];

// From here on, every time is in the chart's own scale.
const scale = scaleOf(plan);
const placed = (spans) => spans?.map((span) => span.map(scale.place));
plan.closed = plan.closed.map(placed);
for (const job of plan.jobs) {
  job.route = [];
  for (const name in job.marks) job.marks[name] = scale.place(job.marks[name]);
}
plan.machines.forEach((machine, row) => {
  for (const operation of machine.operations) {
    const job = plan.jobs[operation.job];
    Object.assign(operation, { work: placed(operation.work), setUp: placed(operation.setUp) });
    const [start, end] = [operation.work[0][0], operation.work.at(-1)[1]];
    const colour = plan.bands.length ? (plan.bands[job.band]?.colour ?? UNDATED) : JOB_COLOURS[operation.job % JOB_COLOURS.length];
    const fill = job.band === null ? colour : `url(#band-${job.band})`;
    Object.assign(operation, { job, machine, row, start, end, colour, fill, begins: operation.setUp?.[0][0] ?? start });
    job.route.push(operation);
  }
});
for (const job of plan.jobs) job.route.sort((a, b) => a.start - b.start || a.end - b.end);

const operations = plan.machines.flatMap((machine) => machine.operations);
const whole = around(operations.length ? operations.flatMap((each) => [each.begins, each.end]) : plan.jobs.flatMap(datesOf));
// `picked` is a set of jobs that stand out, or null. The `followed` one also shows its route and its dates.
const view = { ...whole, width: 1, picked: null, followed: null };

function datesOf(job) {
  return Object.values(job.marks);
}

// Return the span of these times, with a little room at each end.
function around(times, room = 0.01) {
  const from = times.reduce((a, b) => Math.min(a, b));
  const to = times.reduce((a, b) => Math.max(a, b));
  const margin = room * (to - from) || 1;
  return { from: from - margin, to: to + margin };
}

function svg(name, attributes, ...children) {
  const element = document.createElementNS(chart.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

function html(name, ...children) {
  const element = document.createElement(name);
  element.append(...children);
  return element;
}

const pixelOf = (time) => ((time - view.from) / (view.to - view.from)) * view.width;
const timeAt = (pixel) => view.from + (pixel / view.width) * (view.to - view.from);
const middleOf = (row) => HEADROOM + (row + 0.5) * ROW;
const chartHeight = HEADROOM + plan.machines.length * ROW;
const isInView = ([from, to]) => to >= view.from && from <= view.to;

// Return the pixels of a span that are in view, or just beyond.
function pixelsOf([from, to]) {
  const left = Math.max(pixelOf(from), -2);
  return { left, width: Math.max(Math.min(pixelOf(to), view.width + 2) - left, THINNEST) };
}

function box(span, row, height) {
  const { left, width } = pixelsOf(span);
  return `M${left.toFixed(1)} ${middleOf(row) - height / 2}h${width.toFixed(1)}v${height}h${-width.toFixed(1)}z`;
}

function draw() {
  view.width = chart.getBoundingClientRect().width || view.width;
  const ticks = ticksInView();
  const shown = operations.filter((each) => isInView([each.begins, each.end]));
  const picked = view.picked ? shown.filter((each) => view.picked.has(each.job)) : [];
  const others = view.picked ? shown.filter((each) => !view.picked.has(each.job)) : shown;
  chart.lastChild.replaceChildren(
    ...background(ticks),
    bars(others, view.picked ? "faded" : ""),
    ...(view.followed ? routeAndDates(view.followed) : []),
    bars(picked, "picked"),
  );
  const axis = document.getElementById("axis");
  axis.replaceChildren(...ticks.flatMap(tickLabels));
  // With these, the chart shrinks to fit the paper.
  axis.setAttribute("viewBox", `0 0 ${view.width} ${axis.clientHeight}`);
  chart.setAttribute("viewBox", `0 0 ${view.width} ${chartHeight}`);
}

// Shortened nights leave room for more hours. Where ticks crowd, as those of a weekend do, the last one stays.
function ticksInView() {
  const [from, to, count] = [scale.time(view.from), scale.time(view.to), Math.max(2, view.width / BETWEEN_TICKS)];
  const hours = ticksBetween(from, to, (count * (to - from)) / (view.to - view.from), plan.clock);
  const ticks = hours[0]?.seconds <= 4 * HOUR ? hours.filter(({ time }) => !scale.isShortened(time)) : ticksBetween(from, to, count, plan.clock);
  const kept = [];
  for (const { time, lines } of ticks.reverse()) {
    const x = pixelOf(scale.place(time));
    const width = LETTER * Math.max(...lines.map((line) => line.length));
    if (x + width <= (kept.at(-1)?.x ?? view.width)) kept.push({ x, lines });
  }
  return kept;
}

// A label stands after its tick, so that a day's name is over that day.
function tickLabels({ x, lines }) {
  const texts = lines.map((line, k) => svg("text", { x: x + 3, y: 29 - 14 * (lines.length - 1 - k) }, line));
  return [svg("path", { d: `M${x} ${34 - 14 * lines.length}V34` }), ...texts];
}

function background(ticks) {
  const closed = plan.machines.flatMap((machine, row) =>
    (plan.closed[machine.calendar] ?? []).filter(isInView).map((span) => box(span, row, ROW)),
  );
  const uprights = ticks.map(({ x }) => `M${x} 0V${chartHeight}`);
  const levels = plan.machines.map((_, row) => `M0 ${middleOf(row) + ROW / 2}H${view.width}`);
  return [svg("path", { d: closed.join(""), fill: CLOSED }), svg("path", { d: [...uprights, ...levels].join(""), class: "rule" })];
}

function bars(shown, kind) {
  const paths = new Map();
  const add = (fill, outlined, outline) => {
    const key = `${fill} ${outlined}`;
    if (!paths.has(key)) paths.set(key, { fill, class: kind === "picked" ? kind : outlined ? "outlined" : "", d: "" });
    paths.get(key).d += outline;
  };
  for (const { work, setUp, row, fill } of shown) {
    for (const span of (setUp ?? []).filter(isInView)) add(SET_UP, false, box(span, row, BAR / 3));
    for (const span of work.filter(isInView)) add(fill, pixelsOf(span).width >= OUTLINED_FROM, box(span, row, BAR));
  }
  const group = svg("g", kind === "faded" ? { class: kind } : {}, ...[...paths.values()].map((path) => svg("path", path)));
  for (const label of shown.map(labelOf)) if (label) group.append(label);
  return group;
}

// On the widest part of a bar, write the job and its operation, the job alone, or the job on end: the first that fits.
function labelOf({ work, job, name, row, colour }) {
  const widest = work.filter(isInView).map(pixelsOf).sort((a, b) => b.width - a.width)[0];
  if (!widest || widest.width < ON_END.width) return null;
  const texts = name ? [`${job.name} · ${name}`, job.name] : [job.name];
  const text = texts.find((each) => LETTER * each.length + 2 <= widest.width);
  if (!text && ON_END.letter * job.name.length > BAR) return null;
  const ink = plan.bands[job.band]?.ink ?? "black";
  const transform = `translate(${widest.left + widest.width / 2} ${middleOf(row)}) rotate(${text ? 0 : -90})`;
  return svg("text", { transform, dy: "0.36em", stroke: colour, style: `fill:${ink}`, class: text ? "" : "on-end" }, text ?? job.name);
}

function routeAndDates(job) {
  const links = job.route.slice(1).map((next, k) => {
    const last = job.route[k];
    return `M${pixelOf(last.end)} ${middleOf(last.row)}L${pixelOf(next.start)} ${middleOf(next.row)}`;
  });
  const drawn = [svg("path", { d: links.join(""), class: "link" })];
  let free = view.width; // where the name before this one must end
  for (const [name, time] of Object.entries(job.marks).sort((a, b) => b[1] - a[1])) {
    if (!isInView([time, time])) continue;
    const half = (LETTER * name.length) / 2 + 5;
    const x = Math.max(Math.min(pixelOf(time), free - half), half);
    drawn.push(svg("path", { d: `M${pixelOf(time)} ${HEADROOM}V${chartHeight}`, class: `mark ${name}` }));
    drawn.push(svg("text", { x, y: HEADROOM - 4, class: "mark-name" }, name));
    free = x - half;
  }
  return drawn;
}

function drawOnce() {
  chart.style.height = `${chartHeight}px`;
  plan.bands.forEach(({ colour }, k) => {
    const hatching = svg("path", { d: HATCHINGS[k], stroke: "black", "stroke-opacity": 0.55, "stroke-width": k === 1 ? 1.6 : 1 });
    const size = { width: 8, height: 8 };
    chart.firstChild.append(svg("pattern", { id: `band-${k}`, patternUnits: "userSpaceOnUse", ...size }, svg("rect", { fill: colour, ...size }), hatching));
  });
  const names = document.getElementById("machines");
  Object.assign(names.style, { paddingTop: `${HEADROOM}px`, lineHeight: `${ROW}px` });
  names.append(...plan.machines.map(({ name }) => Object.assign(html("div", name), { title: name })));

  const keys = plan.bands.map(({ label }, k) => [`url(#band-${k})`, label]);
  if (keys.length && plan.jobs.some((job) => job.band === null)) keys.push([UNDATED, "no due date"]);
  if (operations.some((each) => each.setUp)) keys.push([SET_UP, "set-up"]);
  if (plan.closed.some((spans) => spans.length)) keys.push([CLOSED, scale.shortens ? "closed (shortened where all are)" : "closed"]);
  const entries = keys.map(([fill, label]) => html("span", svg("svg", {}, svg("rect", { fill, width: 22, height: 14 })), label));
  document.getElementById("legend").append(...(plan.bands.length ? [html("span", "Chance of being on time:")] : []), ...entries);
}
