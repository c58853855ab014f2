// A line must not break within 1e-4. On a phone, an interval stands below its value.
function mark(selector, pattern, className) {
  for (const element of document.querySelectorAll(selector)) {
    if (element.children.length || !pattern.test(element.textContent)) continue;
    element.replaceChildren(...element.textContent.split(pattern).map((textContent, k) =>
      k % 2 ? Object.assign(document.createElement("span"), {className, textContent}) : textContent));
  }
}
mark("li, p, td:not(.number)", /(\de-\d+)/, "whole");
mark("td.number", /(\(.+ to .+\))/, "interval");

for (const table of document.querySelectorAll("table")) {
  const headers = [...table.querySelectorAll("thead th")];
  headers.forEach((header, column) => header.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headers.forEach(other => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = (first, second) => {
      const [a, b] = [first.cells[column], second.cells[column]];
      if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
      if (!a.dataset.value || !b.dataset.value) return sign * a.textContent.localeCompare(b.textContent, "en", {numeric: true});
      const [x, y] = [a, b].map(cell => Number(cell.dataset.value.replace("inf", "Infinity")));
      return sign * ((x > y) - (x < y));
    };
    table.tBodies[0].append(...[...table.tBodies[0].rows].sort(compare));
  }));
}

for (const filter of document.querySelectorAll("input[type=search]")) {
  const nothing = Object.assign(document.createElement("p"), {className: "note hint", role: "status"});
  filter.nextElementSibling.after(nothing);
  filter.addEventListener("input", () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    for (const row of filter.nextElementSibling.querySelector("tbody").rows) {
      const text = [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase();
      row.classList.toggle("filtered", !words.every(word => text.includes(word)));
    }
    nothing.textContent = filter.nextElementSibling.querySelector("tbody tr:not(.filtered)") ? "" : "No row has all these words.";
  });
}

for (const button of document.querySelectorAll(".drawing button")) {
  button.addEventListener("click", () => {
    const isLarge = button.parentElement.classList.toggle("large"), image = button.nextElementSibling;
    image.style.width = isLarge ? `${1.5 * image.naturalWidth}px` : "";
    button.setAttribute("aria-pressed", isLarge);
  });
}

// Paper cannot unfold.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach(part => part.open = true));

// Paper cannot scroll, so a wide table is printed in pieces that each repeat its first column.
const LETTERS_ACROSS = 100;
function columnGroups(table) {
  const [head, ...body] = table.rows, groups = [[0]];
  const widths = [...head.cells].map((header, column) => 2 + Math.max(
    ...header.textContent.split(" ").map(word => 1.15 * word.length),
    ...body.map(row => row.cells[column]).map(cell => Math.min(cell.textContent.length, column && !cell.dataset.value ? 20 : 45))));
  for (let column = 1; column < widths.length; column++) {
    const used = groups.at(-1).reduce((sum, one) => sum + widths[one], 0);
    if (groups.at(-1).length > 1 && used + widths[column] > LETTERS_ACROSS) groups.push([0]);
    groups.at(-1).push(column);
  }
  return groups;
}
addEventListener("beforeprint", () => {
  for (const table of document.querySelectorAll("table:not(.piece, .cut)")) {
    const groups = columnGroups(table);
    if (groups.length === 1) continue;
    for (const kept of groups) {
      const piece = table.cloneNode(true);
      for (const row of piece.rows) row.replaceChildren(...kept.map(column => row.cells[column]));
      piece.className = "piece";
      table.before(piece);
    }
    table.className = "cut";
  }
});
addEventListener("afterprint", () => {
  for (const piece of document.querySelectorAll(".piece")) piece.remove();
  for (const table of document.querySelectorAll(".cut")) table.className = "";
});

