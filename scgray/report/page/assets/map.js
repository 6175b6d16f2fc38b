// The map. Text from users' files reaches the page only as text nodes, or drawn on a canvas.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const { nodes, links } = data;
const [viewport, roads, highlight, tooltip] = ["viewport", "roads", "highlight", "tooltip"].map(byId);
const details = data.details.map(({ label, values }) => ({ label, values: values.map((v) => v.split(",")) }));

const INK = "#1c2733";
const CONNECTOR = "#b9c3cd";
const FONT = getComputedStyle(document.body).fontFamily;
const HOVER_PIXELS = 9;
const MOST_LABELS = 90;
const SLOW_MILLISECONDS = 25;

const everyLink = [...links.id.keys()];
const isConnector = (link) => links.connector[link] === "1";
const connectors = everyLink.filter(isConnector);
const roadLinks = everyLink.filter((link) => !isConnector(link));

// The plan's point (x, y) is at pixel (left + scale × x, top − scale × y).
const view = { left: 0, top: 0, scale: 1 };
let width, height, fittedScale, layer, strokes;
let selected = -1;

// Geometry

const pixelX = (node) => view.left + view.scale * nodes.x[node];
const pixelY = (node) => view.top - view.scale * nodes.y[node];
const showsConnectors = () => byId("connectors").checked;

// The x and y of the link's points on the plan, in turn.
function courseOf(link) {
  const [tail, head, bends] = [links.tail[link], links.head[link], links.bends[link]];
  if (!bends) return [nodes.x[tail], nodes.y[tail], nodes.x[head], nodes.y[head]];
  return [nodes.x[tail], nodes.y[tail], ...bends, nodes.x[head], nodes.y[head]];
}

function boundsOf(someLinks) {
  const box = { west: Infinity, east: -Infinity, south: Infinity, north: -Infinity };
  for (const link of someLinks) {
    const points = courseOf(link);
    for (let at = 0; at < points.length; at += 2) {
      box.west = Math.min(box.west, points[at]);
      box.east = Math.max(box.east, points[at]);
      box.south = Math.min(box.south, points[at + 1]);
      box.north = Math.max(box.north, points[at + 1]);
    }
  }
  return box;
}

function scaleToShow(box, margin) {
  const across = (width - 2 * margin) / Math.max(box.east - box.west, 1);
  return Math.min(across, (height - 2 * margin) / Math.max(box.north - box.south, 1));
}

function centreOn(box, scale) {
  view.scale = scale;
  view.left = width / 2 - (scale * (box.west + box.east)) / 2;
  view.top = height / 2 + (scale * (box.south + box.north)) / 2;
}

// Lines thicken more slowly than the map grows, so that zooming in pulls them apart.
function lineWidth(widthClass) {
  const pixels = fittedScale * (view.scale / fittedScale) ** 0.5;
  const thinnest = Math.min(Math.max(data.lineWidths[0] * pixels, 0.5), 2);
  const widest = Math.min(data.lineWidths[1] * layer.emphasis * pixels, 11);
  return thinnest + (Math.max(widest - thinnest, 0) * widthClass) / data.widestClass;
}

const widthOf = (link) => lineWidth(isConnector(link) ? 0 : Number(layer.width[link]));
const offsetFor = (thickness) => thickness / 2 + lineWidth(0) / 4;

// The link's straight pieces in pixels, moved to its right-hand side, without those out of sight.
function segments(link, offset) {
  const [points, inSight] = [courseOf(link), []];
  for (let at = 2; at < points.length; at += 2) {
    const [x0, y0] = [view.left + view.scale * points[at - 2], view.top - view.scale * points[at - 1]];
    const [x1, y1] = [view.left + view.scale * points[at], view.top - view.scale * points[at + 1]];
    if (Math.max(x0, x1) < -20 || Math.min(x0, x1) > width + 20) continue;
    if (Math.max(y0, y1) < -20 || Math.min(y0, y1) > height + 20) continue;
    if (x0 === x1 && y0 === y1 && points.length > 4) continue;
    const length = Math.hypot(x1 - x0, y1 - y0) || 1;
    const [dx, dy] = [((y0 - y1) * offset) / length, ((x1 - x0) * offset) / length];
    inSight.push({ x0: x0 + dx, y0: y0 + dy, x1: x1 + dx, y1: y1 + dy, length, at });
  }
  return inSight;
}

function linkAt(x, y) {
  const offsets = Array.from({ length: data.widestClass + 1 }, (_, size) => offsetFor(lineWidth(size)));
  let [nearest, least] = [-1, HOVER_PIXELS];
  for (const link of showsConnectors() ? everyLink : roadLinks) {
    for (const line of segments(link, offsets[isConnector(link) ? 0 : layer.width[link]])) {
      const [dx, dy] = [line.x1 - line.x0, line.y1 - line.y0];
      const part = Math.min(Math.max(((x - line.x0) * dx + (y - line.y0) * dy) / line.length ** 2, 0), 1);
      const distance = Math.hypot(line.x0 + part * dx - x, line.y0 + part * dy - y);
      if (distance < least) [nearest, least] = [link, distance];
    }
  }
  return nearest;
}

// Drawing

function cleared(canvas) {
  const context = canvas.getContext("2d");
  context.setTransform(canvas.width / width, 0, 0, canvas.height / height, 0, 0);
  context.clearRect(0, 0, width, height);
  context.lineCap = context.lineJoin = "round";
  return context;
}

function strokeLinks(context, someLinks, colour, thickness, offset = offsetFor(thickness)) {
  context.strokeStyle = colour;
  context.lineWidth = thickness;
  context.lineCap = thickness > 1.5 ? "round" : "butt"; // round ends are slow, and unseen on thin lines
  context.beginPath();
  for (const link of someLinks) {
    let last;
    for (const line of segments(link, offset)) {
      if (last?.at === line.at - 2) context.lineTo(line.x0, line.y0);
      else context.moveTo(line.x0, line.y0);
      context.lineTo(line.x1, line.y1);
      last = line;
    }
  }
  context.stroke();
}

function labelNodes(context) {
  const inSight = new Set();
  for (const link of showsConnectors() ? everyLink : roadLinks) {
    for (const node of [links.tail[link], links.head[link]]) {
      const [x, y] = [pixelX(node), pixelY(node)];
      if (x > 0 && x < width && y > 0 && y < height) inSight.add(node);
    }
    if (inSight.size > MOST_LABELS) return;
  }
  Object.assign(context, { font: `11px ${FONT}`, textAlign: "center", textBaseline: "middle", lineWidth: 1 });
  context.strokeStyle = "#8794a1";
  const taken = [];
  for (const node of inSight) {
    const [x, y, id] = [pixelX(node), pixelY(node), nodes.id[node]];
    const text = id.length > 16 ? `${id.slice(0, 15)}…` : id;
    const half = Math.max(context.measureText(text).width / 2 + 4, 10);
    if (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 20)) continue;
    taken.push({ x, y, half });
    context.beginPath();
    context.roundRect(x - half, y - 10, 2 * half, 20, 10);
    context.fillStyle = "white";
    context.fill();
    context.stroke();
    context.fillStyle = INK;
    context.fillText(text, x, y + 0.5);
  }
}

let drawn; // the view that the canvas shows, and how long it took
let pendingFrame, pendingDraw;

function draw() {
  const began = performance.now();
  const context = cleared(roads);
  if (showsConnectors()) strokeLinks(context, connectors, CONNECTOR, lineWidth(0));
  for (const { members, colour, widthClass } of strokes) {
    strokeLinks(context, members, colour, lineWidth(widthClass));
  }
  labelNodes(context);
  roads.style.transform = "";
  drawn = { ...view, slow: links.id.length > 8000 || performance.now() - began > SLOW_MILLISECONDS };
  drawSelection();
}

function drawSelection() {
  const context = cleared(highlight);
  const thickness = selected < 0 ? 0 : widthOf(selected);
  const lines = selected < 0 ? [] : segments(selected, offsetFor(thickness));
  const line = lines[lines.length >> 1];
  if (!line) return;
  const colour = isConnector(selected) ? CONNECTOR : layer.bands[layer.band[selected]].colour;
  strokeLinks(context, [selected], INK, thickness + 4, offsetFor(thickness));
  strokeLinks(context, [selected], colour, thickness);
  const size = thickness / 2 + 6;
  context.translate((line.x0 + line.x1) / 2, (line.y0 + line.y1) / 2);
  context.rotate(Math.atan2(line.y1 - line.y0, line.x1 - line.x0));
  context.fillStyle = INK;
  context.fill(new Path2D(`M${size},0 L${-size},${size} L${-size / 2},0 L${-size},${-size}Z`));
}

// A large network moves as a picture, and is drawn again once the movement pauses.
function viewChanged() {
  select(-1);
  if (drawn.slow) {
    const factor = view.scale / drawn.scale;
    const [dx, dy] = [view.left - factor * drawn.left, view.top - factor * drawn.top];
    roads.style.transformOrigin = "0 0";
    roads.style.transform = `translate(${dx}px, ${dy}px) scale(${factor})`;
    clearTimeout(pendingDraw);
    pendingDraw = setTimeout(draw, 120);
  } else {
    cancelAnimationFrame(pendingFrame);
    pendingFrame = requestAnimationFrame(draw);
  }
}

// Legend and details

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function showLayer(key) {
  layer = data.layers[key];
  // One path for each colour and width is far quicker than one for each link.
  const classes = data.widestClass + 1;
  const all = layer.order.flatMap((band) =>
    Array.from({ length: classes }, (_, widthClass) => ({ ...layer.bands[band], widthClass, members: [] })),
  );
  for (const link of roadLinks) {
    all[layer.order.indexOf(Number(layer.band[link])) * classes + Number(layer.width[link])].members.push(link);
  }
  strokes = all.filter(({ members }) => members.length);

  const entries = layer.bands.map(({ label, colour }) => {
    const swatch = element("i", "");
    swatch.style.background = colour;
    return element("div", "", swatch, label);
  });
  const note = element("div", "note", `Width shows ${layer.widthMeasure}`);
  byId("legend").replaceChildren(element("strong", "", layer.measure), ...entries, note);
  for (const button of byId("layers").children) button.setAttribute("aria-pressed", button.dataset.layer === key);
}

function describe(link) {
  const row = (className, ...cells) => element("tr", className, ...cells.map((cell) => element("td", "", cell)));
  const format = (text) => (text ? Number(text).toLocaleString("en", { maximumSignificantDigits: 5 }) : "–");
  const rows = details.map(({ label, values }) => row("", label, ...values.map((column) => format(column[link]))));
  if (details[0].values.length > 1) rows.unshift(row("heading", "", "Before", "After"));
  const ends = `${nodes.id[links.tail[link]]} → ${nodes.id[links.head[link]]}`;
  return [
    element("strong", "", `${isConnector(link) ? "Connector" : "Link"} ${links.id[link]}: ${ends}`),
    ...(data.decisions[link] ?? []).map((line) => element("div", "decision", line)),
    element("table", "", ...rows),
  ];
}

function select(link, x, y) {
  tooltip.hidden = link < 0;
  if (link !== selected) {
    selected = link;
    if (link >= 0) tooltip.replaceChildren(...describe(link));
    drawSelection();
  }
  if (link < 0) return;
  const beside = (at, size, room) => Math.max(at + 18 + size < room ? at + 18 : at - 18 - size, 0);
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, width)}px`;
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, height)}px`;
}

function savePicture() {
  draw();
  const margin = 210;
  const ratio = roads.width / width;
  const picture = Object.assign(element("canvas", ""), { width: (width + margin) * ratio, height: roads.height });
  const context = picture.getContext("2d");
  context.scale(ratio, ratio);
  context.fillStyle = "white";
  context.fillRect(0, 0, width + margin, height);
  context.drawImage(roads, margin, 0, width, height);
  const write = (text, font, x, y) => {
    Object.assign(context, { font: `${font} ${FONT}`, fillStyle: INK });
    context.fillText(text, x, y, margin - x);
  };
  write(data.title, "bold 18px", 16, 34);
  write(layer.name, "15px", 16, 56);
  write(layer.measure, "bold 13px", 16, 100);
  layer.bands.forEach(({ label, colour }, index) => {
    context.fillStyle = colour;
    context.fillRect(16, 115 + 20 * index, 24, 5);
    write(label, "13px", 48, 122 + 20 * index);
  });
  const download = `${data.title} ${layer.name.toLowerCase()}.png`;
  Object.assign(element("a", ""), { href: picture.toDataURL(), download }).click();
}

// Moving about

function fit() {
  const box = boundsOf(roadLinks.length ? roadLinks : everyLink);
  fittedScale = scaleToShow(box, 28);
  centreOn(box, fittedScale);
  select(-1);
  draw();
}

function pan(dx, dy) {
  view.left += dx;
  view.top += dy;
  viewChanged();
}

function zoom(factor, x = width / 2, y = height / 2) {
  const allowed = Math.min(Math.max(view.scale * factor, fittedScale / 2), fittedScale * 500) / view.scale;
  view.scale *= allowed;
  pan((x - view.left) * (1 - allowed), (y - view.top) * (1 - allowed));
}

function find(link) {
  const box = boundsOf([link]);
  centreOn(box, Math.min(Math.max(scaleToShow(box, 0) / 6, fittedScale), fittedScale * 30));
  select(-1);
  draw();
  select(link, width / 2 + 30, height / 2 + 30);
  byId("map").scrollIntoView({ block: "center" });
}

function resize() {
  if (viewport.clientWidth === width && viewport.clientHeight === height) return;
  [width, height] = [viewport.clientWidth, viewport.clientHeight];
  for (const canvas of [roads, highlight]) {
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
  }
  if (width && height) fit();
}

function positionOf(event) {
  const { left, top } = viewport.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

const pressed = new Map(); // pointer id: its last position

viewport.addEventListener("pointerdown", (event) => {
  const [x, y] = positionOf(event);
  viewport.setPointerCapture(event.pointerId);
  pressed.set(event.pointerId, [x, y]);
  select(linkAt(x, y), x, y);
});
viewport.addEventListener("pointermove", (event) => {
  const [x, y] = positionOf(event);
  const last = pressed.get(event.pointerId);
  if (!last) return select(linkAt(x, y), x, y);
  pressed.set(event.pointerId, [x, y]);
  const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
  if (!other) return pan(x - last[0], y - last[1]);
  const reach = ([fromX, fromY]) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
  zoom(reach([x, y]) / reach(last), ...other);
});
for (const type of ["pointerup", "pointercancel"]) {
  viewport.addEventListener(type, (event) => pressed.delete(event.pointerId));
}
viewport.addEventListener("pointerleave", (event) => {
  if (event.pointerType === "mouse") select(-1);
});
viewport.addEventListener("dblclick", (event) => zoom(2, ...positionOf(event)));
viewport.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...positionOf(event));
  },
  { passive: false },
);

const KEYS = {
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
  "+": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
};
viewport.addEventListener("keydown", (event) => {
  if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[event.key]();
});

byId("zoom-in").addEventListener("click", KEYS["+"]);
byId("zoom-out").addEventListener("click", KEYS["-"]);
byId("fit").addEventListener("click", fit);
byId("save").addEventListener("click", savePicture);
byId("connectors").addEventListener("change", draw);
for (const button of byId("layers").children) {
  button.addEventListener("click", () => {
    showLayer(button.dataset.layer);
    draw();
  });
}
for (const row of document.querySelectorAll("tr[data-link]")) {
  row.addEventListener("click", () => find(Number(row.dataset.link)));
  row.addEventListener("keydown", (event) => {
    if (event.key === "Enter") row.click();
  });
}

showLayer(data.firstLayer);
resize();
new ResizeObserver(resize).observe(viewport);
