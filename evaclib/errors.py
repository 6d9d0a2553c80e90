"""What can go wrong, as types. Each message names the place and the cause."""

import warnings
from fractions import Fraction
from typing import TypeVar

T = TypeVar("T", bound=float | Fraction)


class EvacError(ValueError):
    """The base of every error that evaclib raises on purpose. The command exits with status 2."""


class InputError(EvacError):
    """A file, scenario or setting is wrong, or past a limit."""


class TooLargeError(InputError):
    """The input is well formed, but past a limit on size."""


class NoPlanError(EvacError):
    """The input is well formed, but no plan exists or the chosen method found none."""


class NotFoundError(NoPlanError):
    """No plan was found, but one may exist."""


class EvacWarning(UserWarning):
    """Something in the input is doubtful, but has one sensible reading."""


class ContradictionWarning(UserWarning):
    """A solver's proof was contradicted by a valid plan, and has been dropped."""


def warn(message: str) -> None:
    """Issue an `EvacWarning`; the command prints it on standard error."""
    warnings.warn(message, EvacWarning, stacklevel=3)


def unless_contradicted(bound: T, reached: float | Fraction) -> T | int:
    """A lower bound, if it is no more than a valid plan has reached. Otherwise it warns, and gives 0."""
    if bound <= reached:
        return bound
    text = f"a solver claimed a lower bound of {bound}, but a valid plan reaches {reached}, so it is dropped"
    warnings.warn(text, ContradictionWarning, stacklevel=2)
    return 0
