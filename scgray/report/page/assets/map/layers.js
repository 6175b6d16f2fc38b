// Choosing the layer, the period and the case, and the legend.

const [layerMenu, periodMenu, caseMenu] = ["layer", "period", "case"].map(byId);

const chosenPeriod = () => periodMenu.value || null;

function layerFor(key, ownCase) {
  return data.layers.find((own) => own.key === key && own.case === ownCase && [null, chosenPeriod()].includes(own.period));
}

// One path for each colour and width is far quicker than one for each link.
function prepared(packed) {
  const [band, widths, classes] = [unpacked(packed.band), unpacked(packed.width), data.widestClass + 1];
  const present = roadLinks.filter((link) => band[link] !== HIDDEN);
  const strokes = packed.order.flatMap((own) =>
    Array.from({ length: classes }, (_, widthClass) => ({ ...packed.bands[own], widthClass, members: [] })),
  );
  for (const link of present) strokes[packed.order.indexOf(band[link]) * classes + widths[link]].members.push(link);
  return { ...packed, band, width: widths, roads: present, strokes: strokes.filter(({ members }) => members.length) };
}

// A layer that lacks the case shows its main one.
function showLayer(key, period, wantedCase) {
  layerMenu.value = key;
  if (period) periodMenu.value = period;
  const own = data.layers.filter((other) => other.key === key);
  layer = prepared(layerFor(key, wantedCase) ?? layerFor(key, null) ?? own[0]);
  const cases = [...new Set(own.map((other) => other.case))];
  caseMenu.replaceChildren(...cases.map((name) => new Option(name ?? "Chosen", name ?? "")));
  caseMenu.value = layer.case ?? "";
  caseMenu.hidden = cases.length < 2;
  showLegend();
  describeSelection();
}

function showLegend() {
  const entries = layer.bands.map(({ label, colour }) => {
    const swatch = element("i", "");
    swatch.style.background = colour;
    return element("span", "", swatch, label);
  });
  if (layer.widthMeasure) entries.push(element("em", "", `Width shows ${layer.widthMeasure}`));
  const [title, key] = byId("legend").children;
  title.textContent = layer.measure + (chosenPeriod() && !layer.period ? " (all periods)" : "");
  key.replaceChildren(...entries);
}

for (const menu of [layerMenu, periodMenu, caseMenu]) {
  menu.addEventListener("change", () => {
    showLayer(layerMenu.value, null, caseMenu.value || null);
    draw();
  });
}
byId("connectors").addEventListener("change", draw);
