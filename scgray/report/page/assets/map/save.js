// The view with its legend, as a PNG file.

function savePicture() {
  draw();
  const margin = 230;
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
  write(layer.title, "15px", 16, 56);
  write(layer.measure, "bold 13px", 16, 100);
  layer.bands.forEach(({ label, colour }, at) => {
    context.fillStyle = colour;
    context.fillRect(16, 115 + 20 * at, 24, 5);
    write(label, "13px", 48, 122 + 20 * at);
  });
  const download = `${data.title} ${layer.title.toLowerCase()}.png`;
  Object.assign(element("a", ""), { href: picture.toDataURL(), download }).click();
}

byId("save").addEventListener("click", savePicture);
