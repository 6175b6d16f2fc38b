// The selection, which stays until another is made, and the name of what the mouse is over.

const MOST_STEPS = 60;
const LINKS_IN_CONTEXT = 200; // about the fewest that a view of a place takes in
const panel = byId("selection");
const columns = []; // data.columns, split when first needed

let origin = null; // the row of a table that led here

function figureTable(link) {
  const row = (className, ...cells) => element("tr", className, ...cells.map((cell) => element("td", "", cell)));
  const figure = (column) => {
    const text = (columns[column] ??= data.columns[column].split(","))[link];
    return text ? Number(text).toLocaleString("en", { maximumSignificantDigits: 5 }) : "–";
  };
  const { rows } = data.figures.find(({ period }) => period === chosenPeriod());
  const headings = rows[0].columns.length > 1 ? ["Before", "After"] : [""];
  const body = rows.map((own) => row("", own.label, ...own.columns.map(figure)));
  return element("table", "", row("heading", chosenPeriod() ?? "", ...headings), ...body);
}

// Where the keyboard can go on to: a place's own links, or those that meet it.
function stepsFrom(place) {
  if (place.link === undefined && place.links.length) return place.links;
  if (place.link === undefined) return everyLink.filter((link) => place.nodes.includes(links.tail[link]));
  const ends = [links.tail[place.link], links.head[place.link]];
  const meeting = visibleLinks().filter((link) => link !== place.link && ends.includes(links.tail[link]));
  return meeting.filter((link) => links.tail[link] === ends[1]).concat(meeting.filter((link) => links.tail[link] !== ends[1]));
}

function button(className, text, action) {
  const made = element("button", className, text);
  made.addEventListener("click", action);
  return made;
}

function describeSelection() {
  panel.hidden = !selection;
  if (!selection) return;
  const { link } = selection;
  const layers = [...new Set([layerFor("decision", layer.case), layerFor(layer.key, layer.case)])];
  const lines = [...selection.lines, ...layers.flatMap((own) => own?.lines[link] ?? [])];
  const steps = stepsFrom(selection).slice(0, MOST_STEPS);
  const close = button("close", "×", () => {
    select(null);
    viewport.focus({ preventScroll: true });
  });
  close.setAttribute("aria-label", "Clear the selection");
  panel.replaceChildren(
    close,
    element("h3", "", titleOf(selection)),
    ...(layer.case ? [element("p", "note", layer.case)] : []),
    ...lines.map((line) => element("p", "line", line)),
    // The figures are those of the run's own decision, and so say nothing of another case.
    ...(link === undefined || layer.case ? [] : [figureTable(link)]),
    element("div", "steps", ...steps.map((next) => button("", endsOf(next), () => reveal(linkPlace(next))))),
    ...(origin ? [element("div", "steps", button("back", "Back to the table", () => origin.focus()))] : []),
  );
}

function select(place) {
  selection = place;
  describeSelection();
  drawSelection();
}

// Selects the place, brings it into view clear of the panel, and hands the keyboard to the panel.
function reveal(place) {
  select(place);
  const box = place.links.length || place.nodes.length ? boxOf(place) : layer.frame;
  const covered = getComputedStyle(panel).position === "absolute" ? panel.offsetLeft + panel.offsetWidth : 0;
  const closest = fittedScale * Math.max(Math.sqrt(roadLinks.length / LINKS_IN_CONTEXT), 1);
  centreOn(box, Math.min(scaleToShow(box, covered), closest), covered);
  draw();
  panel.focus({ preventScroll: true });
}

function hover(place, x, y) {
  tooltip.hidden = !place;
  if (place || hovered) {
    hovered = place;
    drawSelection();
  }
  if (!place) return;
  tooltip.textContent = titleOf(place);
  const beside = (at, size, room) => Math.max(at + 14 + size < room ? at + 14 : at - 14 - size, 0);
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, width)}px`;
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, height)}px`;
}

panel.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  select(null);
  (origin ?? viewport).focus();
});
