"""The time limit, Ctrl-C and the progress bar, which every long computation shares."""

from __future__ import annotations

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from numbers import Real
from typing import Any, TypeVar

from evaclib.backend import interrupts, progress
from evaclib.errors import InputError
from evaclib.results import brief

T = TypeVar("T")

INTERRUPTED = "Interrupted: this is the best plan found so far."
_pauses: list[list[float]] = []  # when each began and ended


class OutOfTime(Exception):
    """Raised inside a solver whose clock has run out. Its caller keeps the best result so far."""


def _now() -> float:
    """The time, less the pauses, which may overlap."""
    now, paused, reached = time.monotonic(), 0.0, -math.inf
    for began, ended in sorted(_pauses):
        paused += max(0.0, min(ended, now) - max(began, reached))
        reached = max(reached, min(ended, now))
    return now - paused


def progress_wanted() -> bool:
    """Bars are for a terminal or a notebook, and not for a log. EVACLIB_PROGRESS=0 or 1 overrules that."""
    watched = "ipykernel" in type(sys.stderr).__module__ or bool(sys.stderr and sys.stderr.isatty())
    return {"0": False, "1": True}.get(os.environ.get("EVACLIB_PROGRESS", ""), watched)


class Clock:
    """A deadline. Ctrl-C ends it early, so a solver needs only one way to stop.

    It also ends once the searches have spent `work`, which unlike seconds gives the same plan every time.
    A unit is about a million annealing moves.
    """

    def __init__(
        self, seconds: float | None = None, parent: Clock | None = None, work: float = math.inf
    ) -> None:
        if seconds is not None and (not isinstance(seconds, Real) or not seconds >= 0):
            raise InputError(f"time_limit must be a number of seconds, 0 or more, not {seconds!r}")
        self.started = _now()
        self.seconds = math.inf if seconds is None else float(seconds)
        self.parent, self.work, self._all_work = parent, work, work
        self.stopped = False
        self._status, self._reserved = "", 0.0

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return _now() - self.started

    @property
    def left(self) -> float:
        """Seconds to the deadline."""
        mine = max(0.0, self.seconds - self._reserved - self.elapsed)
        mine = 0.0 if self.stopped or self.work <= 0 else mine
        return min(mine, self.parent.left) if self.parent else mine

    @property
    def used(self) -> float:
        """The share that is gone: of the work if that is limited, and else of the time."""
        if self.expired:
            return 1.0
        return 1 - self.work / self._all_work if self.work < math.inf else self.elapsed / self.seconds

    @property
    def expired(self) -> bool:
        """Whether it is time to stop."""
        return self.left <= 0

    def check(self) -> None:
        """Raise `OutOfTime` if it is time to stop."""
        if self.expired:
            raise OutOfTime

    def spend(self, work: float) -> None:
        """Count work that was done. Searches call this between their stages, and never from a thread."""
        self.work -= work
        if self.parent:
            self.parent.spend(work)

    def restore(self, share: float) -> None:
        """Have this share of the whole budget left, though what came before took more than the rest."""
        if self._all_work < math.inf:
            self.spend(min(0, self.work - share * self._all_work))
        elif self.seconds < math.inf:
            self.started += max(0, self.elapsed + self._reserved - (1 - share) * self.seconds)

    def part(self, share: float = 1.0, keeping: float = 0) -> Clock:
        """A clock for one stage, with a share of what is left: of the work if that is limited, so that
        every run is the same, and else of the time. It leaves the share `keeping` of the whole budget."""
        if self._work_left < math.inf:
            return Clock(None, self, _less(self._work_left, keeping, self._all_work) * share)
        return Clock(_less(self.left, keeping, self.seconds) * share, self)

    def aside(self, share: float = 1.0, work: float = math.inf) -> Clock:
        """A `part` for a side problem, with at most `work`. The progress bar does not show its results."""
        part = self.part(share)
        return _Aside(part.seconds, self, min(work, part.work))

    def overtime(self) -> Clock:
        """A clock for the work without which there is no plan at all. Only Ctrl-C ends it."""
        return self.parent.overtime() if self.parent else _Overtime(None, self)

    @property
    def _work_left(self) -> float:
        return min(self.work, self.parent._work_left) if self.parent else self.work

    @staticmethod
    @contextmanager
    def excusing(seconds: float) -> Iterator[None]:
        """Pause every clock, in every thread, for what a block takes beyond these seconds."""
        _pauses.append(pause := [time.monotonic() + seconds, math.inf])
        try:
            yield
        finally:
            pause[1] = time.monotonic()
            if pause[1] < pause[0]:
                _pauses.remove(pause)

    def reserve(self, seconds: float) -> None:
        """Keep this much of the whole time limit for what must follow the search."""
        if self.parent:
            self.parent.reserve(seconds)
        else:
            self._reserved = max(self._reserved, seconds)

    def run(self, work: Callable[[], T], stop: Callable[[], object]) -> T:
        """Do native `work` in a thread, and call `stop` if time runs out first."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            try:
                while wait([future], 0.05).not_done:
                    self.check()
            except OutOfTime:
                pass
            finally:
                while not future.done():
                    stop()
                    wait([future], 0.05)
            return future.result()

    def report(self, plan: float, bound: float) -> None:
        """Show the best plan and bound so far on the progress bar."""
        if self.parent:
            self.parent.report(plan, bound)
        if 0 < plan < math.inf:
            self._status = f"plan {brief(plan)}, bound {brief(bound)}, gap {1 - bound / plan:.1%}"

    @contextmanager
    def watched(self) -> Iterator[Clock]:
        """Let a first Ctrl-C stop this clock, and show progress if it is wanted."""

        def interrupt(*_: Any) -> None:
            if self.stopped:
                raise KeyboardInterrupt
            self.stopped = True
            pressed.set()

        interrupts.end_loop()
        done, pressed = threading.Event(), threading.Event()
        bar = threading.Thread(target=self._show, args=(done,), daemon=True)
        in_main = threading.current_thread() is threading.main_thread()
        before = signal.signal(signal.SIGINT, interrupt) if in_main else None
        if progress_wanted():
            bar.start()
        try:
            yield self
        except KeyboardInterrupt:
            pressed.clear()  # this ends the loop by itself
            raise
        finally:
            if in_main:
                signal.signal(signal.SIGINT, before or signal.default_int_handler)
            done.set()
            if bar.ident:
                bar.join()
            if pressed.is_set():
                interrupts.absorb()

    def _show(self, done: threading.Event) -> None:
        if done.wait(2):
            return
        total = None if self.seconds == math.inf else self.seconds
        layout = "{percentage:3.0f}%|{bar:20}| " * bool(total) + "{n:.0f} s  {desc}"
        with progress.bar(total=total, bar_format=layout) as bar:
            while not done.is_set():
                bar.n = min(self.elapsed, self.seconds)
                bar.set_description_str(self._status or "working")
                done.wait(1)


def _less(left: float, share: float, whole: float) -> float:
    return max(0, left - share * whole) if whole < math.inf else left


class _Overtime(Clock):
    @property
    def left(self) -> float:
        return 0.0 if self.parent and self.parent.stopped else math.inf


class _Aside(Clock):
    def report(self, plan: float, bound: float) -> None:
        super().report(math.inf, 0)
