"""A layer as an SVG picture, for print and for a reader with scripts off. It follows the script's drawing."""

from collections.abc import Iterator
from html import escape

import numpy as np
import pandas as pd

from scgray.model.arrays import Floats, Ints
from scgray.report.map.atlas import Atlas
from scgray.report.map.layer import HIDDEN, WIDEST, Layer, line_widths
from scgray.report.style import DECISION_COLOURS, INK, UNUSED

_WIDTH, _MARGIN = 760, 18  # in pixels; the width is a page's
_HALF_PAGE, _WHOLE_PAGE = 480, 880
_FINE = 3  # coordinates are whole numbers of these parts of a pixel
_MOST_LINKS, _MOST_BENDS, _MOST_LABELS = 10_000, 20_000, 40


def picture_of(atlas: Atlas, layer: Layer, *, half_page: bool = False) -> str:
    frame, tallest = atlas.frame(layer.subject), _HALF_PAGE if half_page else _WHOLE_PAGE
    scale = _scale_to_show(frame, tallest)
    size = np.array([_WIDTH, max(np.ceil(scale * np.ptp(frame[:, 1])) + 2 * _MARGIN, 160)])

    def pixels(places: Floats) -> Floats:
        return (places - frame.mean(0)) * (scale, -scale) + size / 2

    thinnest, widest = np.sqrt(scale * _scale_to_show(atlas.frame(), tallest)) * np.array(
        line_widths(len(atlas.roads))
    )
    widths = np.linspace(np.clip(thinnest, 0.5, 2), np.clip(widest * layer.emphasis, 2, 11), WIDEST + 1)
    roads = atlas.roads[layer.band[atlas.roads] != HIDDEN]
    place = pixels(atlas.plan.place)
    in_sight = np.asarray(((place > 0) & (place < size)).all(1))
    if len(roads) > _MOST_LINKS:
        roads = roads[in_sight[atlas.ends[roads, 0]] | in_sight[atlas.ends[roads, 1]]]
    if is_thinned := len(roads) > _MOST_LINKS:
        flow = atlas.run.links["flow"].to_numpy()[roads]
        # The widest and then the busiest. On a layer of zones, the widest would leave whole districts out.
        rank = flow / (flow.max() + 1) + (0 if layer.zone_band else layer.width[roads])
        roads = roads[np.argpartition(-rank, _MOST_LINKS)[:_MOST_LINKS]]
    link, pieces = _pieces(atlas, roads)
    nodes = pd.unique(atlas.ends[roads].ravel())
    nodes = nodes[in_sight[nodes]]
    names = atlas.run.nodes["node"].iloc[nodes if len(nodes) <= _MOST_LABELS else []]
    tags = [
        (place[atlas.ends[row]].mean(0), text) for row, text in layer.tags.items() if atlas.position[row] >= 0
    ]
    tags += [(pixels(ring[ring[:, 1].argmax()]), name) for name, ring in atlas.plan.outlines]
    marks = [
        *(_outline(pixels(ring)) for _, ring in atlas.plan.outlines),
        *(_label(place[node], name[:16], "white", INK, UNUSED) for node, name in names.items()),
        *_tags(tags, size),
        f'<text x="4" y="12" text-anchor="start">The {_MOST_LINKS:,} main links</text>' if is_thinned else "",
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size[0]:g} {size[1]:g}" '
        'font-family="sans-serif" font-size="11" text-anchor="middle">'
        f'<g transform="scale({1 / _FINE})" fill="none" stroke-linecap="round">'
        f"{''.join(_strokes(layer, link, pixels(pieces), widths))}</g>{''.join(marks)}</svg>"
    )


def _scale_to_show(frame: Floats, tallest: int) -> float:
    return float(
        ((np.array([_WIDTH, tallest]) - 2 * _MARGIN) / np.maximum(np.ptp(frame, axis=0), 1e-5)).min()
    )


def _pieces(atlas: Atlas, links: Ints) -> tuple[Ints, Floats]:
    """[piece] its link, and [piece, end, xy] its straight course on the plan."""
    place, bends = atlas.plan.place, atlas.plan.thinned_bends(_MOST_BENDS)
    is_curved = np.isin(links, list(bends))
    owners, pieces = [links[~is_curved]], [place[atlas.ends[links[~is_curved]]]]
    for link in links[is_curved]:
        course = np.vstack([place[atlas.ends[link, 0]], bends[link], place[atlas.ends[link, 1]]])
        owners.append(np.full(len(course) - 1, link))
        pieces.append(np.stack([course[:-1], course[1:]], axis=1))
    return np.concatenate(owners), np.concatenate(pieces)


def _strokes(layer: Layer, link: Ints, pieces: Floats, widths: Floats) -> Iterator[str]:
    """A path for each colour and width. Each direction lies to the right of its road's centre line."""
    band, width, along = layer.band[link], layer.width[link], pieces[:, 1] - pieces[:, 0]
    right = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    start = pieces[:, 0] + right * (widths[width] / 2 + widths[0] / 4)[:, None]
    moves = _moves(np.rint(_FINE * np.hstack([start, along])).astype(np.int64))
    for own in layer.order:
        colour, in_band = layer.bands[own].colour, np.flatnonzero(band == own)
        for size in np.unique(width[in_band]):
            course = moves[in_band[width[in_band] == size]].tobytes().translate(None, b"\0").decode()
            yield f'<path stroke="{colour}" stroke-width="{_FINE * widths[size]:.1f}" d="{course}"/>'


def _moves(steps: Ints) -> np.ndarray:
    """[piece, word] the bytes of "Mx yldx dy", padded with zeros. Each distinct number is written once."""
    codes, numbers = pd.factorize(steps.ravel())
    texts = numbers.astype(f"S{len(str(np.abs(numbers).max(initial=0))) + 1}")
    words = np.empty((len(steps), 8), texts.dtype)
    words[:, ::2], words[:, 1::2] = (b"M", b" ", b"l", b" "), texts[codes].reshape(-1, 4)
    return words


def _outline(ring: Floats) -> str:
    points, colour = " ".join(f"{x:.1f},{y:.1f}" for x, y in ring), DECISION_COLOURS[-1]
    return (
        f'<polygon points="{points}" fill="{colour}" fill-opacity="0.06" stroke="{colour}" '
        'stroke-width="1.5" stroke-dasharray="6 4"/>'
    )


def _tags(tags: list[tuple[Floats, str]], size: Floats) -> Iterator[str]:
    """Each above its place, or else below, unless an earlier one is in the way."""
    taken: list[tuple[Floats, float]] = []
    for (x, y), whole in tags:
        text = whole if len(whole) <= 32 else whole[:31] + "…"
        half = _half_width(text)
        for lift in (-17, 17):
            at = np.clip([x, y + lift], (half, 10), size - (half, 10))
            if not any((np.abs(at - other) < (half + its_half, 19)).all() for other, its_half in taken):
                taken.append((at, half))
                yield _label(at, text, DECISION_COLOURS[-1], "white", "white")
                break


def _half_width(text: str) -> float:
    return max(3.2 * len(text) + 5, 9)


def _label(at: Floats, text: str, paper: str, ink: str, edge: str) -> str:
    (x, y), half = at, _half_width(text)
    printable = escape("".join(c if c.isprintable() else "?" for c in text))
    return (
        f'<rect x="{x - half:.1f}" y="{y - 9:.1f}" width="{2 * half:.1f}" height="18" rx="9" fill="{paper}" '
        f'stroke="{edge}"/><text x="{x:.1f}" y="{y + 4:.1f}" fill="{ink}">{printable}</text>'
    )
