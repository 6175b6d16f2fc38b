"""The largest inputs that are read. `docs/input-formats.md` lists them."""

from scgray.model.errors import InputError

LINKS = 10_000_000  # also rows of node and candidate tables
OD_PAIRS = 200_000_000
MATRIX_ZONES = 50_000
FILE_BYTES = 8 * 2**30  # of a text file, or of a workbook once unpacked
SCENARIO_BYTES = 2**20


def refuse_above(limit: int, count: int, what: str, name: str) -> None:
    if count > limit:
        raise InputError(
            f"{name}: has more than {limit:,} {what}, which is the limit. "
            "Cut out a smaller study area, or merge zones."
        )
