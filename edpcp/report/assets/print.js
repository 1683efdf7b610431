// Preparing any page for the printer.
"use strict";

// An interval in brackets, or a short word with a hyphen, such as a date, a range or a flag.
const UNBROKEN = /(?<!\S)(?=\S{1,30}(?!\S))(\([-\d.,]+ to [-\d.,]+\)\*?|\S*-\S+)/;

// Browsers tell of printing in two ways, and some previews use only the second.
function whenPrinted(prepare) {
  addEventListener("beforeprint", prepare);
  matchMedia("print").addEventListener("change", ({ matches }) => matches && prepare());
}

function openFoldedParts() {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const part of folded) part.open = true;
  addEventListener("afterprint", () => folded.forEach((part) => (part.open = false)), { once: true });
}

// A line may break at any hyphen, and no style forbids only that.
function keepWordsWhole() {
  for (const element of document.querySelectorAll("p, code, td")) {
    for (const node of [...element.childNodes].filter((each) => each instanceof Text && UNBROKEN.test(each.data))) {
      const whole = (word) => Object.assign(document.createElement("span"), { className: "whole", textContent: word });
      node.replaceWith(...node.data.split(UNBROKEN).map((part, k) => (k % 2 ? whole(part) : part)));
    }
  }
}

whenPrinted(openFoldedParts);
whenPrinted(keepWordsWhole);
