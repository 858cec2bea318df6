// Every table sorts by a click on a heading, and each longer one gets a filter.

import { element } from "./elements.js";

const FEWEST_TO_FILTER = 5;
const NUMBER = /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?( \S+)?$/;
const words = new Intl.Collator("en", { numeric: true });

// Numbers come before words, and empty cells last whichever way it goes.
function sort(table, heading) {
  const way = heading.ariaSort === "ascending" ? -1 : 1, body = table.tBodies[0];
  for (const each of heading.parentElement.cells) each.ariaSort = null;
  heading.ariaSort = way > 0 ? "ascending" : "descending";
  const rows = [...body.rows].map((row) => {
    const text = row.cells[heading.cellIndex]?.textContent.trim() ?? "";
    return { row, text, number: NUMBER.test(text) ? parseFloat(text) : null };
  });
  const order = (a, b) => (a.number != null && b.number != null ? a.number - b.number : (a.number == null) - (b.number == null) || words.compare(a.text, b.text));
  rows.sort((a, b) => !a.text - !b.text || way * order(a, b));
  body.replaceChildren();
  rows.forEach(({ row }) => body.append(row));
}

function addFilter(table) {
  const input = Object.assign(element("input"), { type: "search", placeholder: "Filter", ariaLabel: "Filter the table" }), count = element("span");
  let rows = null;
  input.oninput = () => {
    rows ??= [...table.tBodies[0].rows].map((row) => [row, [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase()]);
    const wanted = input.value.toLowerCase().split(/\s+/);
    for (const [row, text] of rows) row.hidden = !wanted.every((word) => text.includes(word));
    count.textContent = input.value ? `${rows.filter(([row]) => !row.hidden).length} of ${rows.length} rows` : "";
  };
  table.parentElement.before(element("div", "filter", input, count));
}

export function reveal(row) {
  if (row.hidden) {
    const input = row.closest(".table").previousElementSibling.querySelector("input");
    input.value = "";
    input.oninput();
  }
  row.scrollIntoView({ block: "center" });
}

export function enableTables() {
  for (const table of document.querySelectorAll("table")) {
    if (table.tBodies[0].childElementCount < FEWEST_TO_FILTER && !table.dataset.kind && !table.dataset.layer) continue;
    if (!table.closest(".line")) addFilter(table);
    for (const heading of table.tHead.rows[0].cells) heading.tabIndex = 0;
  }
  const onUse = ({ target }) => target.matches("th") && sort(target.closest("table"), target);
  addEventListener("click", onUse);
  addEventListener("keydown", (event) => event.key === "Enter" && onUse(event));
}
