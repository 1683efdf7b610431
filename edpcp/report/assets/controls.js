// What the chart does at a click, a drag, a key or a search.

const ZOOM_STEP = 1.6;
const PAN_STEP = 0.2; // of the view
const DEEPEST = 1e-6; // of the whole plan, in view
const CLICK_WITHIN = 5; // pixels; a pointer that goes further drags
const NEAR = 4; // pixels; a thin bar can be hit from this far
const LEAST_WORK = 40; // pixels, that a job's bars keep when the view widens to show its dates
const BRIEF_LABEL = 60; // letters, in the tooltip and above the chart
const LABELS_IN_VIEW = 2; // of a followed job, above the chart; all are below it

const jobsByName = new Map(plan.jobs.map((job) => [job.name, job]));
let drawing = false;

function redraw() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    draw();
  });
}

function show(from, to) {
  const span = Math.min(to - from, reach.to - reach.from);
  view.from = Math.min(Math.max(from, reach.from), reach.to - span);
  view.to = view.from + span;
  byId("tooltip").hidden = true;
  redraw();
}

function zoom(factor, pixel = view.width / 2) {
  const [fixed, shrink] = [timeAt(pixel), Math.max(1 / factor, (DEEPEST * (reach.to - reach.from)) / (view.to - view.from))];
  show(fixed - (fixed - view.from) * shrink, fixed + (view.to - fixed) * shrink);
}

function pan(pixels) {
  show(timeAt(pixels), timeAt(view.width + pixels));
}

function placeOf(event) {
  const frame = chart.getBoundingClientRect();
  return { x: event.clientX - frame.left, y: event.clientY - frame.top };
}

function operationAt({ x, y }) {
  const machine = plan.machines[Math.floor((y - HEADROOM) / ROW)];
  let [nearest, least] = [null, NEAR];
  for (const operation of machine?.operations ?? []) {
    const spans = [...(operation.setUp ?? []), ...operation.work];
    const distance = Math.min(...spans.map(([from, to]) => Math.max(pixelOf(from) - x, x - pixelOf(to), 0)));
    if (distance < least) [nearest, least] = [operation, distance];
  }
  return nearest;
}

function tableOf(header, rows) {
  const line = (cells, tags) => html("tr", ...cells.map((cell, k) => html(tags(k), cell)));
  if (!header) return html("table", ...rows.map((cells) => line(cells, (k) => (k ? "td" : "th"))));
  return html("table", line(header, () => "th"), ...rows.map((cells) => line(cells, () => "td")));
}

const clipped = (text) => (text.length > BRIEF_LABEL ? `${[...text].slice(0, BRIEF_LABEL - 1).join("")}…` : text);
const captioned = ([caption, text]) => html("span", html("small", html("bdi", caption)), " ", html("bdi", text));

function describe(operation, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !operation;
  chart.classList.toggle("over-a-bar", Boolean(operation));
  if (!operation) return;
  const labels = new Map([...operation.job.labels, ...operation.labels]);
  const own = [
    ["Operation", operation.name],
    ...[...labels].map((label) => label.map(clipped)),
    [plan.place, operation.place],
    ["Set-up", operation.setUpTime],
    ...plan.headers.map((header, k) => [header, operation.times[k]]),
    ["Mean duration", operation.duration],
  ];
  tooltip.replaceChildren(html("strong", html("bdi", operation.job.name)), tableOf(null, [...own.filter(([, text]) => text), ...operation.job.facts]));
  const beside = (pointer, size, room) => Math.max(0, pointer + 14 + size <= room ? pointer + 14 : pointer - 14 - size);
  Object.assign(tooltip.style, { left: 0, top: 0 }); // so that the window's edge does not squeeze it while it is measured
  const left = beside(event.clientX, tooltip.offsetWidth, document.documentElement.clientWidth);
  Object.assign(tooltip.style, { left: `${left}px`, top: `${beside(event.clientY, tooltip.offsetHeight, innerHeight)}px` });
}

// Follow a job, or with null, none. Its main facts stay in view above the chart, which must not move under the pointer.
function follow(job) {
  Object.assign(view, { followed: job, picked: job && new Set([job]) });
  const top = chart.getBoundingClientRect().top;
  byId("followed").hidden = byId("route").hidden = !job;
  if (job) {
    const close = Object.assign(html("button", "Close"), { onclick: forget });
    const facts = job.facts.filter(([label]) => label !== "Release").map(captioned);
    const brief = job.labels.slice(0, LABELS_IN_VIEW).map((label) => captioned(label.map(clipped)));
    byId("followed").replaceChildren(close, html("strong", html("bdi", job.name)), ...brief, ...facts);
    byId("route").replaceChildren(html("h3", html("bdi", job.name)), html("p", ...job.labels.map(captioned)), html("p", job.facts[0].join(" ")), routeTable(job));
  }
  scrollBy(0, chart.getBoundingClientRect().top - top);
  redraw();
}

function routeTable(job) {
  const named = job.route.some((each) => each.name);
  const cells = (operation, rest) => (named ? [operation, ...rest] : rest);
  const headers = [...new Set(job.route.flatMap((each) => each.labels.map(([header]) => header)))];
  const wrapped = (text = "") => Object.assign(html("div", html("bdi", text)), { className: "label" });
  const labels = (operation) => headers.map((header) => wrapped(new Map(operation.labels).get(header)));
  const rows = job.route.map((each) => cells(each.name, [each.place, ...each.times, ...labels(each)]));
  const header = cells("Operation", [plan.place, ...plan.headers, ...headers.map(wrapped)]);
  const table = html("div", rows.length ? tableOf(header, rows) : "This job is not run.");
  table.className = "figures";
  return table;
}

function forget() {
  byId("search").value = byId("found").textContent = "";
  follow(null);
}

// Show a job's route and its promise, and those of its other dates that leave its bars wide enough to see.
function goTo(job) {
  follow(job);
  const times = job.route.length ? job.route.flatMap((each) => [each.begins, each.end]) : datesOf(job);
  if ("promise" in job.marks) times.push(job.marks.promise);
  const work = job.route.flatMap((each) => each.work).reduce((sum, [from, to]) => sum + to - from, 0);
  const length = (all) => Math.max(...all) - Math.min(...all);
  const longest = Math.max(1.5 * length(times), (work * view.width) / LEAST_WORK);
  for (const date of datesOf(job).reverse()) if (length([...times, date]) <= longest) times.push(date);
  const { from, to } = around(times, 0.04);
  show(from, to);
}

// Bring the chart into view, and with it the row on which a job begins.
function scrollToRoute(job) {
  byId("schedule").scrollIntoView();
  const below = chart.getBoundingClientRect().top + middleOf(job.route[0]?.row ?? 0) + ROW - innerHeight;
  if (below > 0) scrollBy(0, below + innerHeight / 3);
}

// Return the texts by which a job is found: its name, its labels and those of its operations.
function textsOf(job) {
  return [job.name, ...[job, ...job.route].flatMap((each) => each.labels.map(([, text]) => text))];
}

// Pick out the jobs that hold the text. Follow one that has just this name or is the only match; on Enter, the first.
function search(entered) {
  const typed = byId("search").value.trim();
  const text = typed.toLowerCase();
  const matches = text ? plan.jobs.filter((job) => textsOf(job).some((each) => each.toLowerCase().includes(text))) : [];
  const named = jobsByName.get(typed) ?? matches.find((job) => job.name.toLowerCase() === text);
  const chosen = named ?? (entered || matches.length === 1 ? matches[0] : null);
  byId("found").textContent = text && `${matches.length || "No"} job${matches.length === 1 ? "" : "s"}`;
  if (chosen) {
    goTo(chosen);
    if (entered || matches.length === 1) scrollToRoute(chosen);
    else byId("schedule").scrollIntoView(); // More of the name may follow, so the search box stays in view.
    return;
  }
  follow(null);
  view.picked = text ? new Set(matches) : null;
  if (text) show(whole.from, whole.to);
}

function listenToPointers() {
  const pointers = new Map(); // where each one that is down was last
  let travelled = 0;
  chart.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
    chart.setPointerCapture(event.pointerId);
  });
  chart.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
    if (!before) return describe(operationAt(now), event);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (place) => Math.max(Math.hypot(place.x - other.x, place.y - other.y), 1);
    if (other) zoom(apart(now) / apart(before), other.x);
    else pan(before.x - now.x);
    travelled += Math.hypot(now.x - before.x, now.y - before.y);
    pointers.set(event.pointerId, now);
  });
  chart.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || travelled > CLICK_WITHIN) return;
    const job = operationAt(placeOf(event))?.job;
    const next = job && job !== view.followed ? job : null;
    forget();
    follow(next);
  });
  chart.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  chart.addEventListener("pointerleave", () => describe(null));
}

// The wheel scrolls the page. With Ctrl it zooms, which is also how a touchpad sends a pinch.
function listenToTheWheel() {
  addEventListener("scroll", () => describe(null));
  const turn = (event) => {
    const pixels = (delta) => delta * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    if (event.ctrlKey || event.metaKey) zoom(ZOOM_STEP ** (-pixels(event.deltaY) / 200), placeOf(event).x);
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(pixels(event.deltaX));
    else return;
    event.preventDefault();
  };
  chart.addEventListener("wheel", turn, { passive: false });
}

// The keys work whenever the chart is in view, unless a text box or a table has the focus.
function listenToKeysAndButtons() {
  const zoomIn = () => zoom(ZOOM_STEP);
  const zoomOut = () => zoom(1 / ZOOM_STEP);
  const showAll = () => show(whole.from, whole.to);
  const keys = {
    ArrowLeft: () => pan(-PAN_STEP * view.width),
    ArrowRight: () => pan(PAN_STEP * view.width),
    "+": zoomIn,
    "=": zoomIn,
    "-": zoomOut,
    0: showAll,
    Escape: forget,
  };
  document.addEventListener("keydown", (event) => {
    const { top, bottom } = chart.getBoundingClientRect();
    const isTaken = event.target.matches("input, .figures") || event.ctrlKey || event.metaKey || event.altKey;
    if (!keys[event.key] || isTaken || bottom < 0 || top > innerHeight) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("zoom-in").onclick = zoomIn;
  byId("zoom-out").onclick = zoomOut;
  byId("fit").onclick = showAll;
  byId("search").oninput = () => search(false);
  byId("search").onkeydown = (event) => {
    if (event.key === "Enter") search(true);
    if (event.key === "Escape") forget();
  };
}

// A job's name in a table is a link to the chart, so the browser's Back returns to the table.
function listenToLinks() {
  const open = (job) => {
    forget();
    goTo(job);
    scrollToRoute(job);
  };
  document.addEventListener("click", ({ target }) => {
    const job = target.matches("button.job") && jobsByName.get(target.textContent);
    if (!job) return;
    history.pushState({ job: job.name }, "");
    open(job);
  });
  addEventListener("popstate", ({ state }) => (jobsByName.has(state?.job) ? open(jobsByName.get(state.job)) : forget()));
}

drawOnce();
draw();
listenToPointers();
listenToTheWheel();
listenToKeysAndButtons();
listenToLinks();
new ResizeObserver(redraw).observe(chart);
