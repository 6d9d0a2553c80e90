"""Methods that may fail, as a student's do: a name for each, and a sentence for what went wrong."""

import traceback
from collections.abc import Iterable
from typing import Any

from evaclib.checker import InvalidPlanError
from evaclib.errors import EvacError


def named(methods: Iterable[Any], taken: Iterable[str] = ()) -> dict[str, Any]:
    """Each method under its own name, which gets a number if it is in use."""
    found: dict[str, Any] = {}
    for method in methods:
        inner = getattr(method, "func", method)  # of a functools.partial
        name = stem = method if isinstance(method, str) else getattr(inner, "__name__", type(inner).__name__)
        count = 1
        while name in found or (name in taken and not isinstance(method, str)):
            count += 1
            name = f"{stem} ({count})"
        found[name] = method
    return found


def explained(error: BaseException) -> str:
    """One line on an error: the first broken rule, or the student's line that raised it. It names no file."""
    if isinstance(error, InvalidPlanError):
        first, *others = error.verdict.faults
        return f"{first}" + (f" (and {len(others):,} more)" if others else "")
    if isinstance(error, EvacError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "it was stopped before it ended"
    text = f"{type(error).__name__}: {' '.join(str(error).split()):.300}".rstrip(": ")
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(("evaclib.", "IPython.", "contextlib"))
        and frame.f_code.co_name != "<module>"
    ]
    for frame, line in [pair for pair in frames if pair[0].f_globals is frames[0][0].f_globals][-1:]:
        text += f", at line {line - frame.f_code.co_firstlineno + 1} of {frame.f_code.co_name}"
    return text
