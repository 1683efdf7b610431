// Drawing the Gantt chart. Only what is in view is drawn, and bars of one look share a path, so size costs little.
// Names come from the user's table: they reach the page as text nodes, and never as markup.

const plan = JSON.parse(document.getElementById("plan").textContent);
const byId = (id) => document.getElementById(id);
const chart = byId("chart");

// Sizes, in pixels:
const ROW = plan.machines.length > 12 ? 28 : 38;
const BAR = 0.72 * ROW;
const HEADROOM = 16; // for the names of a followed job's dates
const ON_END = { width: 10, letter: 5.8 }; // of a label that stands on end
const THINNEST = 0.7;
const OUTLINED_FROM = 2.5;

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
    Object.assign(operation, { work: placed(operation.work), setUp: placed(operation.setUp), labels: operation.labels ?? [] });
    const [start, end] = [operation.work[0][0], operation.work.at(-1)[1]];
    const colour = plan.bands.length ? (plan.bands[job.band]?.colour ?? UNDATED) : JOB_COLOURS[operation.job % JOB_COLOURS.length];
    const fill = job.band === null ? colour : `url(#band-${job.band})`;
    Object.assign(operation, { job, machine, row, start, end, colour, fill, begins: operation.setUp?.[0][0] ?? start });
    operation.place ??= machine.name;
    if (!operation.isEcho) job.route.push(operation);
  }
});
for (const job of plan.jobs) job.route.sort((a, b) => a.start - b.start || a.end - b.end);

const operations = plan.machines.flatMap((machine) => machine.operations);
const reach = reachOfThePlan();
const whole = operations.length ? within(reach, around(operations.flatMap((each) => [each.begins, each.end]))) : reach;
// `picked` is a set of jobs that stand out, or null. The `followed` one also shows its route and its dates.
const view = { ...whole, width: 1, picked: null, followed: null };

function datesOf(job) {
  return Object.values(job.marks);
}

// The view stays near the plan, however far off a due date is; and within the time for which the closed hours are known.
function reachOfThePlan() {
  if (plan.known) return { from: scale.place(plan.known[0]), to: scale.place(plan.known[1]) };
  const dates = plan.jobs.flatMap((job) => (job.route.length ? [job.marks.release, job.marks.promise ?? job.route[0].end] : datesOf(job)));
  const { from, to } = around([...dates, ...operations.flatMap((each) => [each.begins, each.end])], 0.04);
  return { from, to: to + (to - from) };
}

function within(limits, { from, to }) {
  return { from: Math.max(from, limits.from), to: Math.min(to, limits.to) };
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

function draw(width = chart.getBoundingClientRect().width) {
  view.width = width || view.width;
  const axis = axisInView();
  const shown = operations.filter((each) => isInView([each.begins, each.end]));
  const picked = view.picked ? shown.filter((each) => view.picked.has(each.job)) : [];
  const others = view.picked ? shown.filter((each) => !view.picked.has(each.job)) : shown;
  chart.replaceChildren(
    ...background(axis.lines),
    bars(others, view.picked ? "faded" : ""),
    ...(view.followed ? routeAndDates(view.followed) : []),
    bars(picked, "picked"),
  );
  byId("axis").replaceChildren(...axisDrawing(axis));
}

function background(lines) {
  const closed = plan.machines.flatMap((machine, row) =>
    (plan.closed[machine.calendar] ?? []).filter(isInView).map((span) => box(span, row, ROW)),
  );
  const uprights = lines.map((x) => `M${x} 0V${chartHeight}`);
  const levels = plan.machines.map((_, row) => `M0 ${middleOf(row) + ROW / 2}H${view.width}`);
  return [svg("path", { d: closed.join(""), fill: CLOSED, class: "closed" }), svg("path", { d: [...uprights, ...levels].join(""), class: "rule" })];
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

// On the widest part of a bar, write the job and its operation, the job alone, its short name, or that on end: the first that fits.
function labelOf({ work, job, name, row, colour }) {
  const widest = work.filter(isInView).map(pixelsOf).sort((a, b) => b.width - a.width)[0];
  if (!widest || widest.width < ON_END.width) return null;
  const texts = [name ? `${job.name} · ${name}` : job.name, job.name, job.short];
  const text = texts.find((each) => LETTER * each.length + 2 <= widest.width);
  if (!text && ON_END.letter * job.short.length > BAR) return null;
  const ink = plan.bands[job.band]?.ink ?? "black";
  const transform = `translate(${widest.left + widest.width / 2} ${middleOf(row)}) rotate(${text ? 0 : -90})`;
  return svg("text", { transform, dy: "0.36em", stroke: colour, style: `fill:${ink}`, class: text ? "" : "on-end" }, text ?? job.short);
}

function routeAndDates(job) {
  const links = job.route.slice(1).map((next, k) => {
    const last = job.route[k];
    return `M${pixelOf(last.end)} ${middleOf(last.row)}L${pixelOf(next.start)} ${middleOf(next.row)}`;
  });
  const drawn = [svg("path", { d: links.join(""), class: "link" })];
  // A date that is out of view is named at the edge, with an arrow. Names are laid out from the right.
  const marks = Object.entries(job.marks).sort((a, b) => b[1] - a[1]);
  const texts = marks.map(([name, time]) => (time < view.from ? `← ${name}` : time > view.to ? `${name} →` : name));
  const widths = texts.map((text) => widthOf(text) + 8);
  let [free, needed] = [view.width, widths.reduce((a, b) => a + b)];
  marks.forEach(([name, time], k) => {
    needed -= widths[k];
    const x = Math.max(Math.min(pixelOf(time), free - widths[k] / 2), needed + widths[k] / 2);
    if (isInView([time, time])) drawn.push(svg("path", { d: `M${pixelOf(time)} ${HEADROOM}V${chartHeight}`, class: `mark ${name}` }));
    drawn.push(svg("text", { x, y: HEADROOM - 4, class: "mark-name" }, texts[k]));
    free = x - widths[k] / 2;
  });
  return drawn;
}

function drawOnce() {
  chart.style.height = `${chartHeight}px`;
  plan.bands.forEach(({ colour }, k) => {
    const hatching = svg("path", { d: HATCHINGS[k], stroke: "black", "stroke-opacity": 0.55, "stroke-width": k === 1 ? 1.6 : 1 });
    const size = { width: 8, height: 8 };
    byId("hatchings").append(svg("pattern", { id: `band-${k}`, patternUnits: "userSpaceOnUse", ...size }, svg("rect", { fill: colour, ...size }), hatching));
  });
  byId("machines").style.paddingTop = `${HEADROOM}px`;
  for (const name of byId("machines").children) name.style.height = `${ROW}px`;

  const keys = plan.bands.map(({ label }, k) => [`url(#band-${k})`, label]);
  if (keys.length && plan.jobs.some((job) => job.band === null)) keys.push([UNDATED, "no due date"]);
  if (operations.some((each) => each.setUp)) keys.push([SET_UP, "set-up"]);
  if (plan.closed.some((spans) => spans.length)) keys.push([CLOSED, scale.shortens ? "closed (shortened where all are)" : "closed"]);
  const entries = keys.map(([fill, label]) => html("span", svg("svg", {}, svg("rect", { fill, width: 22, height: 14 })), label));
  byId("legend").append(...(plan.bands.length ? [html("span", plan.legend)] : []), ...entries);
}
