"""The best plan so far, and all that is proven about the others."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.errors import NoPlanError, NotFoundError, unless_contradicted
from evaclib.model import Candidate, Model
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.results import Settings
from evaclib.tours import Solution

Dispatcher = Callable[[BusProblem, Clock], Solution]


@dataclass
class Incumbent:
    """What the stages of one search share. A `dispatcher` plans the buses in place of the method `auto`."""

    model: Model
    settings: Settings
    dispatcher: Dispatcher | None = None
    best: Candidate | None = None
    rejected: Candidate | None = None  # the last that broke a rule
    refusal: NoPlanError = field(default_factory=lambda: NotFoundError("no plan was found in the time limit"))
    _bounds: dict[int, list[Span]] = field(default_factory=lambda: defaultdict(list))
    _least_left: list[int] = field(default_factory=list)

    @property
    def joint(self) -> bool:
        """Whether arrivals are chosen together with the buses."""
        return self.settings.dispatch == "joint"

    @property
    def seed(self) -> int:
        """For the random choices."""
        return self.settings.seed or 0

    def allows(self, candidate: Candidate) -> bool:
        """Whether a candidate can be driven, and leaves nobody unless it may."""
        left, time, _ = candidate.objective
        return time < math.inf and (left == 0 or self.settings.partial)

    def offer(self, candidate: Candidate, clock: Clock) -> bool:
        """Keep a candidate if it is the best, and say whether it is."""
        if not self.allows(candidate):
            self.rejected = candidate
            return False
        better = self.best is None or _beats(candidate, self.best)
        if self.best and self.best.flow is candidate.flow and self.left == candidate.objective.left:
            bound = max(self.best.bound, candidate.bound)
            self.best, candidate = replace(self.best, bound=bound), replace(candidate, bound=bound)
        if better:
            self.best = candidate
        if better and not clock.expired:
            clock.report(float(candidate.objective.clearance_time), float(self.bound))
        return better

    def prove_time(self, left: int, bound: Span) -> None:
        """Note that no valid plan which leaves so many people ends before this."""
        self._bounds[left].append(bound)

    def prove_most(self, moved: int) -> None:
        """Note that no valid plan moves more people than this."""
        self._least_left.append(self.model.evacuees - moved)

    @property
    def left(self) -> int:
        """How many the best plan leaves."""
        return self.best.objective.left if self.best else 0

    @property
    def rank(self) -> tuple[Span, Span]:
        """How many the best plan leaves, and when it ends. Both are infinite if there is none."""
        return self.best.objective[:2] if self.best else (math.inf, math.inf)

    @property
    def least_left(self) -> int:
        """How many every valid plan leaves. A proof that the best plan contradicts is dropped."""
        reached = self.left if self.best else math.inf
        self._least_left = [unless_contradicted(left, reached) for left in self._least_left]
        return max([0, *self._least_left])

    @property
    def bound(self) -> Span:
        """The best plan's lower bound. A proof that it contradicts is dropped."""
        if self.best is None:
            return max(self._bounds[0], default=0)
        time, bounds = self.best.objective.clearance_time, self._bounds[self.left]
        bounds[:] = [unless_contradicted(bound, time) for bound in bounds]
        if not self.joint or not self.model.network.people:
            self.best = replace(self.best, bound=unless_contradicted(self.best.bound, time))
            return max([self.best.bound, *bounds])
        return max([0, *bounds])

    @property
    def settled(self) -> bool:
        """Whether the best plan is proven, or else that there is none."""
        if self.best is None:
            return not isinstance(self.refusal, NotFoundError)
        return self.left == self.least_left and self.bound == self.best.objective.clearance_time


def _beats(new: Candidate, old: Candidate) -> bool:
    """Whether it ranks higher. A trifle in total time is not worth a change, or more departure windows,
    unless the last who need no bus are safe clearly sooner."""
    if new.flow.last_direct < (1 - tuning.CLEARLY_SOONER) * old.flow.last_direct:
        return new.objective < old.objective
    sources = len({route.source for route in old.flow.routes}) or 1
    more_windows = (len(new.flow.routes) - len(old.flow.routes)) / sources
    return not old.objective.as_good_as(new.objective, tuning.TRIFLE * (1 + more_windows / 2))
