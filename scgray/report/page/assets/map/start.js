// Opening the map, and keeping its view when the window changes.

function resize() {
  const [across, down] = [viewport.clientWidth, viewport.clientHeight];
  if (!across || !down || (across === width && down === height)) return;
  const shown = drawn && [-view.left, view.top - height, width - view.left, view.top].map((at) => at / view.scale);
  const zoomed = view.scale / fittedScale;
  [width, height] = [across, down];
  for (const canvas of [roads, highlight]) {
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
  }
  fittedScale = scaleToShow(data.whole);
  if (!shown) return frame(layer.frame);
  centreOn(shown, zoomed * fittedScale);
  draw();
}

document.body.classList.add("scripted");
byId("legend").open = matchMedia("(min-width: 901px)").matches;
showLayer(data.opening.layer, data.opening.period, null);
resize();
new ResizeObserver(resize).observe(viewport);
