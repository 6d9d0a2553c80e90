"""Results as a few lines of text, for the command to print."""

from __future__ import annotations

from collections.abc import Mapping

from evaclib.io import route_time_error
from evaclib.results import Bottleneck, Bus, Flow, Plan, brief, counted
from evaclib.scenario import Scenario

_SHOWN = 8  # rows of a list, before "and so many more"


def of_flow(scenario: Scenario, flow: Flow) -> str:
    """Who is collected where and when, and which lanes turn."""
    lines = [repr(flow)]
    if flow.switching_bound < flow.collection_time:
        lines.append(
            f"Even if lanes could switch freely, collection would take {flow.switching_bound:,} or more."
        )
    curves = {pickup.name: flow.arrivals(pickup.name) for pickup in scenario.pickups}
    lines += _some(
        [f"{name}: {c.totals[-1]:,} by time {c.times[-1]:,}" for name, c in curves.items() if c.totals[-1]]
    )
    if flow.most and not flow.earliest_arrival:
        mine, most = flow.arrivals(), flow.most
        time = max(mine.times + most.times, key=lambda t: most.by(t) - mine.by(t))
        could = "could have" if flow.most_is_exact else "is a bound on how many could have"
        lines.append(
            f"Furthest behind at time {time:,}: {mine.by(time):,} have arrived; {most.by(time):,} {could}."
        )
    return "\n".join(lines + _lanes(scenario, flow))


def of_plan(scenario: Scenario, plan: Plan, cause: Bottleneck | None = None) -> str:
    """The clearance time and its proof, what holds it back, and the first buses' trips."""
    from evaclib.study.diagnosis import bottleneck

    settings = plan.settings
    lines = [repr(plan), f"Method {settings.method}, dispatch {settings.dispatch}, fleet {settings.buses}."]
    if scenario.map:
        lines.append(f"A step is {brief(scenario.map.step_seconds)} seconds.")
    if plan.routes:
        lines += [repr(plan.flow), *_lanes(scenario, plan.flow)]
    if scenario.map and (error := route_time_error(scenario, plan)):
        lines.append(str(error))
    lines += [(cause or bottleneck(scenario, plan)).sentence, *plan.notes, *scenario.notes]
    return "\n".join(lines + _some([_tour(b, bus) for b, bus in enumerate(plan.buses, 1)]))


def of_curve(curve: Mapping[int, Plan]) -> str:
    """Clearance time and bound for each fleet size, as a table."""
    rows = [f"{n:>5} {brief(p.clearance_time):>15} {brief(p.lower_bound):>12}" for n, p in curve.items()]
    return "\n".join(["buses  clearance time  lower bound", *rows])


def _lanes(scenario: Scenario, flow: Flow) -> list[str]:
    names = {road.id: f" ({road.name})" for road in scenario.roads if road.name}
    return _some(
        [
            f"reverse {lanes.capacity:,} of road {lanes.road}{names.get(lanes.road, '')}, "
            f"from {lanes.tail} to {lanes.head}"
            for lanes in flow.reversed
        ]
    )


def _tour(number: int, bus: Bus) -> str:
    stops = ", ".join(f"{trip.pickup} to {trip.shelter}" for trip in bus.trips[:3]) + ", ..." * (
        len(bus.trips) > 3
    )
    end = brief(bus.trips[-1].arrive)
    return f"bus {number} from {bus.depot}: {counted(len(bus.trips), 'trip')} ({stops}), done at {end}"


def _some(rows: list[str]) -> list[str]:
    more = [f"and {len(rows) - _SHOWN:,} more; --json lists all"] if len(rows) > _SHOWN else []
    return [f"  {row}" for row in rows[:_SHOWN] + more]
