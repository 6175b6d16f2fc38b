// Moving about by mouse, finger and keyboard. The wheel alone, or one finger, scrolls the page past the map.

const CLICK_PIXELS = 5;
const pressed = new Map(); // pointer id: its last position

let travelled = 0; // by the pointers since the first was pressed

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

function positionOf(event) {
  const { left, top } = viewport.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

// A miss keeps the selection.
function pick(place) {
  if (!place) return;
  origin = null;
  select(place);
}

viewport.addEventListener("pointerdown", (event) => {
  viewport.setPointerCapture(event.pointerId);
  travelled = pressed.size ? Infinity : 0;
  pressed.set(event.pointerId, positionOf(event));
});
viewport.addEventListener("pointermove", (event) => {
  const [x, y] = positionOf(event);
  const last = pressed.get(event.pointerId);
  if (!last) return hover(placeAt(x, y), x, y);
  pressed.set(event.pointerId, [x, y]);
  travelled += Math.hypot(x - last[0], y - last[1]);
  const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
  if (!other) return pan(x - last[0], event.pointerType === "touch" ? 0 : y - last[1]);
  const reach = ([fromX, fromY]) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
  pan((x - last[0]) / 2, (y - last[1]) / 2);
  zoom(reach([x, y]) / reach(last), (x + other[0]) / 2, (y + other[1]) / 2);
});
viewport.addEventListener("pointerup", (event) => {
  const reach = event.pointerType === "touch" ? 2 * REACH_PIXELS : REACH_PIXELS;
  if (pressed.delete(event.pointerId) && travelled < CLICK_PIXELS) pick(placeAt(...positionOf(event), reach));
});
viewport.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
viewport.addEventListener("pointerleave", () => hover(null));
viewport.addEventListener("dblclick", (event) => zoom(2, ...positionOf(event)));
viewport.addEventListener("touchmove", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
viewport.addEventListener(
  "wheel",
  (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a pinch on a touchpad also comes with Ctrl
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.003)), ...positionOf(event));
  },
  { passive: false },
);

const KEYS = {
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
  Enter: () => pick(placeAt(width / 2, height / 2, Infinity)),
  Escape: () => select(null),
};
viewport.addEventListener("keydown", (event) => {
  if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[event.key]();
});

byId("zoom-in").addEventListener("click", KEYS["+"]);
byId("zoom-out").addEventListener("click", KEYS["-"]);
byId("fit").addEventListener("click", () => frame(data.whole));
