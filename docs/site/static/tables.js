// A table that is too wide for the page gets smaller type. If that is not enough, it becomes a list of its rows,
// in which each cell has its column's name.
function label(table) {
  const rows = [...table.rows];
  const grid = rows.map(() => []);
  rows.forEach((row, y) => {
    for (const cell of [...row.cells]) {
      let x = 0;
      while (grid[y][x]) x++;
      for (let below = 0; below < cell.rowSpan; below++) {
        for (let beside = 0; beside < cell.colSpan; beside++) grid[y + below][x + beside] = cell;
      }
    }
  });
  const head = table.tHead?.rows.length ?? 0;
  rows.slice(head).forEach((row, y) => {
    grid[head + y].forEach((cell, x) => {
      if (cell.parentNode !== row) {
        // A name that spans several rows is repeated in each.
        cell = row.insertBefore(cell.cloneNode(true), row.cells[x]);
        cell.rowSpan = 1;
        cell.classList.add("repeated");
      }
      const names = grid.slice(0, head).map((each) => each[x]?.innerText.trim().replaceAll("\n", ", "));
      cell.dataset.label = names.filter(Boolean).slice(cell.tagName === "TH" ? -1 : 0).join(", ");
    });
  });
}

function fit() {
  for (const table of document.querySelectorAll("article table")) {
    table.classList.remove("compact", "stacked");
    for (const remedy of ["compact", "stacked"]) {
      if (table.offsetWidth > table.parentNode.clientWidth + 1) table.classList.add(remedy);
    }
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("article table").forEach(label);
  fit();
  addEventListener("resize", fit);
  addEventListener("load", () => (window.MathJax?.Hub ? MathJax.Hub.Queue(fit) : fit()));
});
