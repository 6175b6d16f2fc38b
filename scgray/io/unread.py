"""The columns and files that were given but not read, and the one warning that names them all."""

from dataclasses import dataclass, field
from pathlib import Path

from scgray.model.wording import listed

_MOST_NAMED = 500  # of one table's columns
_MOST_FILES = 30


@dataclass
class Unread:
    """A hint ends the sentence that names its column or file. Only those that seem to matter have one."""

    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # table: {column: hint}
    files: dict[str, dict[Path, str]] = field(default_factory=dict)  # table: {file beside it: hint}
    opened: set[Path] = field(default_factory=set)

    def take_warning(self) -> str | None:
        """Name all that was added since the last call, with what seems to matter first."""
        beside = {
            table: {path.name: hint for path, hint in files.items() if path not in self.opened}
            for table, files in self.files.items()
        }
        parts = []
        for noun, most, tables in (("column", _MOST_NAMED, self.columns), ("file", _MOST_FILES, beside)):
            for table, hints in tables.items():
                for hint in dict.fromkeys(hints.values()):
                    names = [name for name in hints if hints[name] == hint]
                    parts.append((not hint, f"{table}: {_sentence(noun, names, most, hint)}"))
        self.columns, self.files = {}, {}
        if not parts:
            return None
        parts.sort(key=lambda part: part[0])
        return " ".join(
            [*(text for _, text in parts), "List what does not matter in network.ignore_columns."]
        )


def _sentence(noun: str, names: list[str], most: int, hint: str) -> str:
    where = " beside it" if noun == "file" else ""
    if len(names) == 1:
        return f"the {noun} {listed(names)}{where} is ignored{hint or '.'}"
    return f"the {noun}s {listed(names, most)}{where} are ignored{hint.replace('seems', 'seem', 1) or '.'}"


def seems_to_hold(what: str, advice: str) -> str:
    return f", but seems to hold {what}. {advice}"
