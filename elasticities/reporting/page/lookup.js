// The look-up. lookup.py packs its data, and report.js has `fold`, `figure` and the page size.

const UNBOUNDED = 2 ** 31 - 1;
const COLUMNS = ["importer", "good", "elasticity", "low", "high", "logShare", "flags"];
const RELATED_SHOWN = 12;

async function unpack(text, count) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let place = 0; place < letters.length; place++) packed[place] = letters.charCodeAt(place);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return Object.fromEntries(COLUMNS.map((name, number) => {
    const column = new Int32Array(count);
    for (let plane = 0; plane < 4; plane++) {
      const start = (4 * number + plane) * count;
      for (let row = 0; row < count; row++) column[row] |= bytes[start + row] << (8 * plane);
    }
    return [name, column];
  }));
}

// Text only ever goes in as text nodes, so a label is never read as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// `titles` that start with a space head figures, which are set to the right.
function plainTable(titles, rows) {
  const style = (place) => (titles[place].startsWith(" ") ? "" : titles[place] === "Description" ? "words long" : "words");
  const kept = [...titles.keys()].filter((place) => rows.some((row) => row[place] !== ""));
  const line = (tag, cells) => element("tr", {}, ...kept.map((place) =>
    element(tag, { className: style(place) }, element("div", {}, cells[place]))));
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, line("th", titles)), body));
}

function csvCell(cell) {
  if (typeof cell === "number") return Number.isFinite(cell) ? cell.toFixed(3) : cell < 0 ? "-inf" : "inf";
  const text = /^[=+\-@\t\r]/.test(cell) ? `'${cell}` : cell; // A spreadsheet would run it otherwise.
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

async function makeLookup(root) {
  const data = JSON.parse(root.querySelector("script").textContent);
  const table = await unpack(data.estimates, data.count);
  const [country, product] = root.querySelectorAll("input");
  const [status, answer, list, previous, next, save] = [".status", ".answer", ".list", ".previous", ".next", ".save"]
    .map((selector) => root.querySelector(selector));
  const { importers } = data;
  const goods = data.goods.map(([code, text, skipped]) => ({ code, text, skipped }));
  for (const each of importers) each.spellings = [each.code, each.label, ...each.names].map(fold);
  for (const each of goods) each.folded = fold(`${each.code} ${each.text}`);
  let found = [];
  let first = 0;

  function value(name, row) {
    const whole = table[name][row];
    return Math.abs(whole) === UNBOUNDED ? whole * Infinity : (whole + Math.sign(whole) / 2) / 10_000;
  }

  const shown = (name, row) => figure(value(name, row), 2);
  const importerOf = (row) => importers[table.importer[row]];
  const goodOf = (row) => goods[table.good[row]];
  const origin = (row) => data.origins[table.flags[row] >> data.flags.length];
  const flagsOf = (row) => data.flags.filter((_, bit) => table.flags[row] >> bit & 1);
  const has = (row, flag) => flagsOf(row).some(([name]) => name === flag);
  const largestFirst = (a, b) => table.importer[a] - table.importer[b] || table.logShare[b] - table.logShare[a];
  const words = (typed) => typed.split(/\s+/);
  const median = (sorted) => (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  const elasticities = (rows) => rows.map((row) => value("elasticity", row)).sort((a, b) => a - b);

  function rowsWhere(test) {
    const rows = [];
    for (let row = 0; row < data.count; row++) if (test(table.importer[row], table.good[row])) rows.push(row);
    return rows;
  }

  // An exact code or name wins, so that Niger is not also Nigeria.
  function matching(items, isExact, isNear) {
    const exact = items.map(isExact);
    return exact.includes(true) ? exact : items.map(isNear);
  }

  // Two or three capitals are a code, so that UK is not Ukraine. An absent country matches no other.
  function matchingImporters(typed) {
    const who = fold(typed);
    const isCode = /^[A-Z]{2,3}$/.test(typed);
    const hasCode = (each) => each.codes.includes(typed.toUpperCase());
    const isNear = (each) => hasCode(each) || each.spellings.some((name) => words(who).every((word) => name.includes(word)));
    return matching(importers, (each) => each.spellings.includes(who),
      isCode ? hasCode : (each) => !data.absent.includes(who) && isNear(each));
  }

  function matchingGoods(typed) {
    const digits = typed.replace(/[. ]/g, "");
    if (!/^\d+$/.test(digits)) {
      return matching(goods, (each) => fold(each.code) === typed, (each) => words(typed).every((word) => each.folded.includes(word)));
    }
    return matching(goods, ({ code }) => code === digits, ({ code }) => code.startsWith(digits) || digits.startsWith(code));
  }

  function choose(row) {
    [country.value, product.value] = [importerOf(row).label, goodOf(row).code];
    search();
    answer.focus();
  }

  function estimates(rows, withImporter) {
    const cells = rows.map((row) => [
      withImporter ? importerOf(row).label : "",
      element("button", { type: "button", className: "link", onclick: () => choose(row) }, goodOf(row).code),
      goodOf(row).text,
      ...["elasticity", "low", "high"].map((name) => shown(name, row)),
      has(row, "constraint_binds") ? "constraint" : origin(row)[0].replace("_", " "),
    ]);
    return plainTable(["Importer", "Good", "Description", " Elasticity", " Low", " High", "Source"], cells);
  }

  // Marks are placed between the 5th and 95th percentiles, and any beyond them sit at the ends.
  function strip(values, own) {
    const [low, high] = [0.05, 0.95].map((share) => values[Math.round(share * (values.length - 1))]);
    const [left, right] = [Math.min(low, own), Math.max(high, own)];
    if (right - left < 0.01) return "";
    const mark = (at, className) => {
      const made = element("i", { className });
      made.style.left = `${100 * Math.min(Math.max((at - left) / (right - left), 0), 1)}%`;
      return made;
    };
    const marks = element("div", { role: "img", ariaLabel: "This importer among the good's others" }, ...values.map((at) => mark(at, "")), mark(own, "own"));
    return element("div", { className: "strip" }, figure(left, 2), marks, figure(right, 2));
  }

  function amongImporters(row) {
    const values = elasticities(rowsWhere((_, good) => good === table.good[row]));
    if (values.length < 2) return [];
    if (data.alike) return [element("p", {}, data.alike)];
    const own = value("elasticity", row);
    const text = `The good's ${values.length} importers run from ${figure(values[0], 2)} to ${figure(values.at(-1), 2)}, ` +
      `with a median of ${figure(median(values), 2)}. ` +
      `More elastic than this one: ${values.filter((other) => other < own).length}.`;
    return [element("p", {}, text), strip(values, own)];
  }

  function relatedGoods(row) {
    const { code } = goodOf(row);
    for (const [name, digits] of /^\d+$/.test(code) ? [["heading", 4], ["chapter", 2]] : []) {
      const kin = goods.map((each) => each.code !== code && each.code.startsWith(code.slice(0, digits)));
      const rows = rowsWhere((importer, good) => importer === table.importer[row] && kin[good]);
      if (!rows.length) continue;
      const largest = rows.sort(largestFirst).slice(0, RELATED_SHOWN).sort((a, b) => table.good[a] - table.good[b]);
      return [element("h4", {}, `Its largest imports in the same ${name}`), estimates(largest, false)];
    }
    return [];
  }

  function ofPair(row) {
    const interval = ` with a 95% interval from ${shown("low", row)} to ${shown("high", row)}. `;
    return [
      element("h3", {}, `${importerOf(row).label}, good ${goodOf(row).code}`),
      element("p", { className: "description" }, goodOf(row).text),
      element("p", {}, element("strong", {}, shown("elasticity", row)), interval, origin(row)[1], ...flagsOf(row).map(([, text]) => ` ${text}`)),
      ...amongImporters(row),
      ...relatedGoods(row),
    ];
  }

  function ofImporter(importer) {
    const lines = data.lines.filter(([code]) => code === importer.code).map(([, good, text, tariff, share, elasticity, loss, source]) =>
      [good, text, figure(tariff, 1), figure(elasticity, 2), source, figure(loss, 0), figure(share, 1)]);
    const titles = ["Good", "Description", " Tariff, %", " Elasticity", "Source", " Loss, $", " Of the loss, %"];
    return [
      element("h3", {}, importer.label),
      element("p", {}, importer.brief),
      ...(lines.length ? [element("h4", {}, "Its costliest tariff lines"), plainTable(titles, lines)] : []),
      element("h4", {}, "Its goods, from the largest import"),
    ];
  }

  function whyNone(byImporter, byGood) {
    const wanted = goods.filter((_, place) => byGood[place]);
    if (!byImporter.includes(true)) return "No importer of this run has that name or code.";
    const hint = /^\d[\d. ]{4}/.test(product.value.trim()) ? `${data.revision} Try its first four digits.` : "";
    if (!wanted.length) return `No good of this run has that code or description.${hint}`;
    if (wanted.length === 1 && wanted[0].skipped) return `Good ${wanted[0].code} was not estimated: ${wanted[0].skipped}.`;
    return "There is no elasticity: the sample has no such imports.";
  }

  function draw() {
    const rows = found.length > 1 ? found.slice(first, first + ROWS_ON_SCREEN) : [];
    const severalImporters = table.importer[found[0]] !== table.importer[found.at(-1)];
    list.replaceChildren(rows.length ? estimates(rows, severalImporters) : "");
    if (rows.length) status.textContent = `Rows ${figure(first + 1, 0)} to ${figure(first + rows.length, 0)} of ${figure(found.length, 0)}`;
    previous.disabled = first === 0;
    next.disabled = first + ROWS_ON_SCREEN >= found.length;
    previous.hidden = next.hidden = found.length <= ROWS_ON_SCREEN;
    save.hidden = !found.length;
  }

  function search() {
    const [who, what] = [country, product].map((input) => fold(input.value).trim());
    const byImporter = matchingImporters(country.value.trim());
    const byGood = matchingGoods(what);
    const chosen = importers.filter((_, place) => byImporter[place]);
    found = who || what ? rowsWhere((importer, good) => byImporter[importer] && byGood[good]).sort(largestFirst) : [];
    first = 0;
    const isImporterView = who && !what && chosen.length === 1;
    answer.replaceChildren(...(found.length === 1 ? ofPair(found[0]) : isImporterView ? ofImporter(chosen[0]) : []));
    status.textContent = found.length ? "1 match" : who || what ? whyNone(byImporter, byGood) : `${figure(data.count, 0)} elasticities to search.`;
    draw();
  }

  function saveSelection() {
    const header = "importer,country,good,description,elasticity,ci_low,ci_high,source,constraint_binds,extreme";
    const lines = found.map((row) => [
      importerOf(row).code, importerOf(row).names[0] ?? "", goodOf(row).code, goodOf(row).text,
      ...["elasticity", "low", "high"].map((name) => value(name, row)), origin(row)[0], ...["constraint_binds", "extreme"].map((flag) => String(has(row, flag))),
    ].map(csvCell).join(","));
    // The byte-order mark tells Excel that this is UTF-8.
    const href = URL.createObjectURL(new Blob(["\ufeff", [header, ...lines, ""].join("\r\n")], { type: "text/csv" }));
    element("a", { href, download: "elasticities_selection.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  for (const input of [country, product]) input.addEventListener("input", search);
  country.addEventListener("keydown", ({ key }) => key === "Enter" && product.focus());
  product.addEventListener("keydown", ({ key }) => key === "Enter" && found.length && choose(found[first]));
  previous.addEventListener("click", () => draw((first -= ROWS_ON_SCREEN)));
  next.addEventListener("click", () => draw((first += ROWS_ON_SCREEN)));
  save.addEventListener("click", saveSelection);
  if (importers.length === 1 && !country.value) country.placeholder = importers[0].label;
  search();
  root.ariaBusy = "false";
}

makeLookup(document.getElementById("lookup"));
