// Drawing the roads on one canvas, and what is selected on another above it.

const CONNECTOR = "#b9c3cd";
const SLOW_MILLISECONDS = 25;

let drawn; // the view that the canvas shows, and whether it took long
let pendingFrame, pendingDraw;

function cleared(canvas) {
  const context = canvas.getContext("2d");
  context.setTransform(canvas.width / width, 0, 0, canvas.height / height, 0, 0);
  context.clearRect(0, 0, width, height);
  context.lineJoin = "round";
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

function drawOutlines(context) {
  context.save();
  Object.assign(context, { strokeStyle: DECISION, fillStyle: `${DECISION}10`, lineWidth: 1.5 });
  context.setLineDash([6, 4]);
  for (const { ring } of data.outlines) {
    context.beginPath();
    for (let at = 0; at < ring.length; at += 2) context.lineTo(...pixelsOf(ring[at], ring[at + 1]));
    context.closePath();
    context.fill();
    context.stroke();
  }
  context.restore();
}

function draw() {
  const began = performance.now();
  const context = cleared(roads);
  if (byId("connectors").checked) strokeLinks(context, connectors, CONNECTOR, lineWidth(0));
  for (const { members, colour, widthClass } of layer.strokes) {
    strokeLinks(context, members, colour, lineWidth(widthClass));
  }
  drawOutlines(context);
  drawMarks(context);
  drawTags(context);
  roads.style.transform = "";
  drawn = { ...view, slow: links.id.length > 8000 || performance.now() - began > SLOW_MILLISECONDS };
  drawSelection();
}

function drawSelection() {
  const context = cleared(highlight);
  if (hovered) outlinePlace(context, hovered, "#8794a1");
  if (selection) outlinePlace(context, selection, INK);
}

// A road that the layer lacks, such as one that is not built, is hollow.
function outlinePlace(context, place, edge) {
  for (const link of place.links) {
    const thickness = lineWidth(widthClassOf(link));
    const colour = isConnector[link] ? CONNECTOR : (layer.bands[layer.band[link]]?.colour ?? "white");
    strokeLinks(context, [link], edge, thickness + 4, offsetFor(thickness));
    strokeLinks(context, [link], colour, thickness);
    if (link === place.link) drawArrow(context, link, thickness, edge);
  }
  Object.assign(context, { strokeStyle: edge, lineWidth: 3 });
  for (const node of place.nodes) {
    context.beginPath();
    context.arc(...nodePixels(node), 13, 0, 2 * Math.PI);
    context.stroke();
  }
}

function drawArrow(context, link, thickness, colour) {
  const lines = segments(link, offsetFor(thickness));
  const [line, size] = [lines[lines.length >> 1], thickness / 2 + 6];
  if (!line) return;
  context.save();
  context.translate((line.x0 + line.x1) / 2, (line.y0 + line.y1) / 2);
  context.rotate(Math.atan2(line.y1 - line.y0, line.x1 - line.x0));
  context.fillStyle = colour;
  context.fill(new Path2D(`M${size},0 L${-size},${size} L${-size / 2},0 L${-size},${-size}Z`));
  context.restore();
}

// A large network moves as a picture, and is drawn again once the movement pauses.
function viewChanged() {
  hover(null);
  if (drawn.slow) {
    const factor = view.scale / drawn.scale;
    const [dx, dy] = [view.left - factor * drawn.left, view.top - factor * drawn.top];
    roads.style.transformOrigin = "0 0";
    roads.style.transform = `translate(${dx}px, ${dy}px) scale(${factor})`;
    drawSelection();
    clearTimeout(pendingDraw);
    pendingDraw = setTimeout(draw, 120);
  } else {
    cancelAnimationFrame(pendingFrame);
    pendingFrame = requestAnimationFrame(draw);
  }
}

function frame(box) {
  centreOn(box, scaleToShow(box));
  draw();
}
