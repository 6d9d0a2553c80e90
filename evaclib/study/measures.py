"""What `compare` and `sweep` rank plans by, and a method's own bound on it. Less is better."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

from evaclib.buses.custom import checked_bound, trips_and_bounds
from evaclib.errors import InputError
from evaclib.io import wording
from evaclib.planning import plan
from evaclib.problem import BusProblem
from evaclib.quantities import brief, exact, plain
from evaclib.results import Plan
from evaclib.scenario import Scenario


def clearance_time(found: Plan) -> float:
    """When the last person reaches a shelter."""
    return found.clearance_time


def mean_time(found: Plan) -> float:
    """The mean time at which people reach a shelter."""
    total = sum(exact(time) * people for time, people in wording.sheltered(found))
    return plain(Fraction(total, found.people_moved or 1))


def time_90(found: Plan) -> float:
    """When nine in ten of those who are moved have reached a shelter."""
    return wording.time_90(wording.sheltered(found), found.people_moved) or 0


MEASURES = {"clearance": clearance_time, "mean": mean_time, "90%": time_90}


@dataclass(frozen=True)
class Measure:
    """A function of a plan. Methods give their bounds under its `name`, and tables have its `column`."""

    name: str
    column: str
    function: Callable[[Plan], float]

    @classmethod
    def of(cls, given: str | Callable[[Plan], float], taken: tuple[str, ...] = ()) -> "Measure":
        """One of `MEASURES` by name, or a function, whose column keeps clear of those that are `taken`."""
        if callable(given):
            name = getattr(given, "__name__", "measure").replace("<lambda>", "measure")
            return cls(name, f"your_{name}" if name in taken else name, given)
        if not isinstance(given, str) or given not in MEASURES:
            raise InputError(
                f"measure must be {', '.join(MEASURES)} or a function of a plan, not {given!r:.60}"
            )
        return cls(given, MEASURES[given].__name__, MEASURES[given])

    def __call__(self, found: Plan) -> float:
        if not isinstance(value := self.function(found), Real) or not math.isfinite(value):
            raise InputError(f"the measure {self.name} must return a finite number, not {value!r:.60}")
        return plain(value)

    def plan(self, scenario: Scenario, method: Any, **settings: Any) -> tuple[Plan, float | None]:
        """A method's plan, and the lower bound on this measure that it returned with its trips, if any."""
        bounds: dict[str, float] = {}

        def overheard(problem: BusProblem) -> Any:
            bounds.clear()
            bounds.update(trips_and_bounds(answer := method(problem))[1])
            return answer

        overheard.__name__ = getattr(method, "__name__", "function")
        found = plan(scenario, overheard if callable(method) else method, **settings)
        bound = bounds.get(self.name, bounds.get(self.column))
        return found, None if bound is None else plain(checked_bound(self.name, bound, self(found)))


def judged(bound: float | None, value: float, others: Mapping[str, float]) -> str:
    """What a method's own bound says of its plan's `value`, beside those of `others` for the same problem."""
    if bound is None:
        return ""
    for name, other in others.items():
        if other < bound and not math.isclose(other, bound, rel_tol=1e-7):
            return f"its bound is false: {name} has {brief(other)}"
    return "optimal, by its own bound" if bound == value else "not proven optimal"
