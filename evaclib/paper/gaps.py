"""Small invented scenarios: where Algorithm 2 misses the minimum (Theorem 9), and other surprises."""

from dataclasses import replace

from evaclib.backend.clock import Clock
from evaclib.backend.mip import Mip, plus
from evaclib.buses.bounds import best_bound, quickest_returns, short_cuts
from evaclib.generators import bus_scenario
from evaclib.paper.exactness import waiting
from evaclib.paper.instances import road_scenario, with_bus_part
from evaclib.planning import bus_problem, collect, plan
from evaclib.results import Plan
from evaclib.scenario import Scenario

# Each stage frees one more choice than the stage before: (method, dispatch).
STAGES = {"Algorithm 2": ("h4", "paper"), **{name: ("auto", name) for name in ("paper", "rolling", "joint")}}

_FORK = [["s", "y1", 1], ["s", "y2", 1]]
_SHARED = [["s", "y1", 1], ["s", "v", 1], ["v", "y1", 1], ["v", "y2", 1]]
GREEDY = with_bus_part(road_scenario(_FORK, {"s": 2}, [1, 1]), [1, 1], [[1], [2]], [2])
WAITING = with_bus_part(road_scenario(_FORK[:1], {"s": 2}, [2]), [1], [[1]], [2])
PATTERN = with_bus_part(road_scenario(_SHARED, {"s": 4}, [2, 2]), [1, 1], [[3], [1]], [4], buses=4)
SPARE_ROOM = with_bus_part(road_scenario(_FORK, {"s": 2}, [2, 2]), [1, 1], [[3], [1]], [2], buses=2)

MORE_BUSES = bus_scenario([2, 1], [[1, 4], [1, 1]], [1, 2], [2, 9])
EARLY_START = with_bus_part(road_scenario(_FORK, {"s": 3}, [2, 1]), [3, 1], [[1, 3], [2, 2]], [1, 2])
WRONG_WAY = with_bus_part(
    road_scenario([["y1", "s", 1], ["s", "y2", 1]], {"s": 2}, [2, 2]), [1, 1], [[3], [1]], [2], buses=2
)

# One lane plan costs a step of collection in the first, and only an early arrival in the second.
SWITCHING = road_scenario(
    [["s", "a", 1], ["a", "b", 1], ["s", "b", 1, 2], ["b", "y1", 1, 2], ["a", "y2", 9]], {"s": 5}, [1, 4]
)
CROSSING = road_scenario(
    [["s1", "y1", 1], ["s1", "b", 1], ["s2", "b", 1], ["b", "y2", 2]], {"s1": 2, "s2": 2}, [2, 2]
)


def stages(
    scenario: Scenario, buses: int | None = None, reversal: bool = True, time_limit: float = 60
) -> dict[str, Plan]:
    """A plan for each of `STAGES`. All but the first are optimal for their dispatch, given the time."""
    return {name: plan(scenario, *how, buses, reversal, time_limit) for name, how in STAGES.items()}


def simple_bounds(scenario: Scenario, buses: int, reversal: bool) -> dict[str, float]:
    """Two bounds on every plan, for one source whose people exactly meet the pickups' demands."""
    p, alone = bus_problem(scenario, buses=buses, reversal=reversal), [0.0]
    for i, pickup in enumerate(scenario.pickups):
        if pickup.demand:
            source = replace(scenario.sources[0], evacuees=pickup.demand)
            only = replace(scenario, sources=(source,), pickups=(pickup,), bus_times=None)
            last = collect(only, reversal).switching_bound
            coming = min(short_cuts(p, row, quickest_returns(p))[i] for row in p.start)
            alone.append(float(max(last, coming) + min(p.out[i])))
    return {"everyone there at time 0": float(best_bound(waiting(p, 0))), "one pickup alone": max(alone)}


def naive_flow_time(depot_time: int, drive: int) -> int:
    """The first horizon by which a time-indexed flow of one bus moves one load, if only conservation
    constrains it. That is the true time, `depot_time + drive`, unless the drive takes no time."""
    for horizon in range(depot_time + drive):
        model, times = Mip(), range(horizon + 1)
        out, back, stop = (
            {t: model.variable(1) for t in times if t + d <= horizon} for d in (drive, drive, 0)
        )
        start = {depot_time: model.variable(1)}
        for t in times:  # at the pickup, and at the shelter, as many buses leave as come
            for coming, leaving in (
                ([start.get(t), back.get(t - drive)], [out.get(t)]),
                ([out.get(t - drive)], [back.get(t), stop[t]]),
            ):
                ins, outs = ([v for v in side if v is not None] for side in (coming, leaving))
                model.row(plus(ins) + plus(outs, -1), 0, 0)
        model.row(plus(out.values()), 1, 1)
        if model.solve(Clock()):
            return horizon
    return depot_time + drive
