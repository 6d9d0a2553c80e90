"""Table 1 from the split-delivery search, and its tours in forms that can be read and drawn."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

from evaclib.buses.split import FAR, SplitProblem, SplitTours, best_tours, split_faults
from evaclib.quantities import exact, plain
from evaclib.results import Bus, Plan, Trip
from evaclib.scenario import Depot, Pickup, Scenario, Shelter

EXAMPLE_1 = SplitProblem((30, 40, 30), capacity=50, tau=1, epsilon=0.1, room=100)  # τ and ε are our choice


def checked_tours(problem: SplitProblem, buses: int, split: bool) -> SplitTours:
    """The best tours, after they have passed their check."""
    tours = best_tours(problem, buses, split)
    if faults := split_faults(problem, tours, buses, split):
        raise AssertionError(f"the search returned an invalid plan: {faults[0]}")
    return tours


def ratio(problem: SplitProblem, buses: int) -> float:
    """The best duration without split delivery, divided by the best with it."""
    without, split = (problem.duration(checked_tours(problem, buses, s)).value for s in (False, True))
    return float(Fraction(without, split)) if split else 1


def table1(problem: SplitProblem, buses: int) -> list[dict[str, Any]]:
    """A row for each fleet from 1 to `buses`."""
    return [
        {
            "buses": n,
            "without splitting": str(problem.duration(checked_tours(problem, n, split=False))),
            "with splitting": str(problem.duration(checked_tours(problem, n, split=True))),
            "ratio": ratio(problem, n),
            "ratio as ε → 0": ratio(replace(problem, epsilon=0), n),
        }
        for n in range(1, buses + 1)
    ]


def written(tours: SplitTours) -> str:
    """Tours as in Table 1, with the people who board in brackets, and a semicolon between buses."""
    trips = ([" – ".join([*(f"y{i + 1} ({n})" for i, n in trip), "z"]) for trip in tour] for tour in tours)
    return "; ".join(" – ".join(["d", *tour]) for tour in trips)


def figure2(problem: SplitProblem, buses: int) -> Scenario:
    """The network of Figure 2, to draw."""
    names = [f"y{i}" for i in range(1, len(problem.demands) + 1)]
    return Scenario(
        pickups=tuple(Pickup(y, evacuees=n) for y, n in zip(names, problem.demands, strict=True)),
        shelters=(Shelter("z", problem.room),),
        depots=(Depot("d", buses),),
        bus_times=_times(problem, names) | dict.fromkeys(combinations(names, 2), problem.epsilon),
        bus_capacity=problem.capacity,
    )


def as_plan(problem: SplitProblem, tours: SplitTours) -> Plan:
    """Tours as `show.gantt` takes them: the stops of a trip become one pickup, named for them all."""
    buses = []
    for tour in tours:
        trips = []
        for k, trip in enumerate(tour):
            arrive = problem.time(tour[: k + 1]).value
            depart = arrive - problem.time([trip]).value + exact(problem.tau)
            name = " + ".join(f"y{i + 1} ({n})" for i, n in trip)
            trips.append(Trip(name, "z", plain(depart), plain(arrive), sum(n for _, n in trip)))
        buses.append(Bus("d", tuple(trips)))
    return Plan(plain(problem.duration(tours).value), buses=tuple(buses))


def stops(problem: SplitProblem, plans: Iterable[Plan]) -> Scenario:
    """The scenario in which `as_plan`'s plans are drawn."""
    names = dict.fromkeys(trip.pickup for plan in plans for trip in plan.trips)
    return replace(figure2(problem, 1), pickups=tuple(map(Pickup, names)), bus_times=_times(problem, names))


def _times(problem: SplitProblem, pickups: Collection[str]) -> dict[tuple[str, str], float]:
    far = plain(FAR * exact(problem.tau))
    return {("d", y): problem.tau for y in pickups} | {(y, "z"): far for y in pickups}
