"""What a release made public stays. Each release has a list here, which is never edited."""

from pathlib import Path

from tests.released.surface import surface


def test_nothing_released_is_removed_or_renamed():
    lists = sorted(Path(__file__).parent.glob("*.txt"))
    released = {line for path in lists for line in path.read_text("utf-8").splitlines()}
    assert lists
    assert sorted(released - surface()) == []
