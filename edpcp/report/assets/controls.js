// What the chart does at a click, a drag, a key or a search.

const ZOOM_STEP = 1.6;
const PAN_STEP = 0.2; // of the view
const DEEPEST = 1e-6; // of the whole plan, in view
const CLICK_WITHIN = 5; // pixels; a pointer that goes further drags
const NEAR = 4; // pixels; a thin bar can be hit from this far
const SCROLL_LASTS = 400; // milliseconds; until then, the wheel goes on scrolling the page

const byId = (id) => document.getElementById(id);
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

// The view may reach as far as the plan, or the dates of the job that is followed.
function limits() {
  const dates = view.followed ? around([whole.from, whole.to, ...datesOf(view.followed)], 0.04) : whole;
  return { ...dates, span: dates.to - dates.from };
}

function show(from, to) {
  const most = limits();
  const span = Math.min(to - from, most.span);
  view.from = Math.min(Math.max(from, most.from), most.to - span);
  view.to = view.from + span;
  byId("tooltip").hidden = true;
  redraw();
}

function zoom(factor, pixel = view.width / 2) {
  const [fixed, shrink] = [timeAt(pixel), Math.max(1 / factor, (DEEPEST * limits().span) / (view.to - view.from))];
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

function describe(operation, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !operation;
  chart.classList.toggle("over-a-bar", Boolean(operation));
  if (!operation) return;
  const own = [
    ["Operation", operation.name],
    ["Machine", operation.machine.name],
    ["Set-up", operation.setUpTime],
    ...plan.headers.map((header, k) => [header, operation.times[k]]),
    ["Mean duration", operation.duration],
  ];
  tooltip.replaceChildren(html("strong", operation.job.name), tableOf(null, [...own.filter(([, text]) => text), ...operation.job.facts]));
  const beside = (pointer, size, room) => Math.max(0, pointer + 14 + size <= room ? pointer + 14 : pointer - 14 - size);
  Object.assign(tooltip.style, { left: 0, top: 0 }); // so that the window's edge does not squeeze it while it is measured
  const left = beside(event.clientX, tooltip.offsetWidth, document.documentElement.clientWidth);
  Object.assign(tooltip.style, { left: `${left}px`, top: `${beside(event.clientY, tooltip.offsetHeight, innerHeight)}px` });
}

// Follow a job, or with null, none.
function follow(job) {
  Object.assign(view, { followed: job, picked: job && new Set([job]) });
  const panel = byId("route");
  panel.hidden = !job;
  show(view.from, view.to);
  if (!job) return;
  const named = job.route.some((each) => each.name);
  const cells = (operation, rest) => (named ? [operation, ...rest] : rest);
  const rows = job.route.map((each) => cells(each.name, [each.machine.name, ...each.times]));
  const route = html("div", rows.length ? tableOf(cells("Operation", ["Machine", ...plan.headers]), rows) : "The plan gives up on this job.");
  route.className = "figures";
  const close = Object.assign(html("button", "Close"), { onclick: forget });
  panel.replaceChildren(close, html("h3", job.name), html("p", job.facts.map((pair) => pair.join(" ")).join("  ·  ")), route);
}

function forget() {
  byId("search").value = byId("found").textContent = "";
  follow(null);
}

function goTo(job) {
  follow(job);
  const { from, to } = around([...job.route.flatMap((each) => [each.begins, each.end]), ...datesOf(job)], 0.04);
  show(from, to);
  byId("schedule").scrollIntoView();
}

// Pick out the jobs whose names hold the text. Follow one that is the only match, or on Enter, the best.
function search(entered) {
  const text = byId("search").value.trim().toLowerCase();
  const matches = text ? plan.jobs.filter((job) => job.name.toLowerCase().includes(text)) : [];
  byId("found").textContent = text && `${matches.length || "No"} job${matches.length === 1 ? "" : "s"}`;
  if (matches.length === 1 || (entered && matches.length)) {
    goTo(matches.find((job) => job.name.toLowerCase() === text) ?? matches[0]);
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

// The wheel zooms, but never traps the page: it scrolls on while it is moving, and where the chart can shrink no more.
function listenToTheWheel() {
  let scrolled = -Infinity;
  addEventListener("scroll", () => {
    scrolled = performance.now();
    describe(null);
  });
  const turn = (event) => {
    const pixels = (delta) => delta * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const smallest = event.deltaY > 0 && view.to - view.from >= 0.999 * limits().span;
    if (!sideways && !event.ctrlKey && (smallest || performance.now() - scrolled < SCROLL_LASTS)) return;
    event.preventDefault();
    if (sideways) pan(pixels(event.deltaX));
    else zoom(ZOOM_STEP ** (-pixels(event.deltaY) / 200), placeOf(event).x);
  };
  chart.addEventListener("wheel", turn, { passive: false });
}

function listenToKeysAndButtons() {
  const zoomIn = () => zoom(ZOOM_STEP);
  const zoomOut = () => zoom(1 / ZOOM_STEP);
  const keys = {
    ArrowLeft: () => pan(-PAN_STEP * view.width),
    ArrowRight: () => pan(PAN_STEP * view.width),
    "+": zoomIn,
    "=": zoomIn,
    "-": zoomOut,
    Escape: forget,
  };
  chart.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  byId("zoom-in").onclick = zoomIn;
  byId("zoom-out").onclick = zoomOut;
  byId("fit").onclick = () => show(whole.from, whole.to);
  byId("search").oninput = () => search(false);
  byId("search").onkeydown = (event) => {
    if (event.key === "Enter") search(true);
  };
  byId("print-lists").onclick = () => {
    document.body.classList.add("lists-only");
    addEventListener("afterprint", () => document.body.classList.remove("lists-only"), { once: true });
    print();
  };
  document.addEventListener("click", ({ target }) => {
    const job = target.matches("button.job") && jobsByName.get(target.textContent);
    if (!job) return;
    forget();
    goTo(job);
  });
}

drawOnce();
draw();
listenToPointers();
listenToTheWheel();
listenToKeysAndButtons();
new ResizeObserver(redraw).observe(chart);
