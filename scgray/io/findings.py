"""What reading turns up, gathered so that the user hears of every problem at once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

from scgray.io.unread import Unread
from scgray.model.errors import InputError, warn

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

EXAMPLES_SHOWN = 5  # of one kind of problem
ERRORS_SHOWN = 40  # in one exception


@dataclass
class Findings:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # quantity: the unit taken, and why
    # By scenario key of the input: {"used": {field: its column}, "unused": [column, ...]}
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The link table's "length" and "speed" units, the "seconds" in its unit of time, and "per_lane", as far as known.
    link_units: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was done that needs no action
    checksums: dict[str, str] = field(default_factory=dict)  # scenario key: SHA-256
    unread: Unread = field(default_factory=Unread)

    def error(self, message: str) -> None:
        if message not in self.errors:
            self.errors.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_of_unread(self) -> None:
        """Once all tables are read, so that one warning names the columns and files that went unused."""
        if message := self.unread.take_warning():
            self.warn(message)

    def attempt(
        self, step: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value | None:
        """Run a step. If it gives up, note why and return None, so that other steps still run."""
        try:
            return step(*args, **kwargs)
        except InputError as error:
            self.error(str(error))
            return None

    def deliver(self) -> None:
        """Issue the warnings, then raise the errors as one."""
        self.warn_of_unread()
        for message in self.warnings:
            warn(message)
        if len(self.errors) == 1:
            raise InputError(self.errors[0])
        if self.errors:
            lines = [f"- {message}" for message in self.errors[:ERRORS_SHOWN]]
            if len(self.errors) > ERRORS_SHOWN:
                lines.append(f"- and {len(self.errors) - ERRORS_SHOWN} more")
            raise InputError("\n".join(["The input has several problems:", *lines]))
