"use strict";

const ROWS_ON_SCREEN = 15;
const ROWS_IN_PRINT = 250;
const LONG_TEXT = 24;

const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function figure(number, digits) {
  if (number === null) return "\u2013";
  const rounded = Number(number.toFixed(digits)) + 0; // Adding 0 turns -0 into 0.
  return rounded.toLocaleString("en", { minimumFractionDigits: digits });
}

// Cells are set through textContent, so a label is never read as markup.
function makeSearchable(root) {
  const { columns, rows } = JSON.parse(root.querySelector("script").textContent);
  const [search, body, count, previous, next] = ["input", "tbody", ".pages span", ".previous", ".next"]
    .map((selector) => root.querySelector(selector));
  const isText = (place) => columns[place].decimals === null;
  const texts = new Map(rows.map((row) => [row, fold(row.filter((_, place) => isText(place)).join(" "))]));
  let found = rows;
  let first = 0;

  const formatted = (cell, place) => (isText(place) ? cell : figure(cell, columns[place].decimals));

  function draw(start = first, most = ROWS_ON_SCREEN) {
    const shown = found.slice(start, start + most);
    body.replaceChildren();
    for (const row of shown) {
      const line = body.insertRow();
      row.forEach((cell, place) => {
        const element = line.insertCell();
        element.appendChild(document.createElement("div")).textContent = formatted(cell, place);
        if (isText(place)) element.className = cell.length > LONG_TEXT ? "words long" : "words";
      });
    }
    const [from, to, all] = [start + 1, start + shown.length, found.length].map((n) => n.toLocaleString("en"));
    const filter = search.value.trim() && ` that match \u201c${search.value.trim()}\u201d`;
    count.textContent = shown.length ? `Rows ${from} to ${to} of ${all}${filter}` : "Nothing matches.";
    previous.disabled = start === 0;
    next.disabled = start + most >= found.length;
    previous.hidden = next.hidden = found.length <= ROWS_ON_SCREEN;
  }

  function filter() {
    const words = fold(search.value).split(/\s+/);
    found = rows.filter((row) => words.every((word) => texts.get(row).includes(word)));
    first = 0;
    draw();
  }

  function sortBy(place, header) {
    const sign = header.ariaSort === "ascending" ? -1 : 1;
    for (const each of header.parentNode.children) each.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = isText(place) ? new Intl.Collator("en").compare : (a, b) => a - b;
    // Missing figures go last, whichever way the rest run.
    rows.sort(({ [place]: a }, { [place]: b }) => (a === null) - (b === null) || sign * compare(a, b));
    filter();
  }

  columns.forEach(({ title }, place) => {
    const header = root.querySelector("thead tr").appendChild(document.createElement("th"));
    if (isText(place)) header.className = "words";
    const button = header.appendChild(document.createElement("button"));
    button.textContent = title;
    button.addEventListener("click", () => sortBy(place, header));
  });
  search.addEventListener("input", filter);
  previous.addEventListener("click", () => draw((first -= ROWS_ON_SCREEN)));
  next.addEventListener("click", () => draw((first += ROWS_ON_SCREEN)));
  addEventListener("beforeprint", () => draw(0, ROWS_IN_PRINT));
  addEventListener("afterprint", () => draw());
  root.querySelector("input").hidden = rows.length <= ROWS_ON_SCREEN / 2;
  draw();
}

document.querySelectorAll(".searchable").forEach(makeSearchable);
