// Finding a link, node, zone, project or group by its name, and a link also by its ends.

const MOST_MATCHES = 10;
const [search, matchList] = ["search", "matches"].map(byId);

let index; // made when first needed
let matches = [];
let active = 0;

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();

function entries() {
  const nodeNames = nodes.id.map(plain);
  return [
    ...data.places.map((place) => ({ kind: plain(place.kind), name: plain(place.name), place: () => place })),
    ...everyLink.map((link) => ({
      kind: "link",
      name: plain(links.id[link]),
      ends: `${nodeNames[links.tail[link]]} ${nodeNames[links.head[link]]}`,
      place: () => linkPlace(link),
    })),
    ...nodeNames.map((name, node) => ({ kind: "node", name, place: () => nodePlace(node) })),
  ];
}

// Whole names come first, then those that start with the text, then those that hold it.
function find(typed) {
  const text = plain(typed);
  const ends = text.replace(/^link /, "").replace(/\s*(→|->|>|,|\sto\s|-|\s)\s*/, " ");
  const ranked = [[], [], []];
  for (const entry of (index ??= entries())) {
    const names = [entry.name, `${entry.kind} ${entry.name}`];
    if (names.includes(text) || entry.ends === ends) ranked[0].push(entry);
    else if (names.some((name) => name.startsWith(text))) ranked[1].push(entry);
    else if (entry.name.includes(text)) ranked[2].push(entry);
  }
  return ranked.flat().slice(0, MOST_MATCHES).map((entry) => entry.place());
}

function listMatches(open) {
  const options = matches.map((place, at) => {
    const option = Object.assign(element("li", "", titleOf(place)), { id: `match-${at}`, role: "option" });
    option.setAttribute("aria-selected", at === active);
    option.addEventListener("click", () => choose(place));
    return option;
  });
  matchList.replaceChildren(...(options.length ? options : [element("li", "note", "Nothing on the map has that name.")]));
  matchList.hidden = !open;
  search.setAttribute("aria-expanded", open);
  search.setAttribute("aria-activedescendant", open && options.length ? `match-${active}` : "");
}

function choose(place) {
  origin = null;
  reveal(place);
}

function searchAgain() {
  const typed = search.value.trim();
  [matches, active] = [typed ? find(typed) : [], 0];
  listMatches(typed !== "");
}

search.addEventListener("input", searchAgain);
search.addEventListener("focus", searchAgain);
search.addEventListener("blur", () => listMatches(false));
matchList.addEventListener("mousedown", (event) => event.preventDefault()); // or the list closes before the click
search.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
  if (step === undefined || !matches.length) return;
  event.preventDefault();
  active = (active + step + matches.length) % matches.length;
  if (step) listMatches(true);
  else choose(matches[active]);
});
