// What is written on the map: the names of nodes, dots for zones, and tags such as a toll's price.

const MOST_LABELS = 90;

let marks = []; // the nodes and zones that are drawn, and so can be picked

const overlaps = (one, other) => Math.abs(one.x - other.x) < one.half + other.half && Math.abs(one.y - other.y) < 19;

function pill(context, whole, longest, [x, y]) {
  const text = whole.length > longest ? `${whole.slice(0, longest - 1)}…` : whole;
  return { text, x, y, half: Math.max(context.measureText(text).width / 2 + 5, 9), rise: 9 };
}

function drawPill(context, { text, x, y, half, rise }, paper, ink, edge) {
  Object.assign(context, { fillStyle: paper, strokeStyle: edge, lineWidth: 1 });
  context.beginPath();
  context.roundRect(x - half, y - rise, 2 * half, 2 * rise, rise);
  context.fill();
  context.stroke();
  Object.assign(context, { fillStyle: ink, textAlign: "center", textBaseline: "middle" });
  context.fillText(text, x, y + 0.5);
}

// None, unless so few are in sight that each has room for its name.
function nodesToName() {
  const [inSight, most] = [new Set(), Math.min(MOST_LABELS, (width * height) / 3500)];
  for (const link of visibleLinks()) {
    for (const node of [links.tail[link], links.head[link]]) if (isInSight(nodePixels(node))) inSight.add(node);
    if (inSight.size > most) return [];
  }
  return inSight;
}

function drawMarks(context) {
  marks = [];
  context.font = `11px ${FONT}`;
  for (const node of nodesToName()) {
    const mark = { ...pill(context, nodes.id[node], 16, nodePixels(node)), node };
    if (marks.some((other) => overlaps(mark, other))) continue;
    marks.push(mark);
    drawPill(context, mark, "white", INK, "#8794a1");
  }
  const named = new Set(marks.map(({ node }) => node));
  const rise = Math.min(Math.max(lineWidth(data.widestClass), 2.5), 6);
  for (const [name, band] of layer.zoneBand) {
    const zone = zones.get(name);
    for (const node of zone?.nodes.filter((own) => !named.has(own)) ?? []) {
      const [x, y] = nodePixels(node);
      marks.push({ text: "", x, y, half: rise, rise, zone });
      drawPill(context, marks.at(-1), layer.bands[band].colour, INK, INK);
    }
  }
}

// Each above its place, or else below, unless an earlier one is in the way.
function drawTags(context) {
  context.font = `600 12px ${FONT}`;
  const middleOf = (link) => {
    const [west, south, east, north] = boxOf(linkPlace(link));
    return pixelsOf((west + east) / 2, (south + north) / 2);
  };
  const topOf = (ring) => {
    const at = ring.reduce((best, value, own) => (own % 2 && value > ring[best] ? own : best), 1);
    return pixelsOf(ring[at - 1], ring[at]);
  };
  const tags = [
    ...layer.tags.map(([link, text]) => [text, middleOf(link)]),
    ...data.outlines
      .filter(({ name }) => !layer.tags.some(([link, text]) => text.startsWith(`${name}: `) && isInSight(middleOf(link))))
      .map(({ name, ring }) => [name, topOf(ring)]),
  ];
  const taken = [];
  for (const [text, at] of tags.filter(([, own]) => isInSight(own))) {
    const tag = pill(context, text, 32, at);
    tag.x = Math.min(Math.max(tag.x, tag.half), width - tag.half);
    const free = [-17, 17].map((lift) => ({ ...tag, y: tag.y + lift })).find((own) => !taken.some((other) => overlaps(own, other)));
    if (!free) continue;
    taken.push(free);
    drawPill(context, free, DECISION, "white", "white");
  }
}
