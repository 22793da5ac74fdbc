// A click on a heading sorts its table. Numbers go by their data-key, and cells without one stay last.
const byText = new Intl.Collator(undefined, { numeric: true }).compare;
for (const heading of document.querySelectorAll("table.sortable th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const order = (one, other) => {
      if (!heading.classList.contains("number")) return sign * byText(one.textContent, other.textContent);
      const [a, b] = [one.dataset.key, other.dataset.key];
      return a && b ? sign * (a - b) : !a - !b;
    };
    body.append(...[...body.rows].sort((a, b) => order(a.cells[heading.cellIndex], b.cells[heading.cellIndex])));
    for (const each of heading.parentNode.cells) each.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
}

// A long table gets a filter. A row stays if it has every word, in any order and without regard to case or accents.
// A word that is a whole name in the table means that name alone, so that 1 does not find 12.
const wordsOf = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
for (const table of document.querySelectorAll("details table")) {
  const rows = [...table.tBodies[0].rows];
  if (rows.length <= 12) continue;
  const names = [...table.rows[0].cells].filter(each => each.matches(".text") || /^(source|destination)$/.test(each.textContent));
  if (!names.length) continue;
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter by names", ariaLabel: "Filter" });
  const count = document.createElement("output");
  count.className = "aside";
  table.parentNode.before(input, count);
  let words, known;
  input.addEventListener("input", () => {
    words ??= rows.map(row => names.flatMap(name => wordsOf(row.cells[name.cellIndex].textContent)));
    known ??= new Set(words.flat());
    const wanted = wordsOf(input.value).filter(word => known.has(word) || !["to", "from", "and"].includes(word));
    const has = (own, word) => (known.has(word) ? own.includes(word) : own.some(each => each.includes(word)));
    rows.forEach((row, at) => (row.hidden = !wanted.every(word => has(words[at], word))));
    count.value = wanted.length ? `${rows.filter(row => !row.hidden).length} of ${rows.length} rows` : "";
  });
}

// Paper cannot unfold, so short tables are opened for printing. The style sheet does that too, in newer browsers.
addEventListener("beforeprint", () => {
  const short = document.querySelectorAll("details:not([open]):has(.short)");
  for (const each of short) each.open = true;
  addEventListener("afterprint", () => short.forEach(each => (each.open = false)), { once: true });
});
