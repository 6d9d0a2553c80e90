"""One Ctrl-C ends a whole loop, although the search that it stops returns its best result so far.

That search notes who had called it. The next one raises `KeyboardInterrupt` if it belongs to the same
loop or the same notebook cell, and otherwise runs as usual. In Jupyter, the cells still queued are dropped.
"""

import dis
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType
from typing import Any


class _State(threading.local):
    callers: dict[FrameType, int] = {}  # of the search that was stopped, each with where it stood
    strict = False


_state = _State()


@contextmanager
def strict() -> Iterator[None]:
    """Within this block a stopped search raises at once, since half a result would be a wrong one."""
    before, _state.strict = _state.strict, True
    try:
        yield
    finally:
        _state.strict = before


def absorb() -> None:
    """Note that Ctrl-C stopped some work, which is about to return what it has."""
    if _state.strict:
        raise KeyboardInterrupt
    _state.callers = {frame: frame.f_lasti for frame, _ in walk_stack(sys._getframe())}
    shells = (frame.f_locals["self"] for frame in _state.callers if frame.f_code.co_name == "run_ast_nodes")
    if hasattr(shell := next(shells, None), "kernel"):
        _end_run_all(shell)


def _end_run_all(shell: Any) -> None:
    """Let the cell finish, but have it count as failed: that is what makes a kernel drop its queue."""

    def fail(result: Any) -> None:
        shell.events.unregister("post_run_cell", fail)
        if result is not None:
            result.error_in_exec = result.error_in_exec or KeyboardInterrupt()

    shell.events.register("post_run_cell", fail)


def end_loop() -> None:
    """Before new work: raise `KeyboardInterrupt` if its loop or cell was interrupted."""
    callers, _state.callers = _state.callers, {}
    shared = [frame for frame, _ in walk_stack(sys._getframe()) if frame in callers] if callers else []
    same_cell = any(frame.f_code.co_name == "run_ast_nodes" for frame in shared)  # IPython's, for one cell
    if same_cell or (shared and _in_a_loop(shared[0], callers[shared[0]])):
        raise KeyboardInterrupt


def _in_a_loop(frame: FrameType, then: int) -> bool:
    """Whether a frame has gone back, or is in the same `for`. A test runner's loop does not count."""
    file, ours = frame.f_code.co_filename, frame.f_globals.get("__name__", "").startswith("evaclib.")
    if not ours and ("-packages" in file or file.startswith(sysconfig.get_path("stdlib"))):
        return False
    loops = [step for step in dis.get_instructions(frame.f_code) if step.opname == "FOR_ITER"]
    return frame.f_lasti <= then or any(x.offset <= then and frame.f_lasti < x.argval for x in loops)
