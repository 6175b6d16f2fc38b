// Where things are on the screen. A box is [west, south, east, north] on the plan.

const REACH_PIXELS = 9;

// The plan's point (x, y) is at pixel (left + scale × x, top − scale × y).
const view = { left: 0, top: 0, scale: 1 };
let width, height, fittedScale;

const pixelsOf = (x, y) => [view.left + view.scale * x, view.top - view.scale * y];
const nodePixels = (node) => pixelsOf(nodes.x[node], nodes.y[node]);
const isInSight = ([x, y]) => x > 0 && x < width && y > 0 && y < height;
const visibleLinks = () => (byId("connectors").checked ? [...layer.roads, ...connectors] : layer.roads);

// The x and y of the link's points on the plan, in turn.
function courseOf(link) {
  const [tail, head, bends] = [links.tail[link], links.head[link], links.bends[link]];
  if (!bends) return [nodes.x[tail], nodes.y[tail], nodes.x[head], nodes.y[head]];
  return [nodes.x[tail], nodes.y[tail], ...bends, nodes.x[head], nodes.y[head]];
}

function boxOf(place) {
  const points = [...place.links.flatMap(courseOf), ...place.nodes.flatMap((node) => [nodes.x[node], nodes.y[node]])];
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  points.forEach((value, at) => {
    box[at % 2] = Math.min(box[at % 2], value);
    box[2 + (at % 2)] = Math.max(box[2 + (at % 2)], value);
  });
  return box;
}

// `covered` pixels on the left are not to be used.
function scaleToShow([west, south, east, north], covered = 0) {
  const margin = 28;
  const across = (width - covered - 2 * margin) / Math.max(east - west, 1);
  return Math.min(across, (height - 2 * margin) / Math.max(north - south, 1));
}

function centreOn([west, south, east, north], scale, covered = 0) {
  view.scale = scale;
  view.left = (width + covered) / 2 - (scale * (west + east)) / 2;
  view.top = height / 2 + (scale * (south + north)) / 2;
}

// Lines thicken more slowly than the map grows, so that zooming in pulls them apart.
function lineWidth(widthClass) {
  const pixels = Math.sqrt(fittedScale * view.scale);
  const thinnest = Math.min(Math.max(data.lineWidths[0] * pixels, 0.5), 2);
  const widest = Math.min(Math.max(data.lineWidths[1] * layer.emphasis * pixels, 2), 11);
  return thinnest + ((widest - thinnest) * widthClass) / data.widestClass;
}

const widthClassOf = (link) => (isConnector[link] ? 0 : layer.width[link]);
const offsetFor = (thickness) => thickness / 2 + lineWidth(0) / 4;

// The link's straight pieces in pixels, moved to its right-hand side, without those out of sight.
function segments(link, offset) {
  const [points, inSight] = [courseOf(link), []];
  for (let at = 2; at < points.length; at += 2) {
    const [x0, y0] = pixelsOf(points[at - 2], points[at - 1]);
    const [x1, y1] = pixelsOf(points[at], points[at + 1]);
    if (Math.max(x0, x1) < -20 || Math.min(x0, x1) > width + 20) continue;
    if (Math.max(y0, y1) < -20 || Math.min(y0, y1) > height + 20) continue;
    if (x0 === x1 && y0 === y1 && points.length > 4) continue;
    const length = Math.hypot(x1 - x0, y1 - y0) || 1;
    const [dx, dy] = [((y0 - y1) * offset) / length, ((x1 - x0) * offset) / length];
    inSight.push({ x0: x0 + dx, y0: y0 + dy, x1: x1 + dx, y1: y1 + dy, length, at });
  }
  return inSight;
}

// A node or a zone that has a mark there, or else the nearest link within reach.
function placeAt(x, y, reach = REACH_PIXELS) {
  const mark = marks.findLast((own) => Math.abs(own.x - x) <= own.half && Math.abs(own.y - y) <= own.rise);
  if (mark && reach < Infinity) return mark.zone ?? nodePlace(mark.node);
  const offsets = Array.from({ length: data.widestClass + 1 }, (_, size) => offsetFor(lineWidth(size)));
  let [nearest, least] = [-1, reach];
  for (const link of visibleLinks()) {
    for (const line of segments(link, offsets[widthClassOf(link)])) {
      const [dx, dy] = [line.x1 - line.x0, line.y1 - line.y0];
      const part = Math.min(Math.max(((x - line.x0) * dx + (y - line.y0) * dy) / line.length ** 2, 0), 1);
      const distance = Math.hypot(line.x0 + part * dx - x, line.y0 + part * dy - y);
      if (distance < least) [nearest, least] = [link, distance];
    }
  }
  return nearest < 0 ? null : linkPlace(nearest);
}
