// Rows of tables open their own case on the map. A table is one stop for Tab, and the arrow keys move within it.

function placeOfRow(row, focus) {
  if (focus.place) return data.places.find(({ kind, name }) => kind === focus.place[0] && name === focus.place[1]);
  if (focus.links?.length === 1) return linkPlace(focus.links[0]);
  return focus.links && { name: row.cells[0].textContent, lines: [], links: focus.links, nodes: [] };
}

function openRow(row) {
  const focus = JSON.parse(row.dataset.focus);
  showLayer(focus.layer ?? layer.key, focus.period, focus.case ?? null);
  origin = row;
  reveal(placeOfRow(row, focus) ?? { name: layer.title, lines: [], links: [], nodes: [] });
  byId("map").scrollIntoView({ block: "nearest" });
}

for (const body of document.querySelectorAll("tbody")) {
  const rows = [...body.querySelectorAll("tr[data-focus]")];
  rows.forEach((row, at) => {
    row.tabIndex = at ? -1 : 0;
    row.title = "Show on the map";
    row.addEventListener("click", () => openRow(row));
    row.addEventListener("focus", () => rows.forEach((other) => (other.tabIndex = other === row ? 0 : -1)));
    row.addEventListener("keydown", (event) => {
      const next = { ArrowDown: rows[at + 1], ArrowUp: rows[at - 1], Home: rows[0], End: rows.at(-1) }[event.key];
      if (next) next.focus();
      else if (["Enter", " "].includes(event.key)) openRow(row);
      else return;
      event.preventDefault();
    });
  });
}
