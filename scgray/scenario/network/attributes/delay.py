"""The delay function that a link table names, and the column that holds the conical function's α."""

import numpy as np

from scgray.io.tables.accounting import leave_unread
from scgray.io.tables.cells import Cells
from scgray.io.tables.ids import match_key
from scgray.io.tables.layout import REVERSE, simplified
from scgray.io.tables.table import Table
from scgray.model.wording import listed, quoted
from scgray.scenario.keys.network import NetworkKeys

_FUNCTIONS = {"bpr": "bpr", "conical": "conical", "conic": "conical", "spiess": "conical"}
_TAPLITE = {"0": "bpr", "1": "conical"}
_NAMES = ("vdf_type", "delay_function", "vdf_function", "vdf_name", "vdf", "delay")
_ALPHAS = ("conic_a", "conical_alpha", "conic_alpha", "vdf_conic_a")


def stated_delay(table: Table, keys: NetworkKeys) -> str | None:
    """The function of all links that have a delay, if a column names one. network.delay overrules it."""
    has_alphas = table.can_take(*_ALPHAS) or np.nanmax(table.unchecked_numbers("b"), initial=0) > 1
    if not table.take("delay", *_NAMES):
        return None
    cells, title = table.ids("delay"), table.title("delay")
    known = _FUNCTIONS | (_TAPLITE if simplified(title) == "vdftype" else {})
    names = [known.get(match_key(name).lower(), name) for name in cells.names]
    function = np.array([*names, ""], dtype=object)[cells.codes]
    delayed = (table.unchecked_numbers("free_flow_time") != 0) & (
        (table.unchecked_numbers("b") != 0) | (function != "bpr") & cells.given
    )
    is_set = "delay" in keys.model_fields_set
    found = sorted({name or "bpr" for name in function[delayed & (cells.given | (not is_set))]})
    # Other programs number their functions otherwise, so a 1 counts only beside an α.
    is_clear = set(found) <= set(_FUNCTIONS.values()) and (
        has_alphas or "1" not in map(match_key, cells.names)
    )
    if is_set or not is_clear:
        table.set_aside("delay")
        if found not in ([], [keys.delay]):
            used = keys.delay if isinstance(keys.delay, str) else "a function"
            leave_unread(
                table, title, f": it has {listed(found, 4)}, but all links use network.delay ({used})."
            )
        return None
    if len(found) > 1:
        first, second = (
            int(np.argmax(delayed & ((function == "conical") == side))) for side in (False, True)
        )
        table.findings.error(
            f"{table.name}: by the column {quoted(title)}, {table.line(first)} has the BPR function and "
            f"{table.line(second)} the conical one, but all links must share one. Set network.delay to choose it."
        )
    return found[0] if len(found) == 1 else None


def read_conical_alphas(table: Table, keys: NetworkKeys) -> None:
    """Put α in the field `power`, from a column that is named for it.

    An `alpha` of 1 or less cannot be the conical function's: it is BPR's, and `beta` then serves as α.
    """
    if keys.delay != "conical" or keys.conical_alpha is not None or "power" in keys.columns:
        return
    if table.take("alpha", *_ALPHAS, numeric=True):
        table.take("beta", "conic_b", "conical_beta", "conic_beta", "vdf_conic_b", numeric=True)
        sources = [("", "alpha", "beta")]
    elif "alpha" in simplified(table.title("b")):
        sources = [(side, "b" + side, "power" + side) for side in ("", REVERSE) if "b" + side in table]
    else:
        return
    for side, own, other in sources:
        alpha, beta = table.unchecked_numbers(own), table.unchecked_numbers(other)
        if own == "alpha":
            table.numbers(own, 0.0)
        if not (applies := alpha > (0 if own == "alpha" else 1)).any():
            continue
        table.caution(
            applies & (beta > 0) & ~np.isclose(beta, (2 * alpha - 1) / (2 * alpha - 2), rtol=0.02),
            lambda _, own=own, other=other: (  # type: ignore[misc]
                f"{quoted(table.title(own))} is read as the conical function's α. {quoted(table.title(other))} is "
                "not used, and is not (2α − 1) / (2α − 2). Set network.columns.power to the column of α."
            ),
        )
        rest = table.columns.get("power" + side, Cells.of(np.full(len(table), np.nan)))
        table.columns["power" + side] = Cells.of(alpha).where(applies if own == "alpha" else alpha > 0, rest)
        table.headers["power" + side] = table.title(own)
        if own == "alpha" and "b" in table:
            table.columns["b"] = Cells.of(np.ones(len(table))).where(applies, table.columns["b"])
        table.findings.notes.append(f"{table.name}: {quoted(table.title(own))} is the conical function's α.")
