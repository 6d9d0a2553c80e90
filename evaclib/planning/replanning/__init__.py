"""Planning again in mid-course, by solving the model that remains.

`past` says which orders are kept, `rest` builds the model that they leave, and any method plans that.
Whoever leaves in a step that begins before the time of change has set out, as has a trip that departs by it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from evaclib.backend.clock import Clock
from evaclib.checker import as_planned, judge
from evaclib.errors import NoPlanError, unless_contradicted
from evaclib.model import Model
from evaclib.planning.replanning.past import Past
from evaclib.planning.replanning.rest import Rest
from evaclib.results import Plan, Route, Trip, brief
from evaclib.scenario import Scenario

_SHARE = 0.25  # of the time and work that are left, for each attempt that keeps more than the past
_WORTH = 0.01  # a smaller share of the clearance time is not worth new orders, unless it comes with a proof


def replan(
    scenario: Scenario,
    earlier: Plan,
    at: float,
    dispatch: str,
    clock: Clock,
    solve: Callable[[Model, Clock], Plan],
) -> Plan:
    """A whole plan that keeps the lanes, the bus numbers and all that `earlier` had begun by the time `at`.

    It tries keeping every order that still holds, then only such routes, then only the past, and takes
    the first that is about as good as any. `solve` plans a model.
    """
    excused = any(fault.since == 3 for fault in judge(scenario, earlier).excused)
    scenario = as_planned(scenario, earlier)
    past = Past(scenario, earlier, at, excused)
    begun = past.begun()
    found: dict[Plan, Plan] = {}
    whole = Model.of(scenario, rolling=dispatch != "paper")
    for kept in dict.fromkeys((*past.still_holding(), begun)):
        rest = Rest(whole, past, kept)
        try:
            part = clock if kept == begun else clock.aside(_SHARE)
            found[kept] = rest.joined(solve(rest.model, part))
        except NoPlanError as error:
            if kept == begun and not found:
                raise type(error)(f"after what had begun by {brief(at)}: {error}") from None
    kept, best = min(found.items(), key=lambda item: (item[1].people_left, item[1].clearance_time))
    if not (kept == begun and best.optimal):
        soon = best.clearance_time * (1 + _WORTH)
        kept, best = next(
            x for x in found.items() if x[1].people_left == best.people_left and x[1].clearance_time <= soon
        )
    joint = dispatch == "joint"
    bounds = [  # under the other dispatches, a bound holds only for the same arrivals
        plan.lower_bound
        for fixed, plan in found.items()
        if fixed.buses == begun.buses and fixed.flow == (begun if joint else kept).flow
        if plan.people_left == best.people_left
    ]
    bound = unless_contradicted(max(bounds, default=begun.clearance_time), best.clearance_time)
    most = found[begun].most_moved if begun in found else None
    if most is not None:
        most = scenario.evacuees - unless_contradicted(scenario.evacuees - most, best.people_left)
    changes = [*_changed_routes(past.plan, best), *_changed_tours(earlier, best)]
    return replace(
        best, lower_bound=bound, most_moved=most, notes=(*(changes or ["No order has changed."]), *best.notes)
    )


def _changed_routes(old: Plan, new: Plan) -> Iterator[str]:
    before, after = _by_source(old.routes), _by_source(new.routes)
    for source in {**before, **after}:
        was, now = before.get(source, []), after.get(source, [])
        if set(was) != set(now):
            same = {(r.path, r.pickup, r.shelter) for r in now} <= {
                (r.path, r.pickup, r.shelter) for r in was
            }
            ends = dict.fromkeys(r.pickup or r.shelter for r in now if r not in was)
            what = "other times or numbers on the same paths" if same else f"new paths, to {', '.join(ends)}"
            yield f"Changed: source {source} has {what}."


def _by_source(routes: Sequence[Route]) -> dict[str, list[Route]]:
    found = defaultdict(list)
    for route in routes:
        found[route.source].append(route)
    return found


def _changed_tours(old: Plan, new: Plan) -> Iterator[str]:
    for b, bus in enumerate(new.buses):
        was = old.buses[b].trips if b < len(old.buses) else ()
        if was and old.buses[b].kind not in ("", bus.kind) and bus.kind:
            yield f"Changed: bus {b + 1} now counts as {bus.kind}, and not as {old.buses[b].kind}."
        pairs = zip(was, bus.trips, strict=False)
        k = next((k for k, pair in enumerate(pairs) if not _alike(*pair)), min(len(was), len(bus.trips)))
        if k < max(len(was), len(bus.trips)):
            before, after = _stops(was[k:]), _stops(bus.trips[k:])
            what = "the same stops, with other times, loads or streets" if before == after else after
            yield f"Changed: bus {b + 1}, from its trip {k + 1}: {what}."


def _alike(old: Trip, new: Trip) -> bool:
    return old == (new if old.to_shelter else replace(new, to_pickup=(), to_shelter=()))


def _stops(trips: Sequence[Trip]) -> str:
    runs = ((way, len(list(same))) for way, same in groupby(f"{t.pickup} to {t.shelter}" for t in trips))
    return ", then ".join(way if n == 1 else f"{way} {n} times" for way, n in runs) or "no trip"
