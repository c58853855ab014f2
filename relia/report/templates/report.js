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

// Without scripts, and on paper, the images stay.
for (const data of document.querySelectorAll("script.chart")) {
  const figure = data.closest("figure");
  figure.classList.add("ready");
  Bokeh.embed.embed_item(JSON.parse(data.textContent), figure.querySelector(".plot").id);
}
