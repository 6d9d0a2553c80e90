"""Results as a few lines of text, for the command to print."""

from __future__ import annotations

from itertools import groupby

from evaclib.io import wording
from evaclib.io.features import Layer
from evaclib.io.wording import people, when
from evaclib.itinerary import Itinerary
from evaclib.quantities import brief, counted
from evaclib.results import Bottleneck, Bus, Flow, Plan
from evaclib.scenario import Scenario

_SHOWN = 8  # rows of a list, before "and so many more"


def of_flow(scenario: Scenario, flow: Flow) -> str:
    """Who is collected where and when, and which lanes turn."""
    lines = [_collection(scenario, flow)]
    if flow.switching_bound < flow.collection_time:
        least = when(scenario, flow.switching_bound)
        lines.append(f"Even if lanes could switch freely, collection would take {least} or more.")
    curves = {pickup.name: flow.arrivals(pickup.name) for pickup in scenario.pickups}
    used = {name: curve for name, curve in curves.items() if curve.totals[-1]}
    lines += _some([f"{y}: {c.totals[-1]:,} by time {when(scenario, c.times[-1])}" for y, c in used.items()])
    if flow.most and not flow.earliest_arrival:
        mine, most = flow.arrivals(), flow.most
        time = max(mine.times + most.times, key=lambda t: most.by(t) - mine.by(t))
        could = "could have" if flow.most_is_exact else "is a bound on how many could have"
        behind = f"{mine.by(time):,} have arrived; {most.by(time):,} {could}"
        lines.append(f"Furthest behind at time {when(scenario, time)}: {behind}.")
    return "\n".join(lines + _lanes(scenario, flow))


def of_plan(scenario: Scenario, plan: Plan, cause: Bottleneck | None = None) -> str:
    """Who is moved by when, with the proof; what holds it back (`cause`, if known); and the first trips."""
    settings, time = plan.settings, when(scenario, plan.clearance_time)
    most_left = sorted(plan.left, key=lambda left: -left.people)
    lines = [wording.moved(scenario, plan)]
    lines += [f"Clearance time {time} ({plan.proof(scenario.clock)}): {wording.who(scenario, plan)}."]
    lines += _some([f"left at {left.place}: {people(scenario, left.people)}" for left in most_left])
    lines.append(f"Method {settings.method}, dispatch {settings.dispatch}, fleet {settings.buses or 0}.")
    if scenario.map:
        step = brief(scenario.map.step_seconds)
        lines.append(f"Times are hours:minutes:seconds. A step is {step} seconds.")
        milestones = wording.milestones(Itinerary.of(scenario, plan))
        lines += [f"90% {state}: {when(scenario, time)}." for state, time in milestones.items()]
    if plan.routes:
        lines += [_collection(scenario, plan.flow), *_lanes(scenario, plan)]
    if settings.at is not None:
        lines.append(f"Planned again at time {when(scenario, settings.at)}.")
    lines += [cause.sentence if cause else "", *plan.notes, *scenario.notes, wording.rounding(scenario, plan)]
    tours = [_tour(scenario, b, bus) for b, bus in enumerate(plan.buses, 1) if bus.trips]
    return "\n".join(filter(None, lines + _some(tours)))


def _collection(scenario: Scenario, flow: Flow) -> str:
    paths = counted(len({route.path for route in flow.routes}), "path")
    return (
        f"{people(scenario, sum(route.people for route in flow.routes))} collected by time "
        f"{when(scenario, flow.collection_time)}, on {paths}, with lanes reversed on "
        f"{counted(len(flow.reversed), 'road')}. {flow.guarantee}"
    ).strip()


def _lanes(scenario: Scenario, result: Flow | Plan) -> list[str]:
    control = Layer.of(scenario, result).control
    sections = [*(x for corridor in control.corridors for x in corridor.sections), *control.slivers.values()]
    return _some([f"{x.street}: reverse {x.amount}, to run from {' to '.join(x.ends)}" for x in sections])


def _tour(scenario: Scenario, number: int, bus: Bus) -> str:
    ways = groupby(f"{trip.pickup} to {trip.shelter}" for trip in bus.trips)
    stops = [way if (n := len(list(same))) == 1 else f"{way} {n} times" for way, same in ways]
    name = f"{wording.vehicle(scenario)[0]} {number}" + f" ({bus.kind})" * bool(bus.kind)
    first = ", ".join([*stops[:3], "..."] if stops[3:] else stops)
    trips, end = counted(len(bus.trips), "trip"), when(scenario, bus.trips[-1].arrive)
    return f"{name} from {bus.depot}: {trips} ({first}), done at {end}"


def _some(rows: list[str]) -> list[str]:
    more = [f"and {len(rows) - _SHOWN:,} more; --out writes all"] if len(rows) > _SHOWN else []
    return [f"  {row}" for row in rows[:_SHOWN] + more]
