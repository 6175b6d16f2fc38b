"""The errors and warnings that users see."""

import warnings


class InputError(ValueError):
    """The input or a setting cannot be used. The message names the place and the cause."""


class TooLarge(InputError):
    """A method applies to the problem, but not at this size. The message names one that does."""


class SolverError(RuntimeError):
    """Valid input led to no usable result. The message says what to try."""


class Diverged(SolverError):
    """An iteration left the range in which its numbers mean anything."""


class ScgrayWarning(UserWarning):
    """Something is suspect, but the run goes on."""


def warn(message: str) -> None:
    warnings.warn(message, ScgrayWarning, stacklevel=3)
