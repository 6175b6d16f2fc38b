"""Pieces of messages."""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterable
from difflib import get_close_matches


def quoted(value: object) -> str:
    """A user's text, short and free of control characters, for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], most: int = 12) -> str:
    names = [quoted(value) for value in values]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: float, noun: str) -> str:
    return f"{count:,.12g} {noun}{'' if count == 1 else 's'}"


def command(*words: object) -> str:
    """A line to paste into this system's shell. Windows' shells take double quotes only."""
    texts = [str(word) for word in words]
    if sys.platform != "win32":
        return shlex.join(texts)
    escaped = (subprocess.list2cmdline([text]) for text in texts)  # which quotes for spaces alone
    return " ".join(text if re.fullmatch(r'[\w.:/\\+-]+|".*"', text) else f'"{text}"' for text in escaped)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing if none is near."""
    nearest = get_close_matches(word.lower(), list(known), n=1)
    return f" Did you mean {quoted(nearest[0])}?" if nearest else ""
