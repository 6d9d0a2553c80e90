"""Section 4: Algorithm 2, from the source to the shelters."""

from evaclib.algorithms.collection import algorithm1
from evaclib.algorithms.heuristics import Tours, duration, h4, times_of
from evaclib.algorithms.setting import require_the_setting
from evaclib.problem import BusProblem
from evaclib.quantities import plain
from evaclib.results import Bus, Plan, Settings, Trip
from evaclib.scenario import Scenario


def algorithm2(scenario: Scenario, buses: int | None = None, reversal: bool = True) -> Plan:
    """Algorithm 2, for the scenario's fleet or another number of `buses`, with or without `reversal`."""
    scenario = scenario.with_buses(buses)
    require_the_setting(scenario)
    flow = algorithm1(scenario, reversal)  # Step 1: the earliest arrivals at the pickups Y
    problem = BusProblem.of(scenario, flow)  # they are the loads l_i, and no bus leaves before Ω
    plan = h4(problem)  # Steps 2 to 4: assign buses, until every load is in a shelter
    return Plan(
        clearance_time=plain(duration(problem, plan)),
        flow=flow,
        buses=tuple(timetable(problem, tours) for tours in plan if tours),
        settings=Settings("h4", "paper", reversal, problem.buses),
    )


def timetable(problem: BusProblem, tours: Tours) -> Bus:
    """One bus's tours, with their places' names and their times."""
    trips = [
        Trip(problem.pickups[i], problem.shelters[j], plain(leaves), plain(arrives), problem.capacity)
        for (i, j), (leaves, arrives) in zip(tours, times_of(problem, tours), strict=True)
    ]
    return Bus(problem.depots[0], tuple(trips))
