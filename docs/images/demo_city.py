"""Draw the README's picture, the first screen of a run's report: python -m docs.images.demo_city RUN

Run it from the root of a clone, with Chromium on PATH.
"""

import base64
import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import scgray
from tests.report.browser import chromium, find_chromium

WIDTH, HEIGHT, SHARPNESS = 1240, 760, 1.5


def first_screen(run: str) -> Image.Image:
    program = find_chromium() or sys.exit("This needs Chromium on PATH.")
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        chromium(program, Path(folder, "profile")) as tab,
    ):
        tab.resize(WIDTH, HEIGHT, sharpness=SHARPNESS)
        tab.send("Emulation.setScrollbarsHidden", hidden=True)
        tab.open(scgray.read_result(run).report(Path(folder, "page.html")))
        bottom = tab.evaluate("document.querySelector('.overview').getBoundingClientRect().bottom") + 20
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom, "scale": 1}
        shot = tab.send("Page.captureScreenshot", clip=clip, captureBeyondViewport=bottom > HEIGHT)
    return Image.open(io.BytesIO(base64.b64decode(shot["data"]))).convert("RGB")


if __name__ == "__main__":
    # A palette keeps the file under 200 kB.
    paletted = first_screen(sys.argv[1]).quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    paletted.save(Path(__file__).with_name("demo-city.png"), optimize=True)
