"""What a town does alone, as a valid plan: the baseline that any plan must beat."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.errors import NotFoundError
from evaclib.model import Model
from evaclib.paths.departures import PathAssignment, Profile, Style
from evaclib.paths.pricing import Path, PathGraph
from evaclib.paths.shuttles import Shuttles
from evaclib.search.dispatch import dispatch
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch

UNPLANNED = "unplanned"
_FIRST_COME = Style(phases=12)  # nothing is staged: every source pushes from the start


def unplanned(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """Everyone takes the quickest way to the nearest place with room, and the buses follow H4.

    Those whom a closing road cuts off take the quickest way that is still open.
    """
    model, n = incumbent.model, incumbent.model.network
    people, done = Counter[Path](), -1
    is_open, nothing = n.own > 0, np.zeros_like(n.demand)
    while True:
        more = _to_the_nearest(model, paths.problem.pool.graph, paths.problem.shuttles, is_open, people)
        profiles = {path: _from_the_start(model, path, count) for path, count in (people + more).items()}
        load = np.zeros(len(n.own))
        for path, profile in profiles.items():
            load[path.uses] += profile.people * path.weights
        horizon = max((path.time + n.ready[path.source].times[-1] for path in profiles), default=0) + 1
        horizon += math.ceil((load / np.maximum(1, n.own)).max(initial=0))
        assignment = PathAssignment(n, 0 * n.own, profiles, nothing, horizon)
        schedule = paths.scheduled(assignment, _FIRST_COME, clock, hurry=False)
        people = Counter({path: int(leaving.sum()) for path, leaving in schedule.departures.items()})
        cut_off = [path for path, profile in profiles.items() if people[path] < profile.people]
        if not cut_off or (done := done + 1) == 20:
            break
        for path in cut_off:
            links = list(path.links)
            slack = n.latest[links] - np.cumsum(n.true_time[links]) + n.true_time[links]
            is_open[links[int(slack.argmin())] if links else []] = False
    if people.total() < n.people and not incumbent.settings.partial:
        incumbent.refusal = NotFoundError(
            f"without a plan, {n.people - people.total():,} people find no open way to a place with room; "
            "a partial plan lists them"
        )
        return
    dispatch(incumbent, replace(schedule.flow, guarantee="Nothing is planned."), clock)


def _from_the_start(model: Model, path: Path, people: int) -> Profile:
    """People who leave as they get ready, and take turns with everyone else."""
    ready = model.network.ready[path.source]
    times = (
        np.array(ready.times, dtype=float).clip(0)
        + path.time
        + np.linspace(0, 2 * path.time + 50, len(ready.times))
    )
    return Profile(people, times, np.array(ready.totals, dtype=float))


def _to_the_nearest(
    model: Model, graph: PathGraph, shuttles: Shuttles | None, is_open: np.ndarray, before: Counter[Path]
) -> Counter[Path]:
    """Paths for those who have none yet. The nearest fill a place first, and the rest go to the next."""
    n, pickups = model.network, len(model.scenario.pickups)
    unsent, demand, found = n.supply.copy(), n.demand.copy(), Counter[Path]()
    if shuttles:
        demand[:pickups] *= shuttles.least_by_pickup(shuttles.out) < math.inf
    for path, people in before.items():
        unsent[path.source] -= people
        demand[path.sink] -= people
    for _ in range(len(demand)):
        routing = graph.cheapest(is_open, np.where(demand > 0, 0, math.inf), step_cost=0.1)
        sources = np.flatnonzero((unsent > 0) & (routing.cost < math.inf))
        for path in routing.paths(sources[np.argsort(routing.cost[sources], kind="stable")].tolist()):
            people = min(unsent[path.source], demand[path.sink])
            found[path] += int(people)
            unsent[path.source] -= people
            demand[path.sink] -= people
        if not unsent[sources].any():
            break
    return +found
