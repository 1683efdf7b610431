// Sorting tables.
"use strict";

const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

// A column with keys sorts by them, with its blank cells last. Any other sorts by its text.
function sortBy(header) {
  const table = header.closest("table");
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const cells = [...table.tBodies[0].rows].map((row) => row.cells[header.cellIndex]);
  const keyed = cells.filter((cell) => "key" in cell.dataset);
  const blank = cells.filter((cell) => !("key" in cell.dataset));
  const sorted = keyed.length
    ? [...keyed.sort((a, b) => sign * (a.dataset.key - b.dataset.key)), ...blank]
    : cells.sort((a, b) => sign * naturalOrder(a.textContent, b.textContent));
  table.tBodies[0].replaceChildren();
  for (const cell of sorted) table.tBodies[0].append(cell.parentElement);
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  table.parentElement.scrollTop = 0;
}

for (const header of document.querySelectorAll(".sortable th")) {
  const button = document.createElement("button");
  button.append(...header.childNodes);
  header.append(button);
  header.addEventListener("click", () => sortBy(header));
}
