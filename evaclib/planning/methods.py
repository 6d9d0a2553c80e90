"""One record for each method: what it serves, whether it proves, and how it is run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from evaclib.backend.clock import Clock
from evaclib.buses.custom import Function, solution_from
from evaclib.buses.heuristics import HEURISTICS, h1, soonest_first
from evaclib.errors import InputError, NoPlanError
from evaclib.problem import BusProblem
from evaclib.scenario import Scenario
from evaclib.search.incumbent import Dispatcher
from evaclib.search.unplanned import UNPLANNED
from evaclib.tours import Solution, duration

DEFAULT = "auto"
DISPATCHES = ("paper", "rolling", "joint")
_ON_THE_ROADS = frozenset({"departures", "by_road", "closing roads", "shut stops", "lanes"})
_ON_THE_BUSES = frozenset({"fleet", "closing stops", "after"})


@dataclass(frozen=True)
class Method:
    """A way to plan the buses. `solve(problem, seed, clock, **rules)` does so for given arrivals; the
    default has none, since it chooses the arrivals too."""

    name: str
    solve: Callable[..., Solution] | None
    dispatches: tuple[str, ...] = DISPATCHES[:2]  # the first is its default
    features: frozenset[str] = _ON_THE_ROADS  # of `Scenario.features`, and the options partial and after
    proves: bool = False  # given time, it ends with a proof that its plan is optimal
    rules: tuple[str, ...] = ()  # the further settings that it takes

    def dispatch_for(self, scenario: Scenario, dispatch: str | None, **options: bool) -> str:
        """The dispatch to use. Raises `InputError` for one, a feature or an option that it cannot serve."""
        dispatch = dispatch or self.dispatches[0]
        if dispatch not in DISPATCHES:
            raise InputError(f"dispatch must be one of {', '.join(DISPATCHES)}, not {dispatch!r}")
        cannot = f"the method {self.name} cannot serve"
        waits = scenario.at_sources or scenario.departures
        if waits and dispatch not in self.dispatches:
            raise InputError(f"{cannot} the dispatch {dispatch}; use {' or '.join(self.dispatches)}")
        wanted = scenario.features | {name for name, on in options.items() if on}
        for feature in sorted(wanted - self.features):
            able = [x.name for x in METHODS.values() if feature in x.features and x.name != UNPLANNED]
            what = {"closing stops": "closes on a pickup or shelter"}.get(feature, feature)
            raise InputError(f"{cannot} {what}; use {' or '.join(able)}")
        return dispatch

    def dispatcher(self, seed: int, **rules: Any) -> Dispatcher | None:
        """`solve`, as a search calls it. A method that knows no closing times is not told of them."""
        solve = self.solve

        def dispatcher(problem: BusProblem, clock: Clock) -> Solution:
            assert solve is not None
            run = partial(solve, seed=seed, **rules)
            if problem.timed and "closing stops" not in self.features:
                return _blind_to_closings(run, problem, clock)
            return run(problem, clock=clock)

        return dispatcher if solve else None


def _blind_to_closings(run: Callable[..., Solution], problem: BusProblem, clock: Clock) -> Solution:
    """A method's tours on the quickest ways. If those close on it, it tries the ways that last longest."""
    quickest, lasting = (
        problem.with_kinds([kind.never_closing(way) for kind in problem.kinds], problem.kind_at)
        for way in (0, -1)
    )
    found = run(quickest, clock=clock.part(1 if quickest == lasting else 0.5))
    if found.tours and quickest != lasting:
        found.time = duration(problem, found.tours)
        if found.time > duration(quickest, found.tours):
            with suppress(NoPlanError):
                found.offer(problem, run(lasting, clock=clock).tours)
    return found


def _until_stuck(problem: BusProblem, seed: int, clock: Clock) -> Solution:
    return Solution(soonest_first(problem))


def _heuristic(name: str, problem: BusProblem, seed: int, clock: Clock) -> Solution:
    return Solution(h1(problem, seed) if name == "h1" else HEURISTICS[name](problem))


def _model(problem: BusProblem, seed: int, clock: Clock) -> Solution:
    from evaclib.buses.model import solve_model

    return solve_model(problem, clock)


def _branching(problem: BusProblem, seed: int, clock: Clock, **rules: Any) -> Solution:
    from evaclib.buses.branching import branch_and_bound

    search = branch_and_bound(problem, clock=clock, **rules)
    search.notes += (f"Nodes visited by the branch and bound: {search.nodes:,}.",)
    return search


_RULES = ("heuristics", "bounds", "branching", "reductions", "node_limit")
METHODS = {
    method.name: method
    for method in (
        *(Method(name, partial(_heuristic, name)) for name in HEURISTICS if name != "h4"),
        Method("h4", partial(_heuristic, "h4"), features=_ON_THE_ROADS | _ON_THE_BUSES),
        Method("mip", _model, ("paper",), proves=True),
        Method("branch-and-bound", _branching, ("paper",), proves=True, rules=_RULES),
        Method(UNPLANNED, _until_stuck, ("rolling", "paper"), _ON_THE_ROADS | _ON_THE_BUSES | {"partial"}),
        Method(DEFAULT, None, DISPATCHES[::-1], _ON_THE_ROADS | _ON_THE_BUSES | {"partial"}, proves=True),
    )
}


def method_for(method: str | Function) -> Method:
    """The record of a named method, or one for a student's function."""
    if callable(method):
        name = getattr(method, "__name__", "function")
        features = _ON_THE_ROADS | _ON_THE_BUSES
        return Method(name, lambda problem, **_: solution_from(method, problem), features=features)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)} or a function, not {method!r}")
    return METHODS[method]
