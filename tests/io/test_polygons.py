"""Polygons, against Matplotlib's paths."""

import struct

import numpy as np
import pytest
from matplotlib.path import Path

from scgray.io.polygons import holds, polygons_of


@pytest.mark.parametrize("seed", range(5))
def test_a_star_with_a_hole_holds_what_a_path_does(seed):
    random = np.random.default_rng(seed)
    angle = np.linspace(0, 2 * np.pi, 30, endpoint=False)[:: random.choice([-1, 1])]
    outer = random.uniform(1, 3, (30, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    hole, points = 0.3 * outer, random.uniform(-3, 3, (500, 2))
    points[:30, 1] = outer[:, 1]  # level with the corners
    expected = Path(outer).contains_points(points) & ~Path(hole).contains_points(points)
    assert (holds([outer, hole], points) == expected).all()
    assert holds([outer, hole], np.vstack([outer, (hole + np.roll(hole, 1, 0)) / 2])).all()
    assert not holds([outer], np.full((1, 2), np.nan)).any()


def test_text_and_binary_agree():
    ring = np.array([[0, 0], [4, 0], [0, 4], [0, 0.0]])
    one = struct.pack("<BIII", 1, 3, 1, 4) + ring.tobytes()
    two = struct.pack("<BII", 1, 6, 2) + one + one
    text = "MULTIPOLYGON Z (((0 0 1, 4 0 1, 0 4 1, 0 0 1)), ( (0 0 1, 4 0 1, 0 4 1, 0 0 1) ))"
    assert np.array_equal(polygons_of(two), [[ring], [ring]])
    assert np.array_equal(polygons_of(text), [[ring], [ring]])
    assert all(polygons_of(two[:cut]) is None for cut in range(len(two)))
    for other in (
        "LINESTRING (0 0, 1 1)",
        "POLYGON ((0 0, 1 1))",
        "POLYGON (0 0, 1 1, 1 0)",
        "POLYGON EMPTY",
        None,
    ):
        assert polygons_of(other) is None
