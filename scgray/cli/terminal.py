"""Messages, progress and exit codes. Results go to standard output, and everything else to standard error."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO, cast

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from scgray.model.errors import InputError, ScgrayWarning, SolverError

FAILURE, BAD_INPUT, INTERRUPTED = 1, 2, 130
_SECONDS_BETWEEN_LINES = 2.0
_STAGES = {"references": "Finding the baseline and the bound", "assign": "Assigning"}
_CONTROL_CHARACTERS = {code: "?" for code in (*range(32), *range(127, 160)) if chr(code) not in "\n\t"}


def literal(text: object) -> Text:
    """Text from users' files must not act as markup or as a terminal's escape codes."""
    return Text(str(text).translate(_CONTROL_CHARACTERS))


class _Outlet:
    """A stream whose reader may go away, as with `| head`, without ending the run."""

    def __init__(self, stream: TextIO, harmless: type[OSError]) -> None:
        self._stream, self._harmless = stream, harmless

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except self._harmless:
            # Python flushes the stream again on exit, and would fail the command for it.
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())

    def flush(self) -> None:
        pass


def outlet(*, stderr: bool = False) -> TextIO:
    """Progress is never worth failing for. Results are, unless their reader has chosen to leave."""
    return cast(TextIO, _Outlet(sys.stderr, OSError) if stderr else _Outlet(sys.stdout, BrokenPipeError))


def console(*, stderr: bool = False) -> Console:
    plain = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        file=outlet(stderr=stderr), markup=False, highlight=False, emoji=False, width=200 if plain else None
    )


def say(text: object) -> None:
    console().print(literal(text), soft_wrap=True)


def tell(text: object, label: str = "", style: str = "yellow") -> None:
    prefix = Text(f"{label}: " if label else "", style)
    console(stderr=True).print(Text.assemble(prefix, literal(text)), soft_wrap=True)


@contextmanager
def reported_errors() -> Iterator[None]:
    """Show the library's warnings as they come, and turn its errors into a message and an exit code."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", ScgrayWarning)
        warnings.showwarning = lambda message, *_, **__: tell(message, "warning")
        try:
            yield
        except InputError as error:
            tell(error, "error", "bold red")
            raise typer.Exit(BAD_INPUT) from None
        except (SolverError, OSError, MemoryError) as error:
            tell(str(error) or "Out of memory.", "failed", "bold red")
            raise typer.Exit(FAILURE) from None
        except KeyboardInterrupt:
            tell("Interrupted before there was a result.")
            raise typer.Exit(INTERRUPTED) from None


def exit_for(status: str, message: str) -> None:
    if status in ("limit", "interrupted"):
        tell(message, "warning")
    if status == "infeasible":
        tell(message, "error")
        raise typer.Exit(FAILURE)
    if status == "interrupted":
        raise typer.Exit(INTERRUPTED)


@contextmanager
def progress_display(quiet: bool) -> Iterator[Callable[[dict[str, Any]], None] | None]:
    """A `progress` callback: a bar on a terminal, and a line every few seconds elsewhere."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _compile_notice(), _bar() as show:
            yield show
    else:
        with _compile_notice():
            yield _lines()


def _describe(event: dict[str, Any]) -> str:
    parts = [_STAGES.get(event["stage"]) or str(event.get("method", event["stage"]))]
    for key, form in (
        ("iteration", "iteration {}"),
        ("objective", "objective {:.8g}"),
        ("relative_gap", "gap {:.1e}"),
        ("seconds_left", "{:.0f} s left"),
    ):
        if event.get(key) is not None and event[key] == event[key]:
            parts.append(form.format(event[key]))
    return "  ".join(parts)


@contextmanager
def _bar() -> Iterator[Callable[[dict[str, Any]], None]]:
    columns = BarColumn(16), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def show(event: dict[str, Any]) -> None:
            done = event.get("seconds", 0)
            total = done + event["seconds_left"] if "seconds_left" in event else None
            bar.update(
                task,
                description=_describe(event),
                completed=event.get("done", done),
                total=event.get("total", total),
            )

        yield show


def _lines() -> Callable[[dict[str, Any]], None]:
    stage, due = None, 0.0

    def show(event: dict[str, Any]) -> None:
        nonlocal stage, due
        if event["stage"] != stage or time.monotonic() >= due:
            stage, due = event["stage"], time.monotonic() + _SECONDS_BETWEEN_LINES
            tell(_describe(event))

    return show


@contextmanager
def _compile_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, compilation: Any) -> None:
            if not self.given and compilation.data["dispatcher"].py_func.__module__.startswith("scgray"):
                self.given = True
                tell("Compiling kernels. This takes about half a minute, on the first run only.")

        def on_end(self, compilation: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
