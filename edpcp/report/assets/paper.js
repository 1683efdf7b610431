// The chart on paper. It is drawn again at the paper's width, and cut into sheets that each have the heading, the legend
// and the axis. Nothing is scaled, and no sheet is split, so each row stays beside its machine's name.
"use strict";

const PAPER_WIDTH = 550; // pixels, beside the names; it fits A4 and Letter
const ROWS_ON_A_SHEET = 20;

function copyOf(selector) {
  const copy = document.querySelector(selector).cloneNode(true);
  copy.removeAttribute("id");
  return copy;
}

function sheetOf(first, count) {
  const [names, bars] = [copyOf("#machines"), copyOf("#chart")];
  names.replaceChildren(...[...names.children].slice(first, first + count));
  const [top, height] = [first * ROW, HEADROOM + count * ROW];
  bars.setAttribute("viewBox", `0 ${top} ${PAPER_WIDTH} ${height}`);
  bars.style.height = `${height}px`;
  if (first) bars.append(svg("rect", { y: top - 1, width: PAPER_WIDTH, height: HEADROOM + 1, fill: "white" })); // over the row above
  const gantt = html("div", copyOf("#axis"), names, bars);
  gantt.className = "gantt";
  gantt.style.setProperty("--width", `${PAPER_WIDTH}px`);
  return html("div", copyOf("#schedule > h2"), copyOf("#legend"), gantt);
}

function drawForPaper() {
  const onScreen = view.width;
  draw(PAPER_WIDTH);
  const rows = plan.machines.length;
  const count = Math.ceil(rows / Math.ceil(rows / ROWS_ON_A_SHEET));
  const firsts = multiples(count, 0, rows - 1);
  byId("sheets").replaceChildren(...firsts.map((first) => sheetOf(first, Math.min(count, rows - first))));
  draw(onScreen);
}

// Print only these lists of work.
function printLists(lists) {
  const marked = [document.body, ...lists];
  for (const each of marked) each.classList.add("lists-only");
  addEventListener("afterprint", () => marked.forEach((each) => each.classList.remove("lists-only")), { once: true });
  print();
}

whenPrinted(drawForPaper);
byId("print-lists")?.addEventListener("click", () => printLists(document.querySelectorAll("#lists details")));
for (const button of document.querySelectorAll("#lists details button")) button.onclick = () => printLists([button.closest("details")]);
