"""A user's `progress` function, which must not be able to lose a run."""

import signal
import threading
from collections.abc import Callable
from typing import Any

from scgray.model.errors import warn


def harmless(progress: Callable[[dict[str, Any]], None] | None) -> Callable[[dict[str, Any]], None] | None:
    """Its first exception is a warning, and the run goes on. KeyboardInterrupt counts as Ctrl-C."""
    if progress is None:
        return None
    has_failed = has_interrupted = False

    def show(event: dict[str, Any]) -> None:
        nonlocal has_failed, has_interrupted
        if has_interrupted:  # a second interrupt would give up the best decision so far
            return
        try:
            progress(event)
        except KeyboardInterrupt:
            if threading.current_thread() is not threading.main_thread():
                raise
            has_interrupted = True
            signal.raise_signal(signal.SIGINT)
        except Exception as error:
            if not has_failed:
                has_failed = True
                warn(f"The run goes on, though `progress` raised {type(error).__name__}: {error}")

    return show
