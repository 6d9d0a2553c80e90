"""Table 2, and Theorems 6 and 7 put to the test: does one heuristic always do as well as another?"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations, product
from statistics import fmean
from typing import Any

from evaclib.algorithms.heuristics import duration, h1, h2, h3, h4, hand_out
from evaclib.buses import heuristics as tuned
from evaclib.generators import bus_scenario, random_bus_scenario
from evaclib.paper.exactness import shown
from evaclib.paper.steps import pinned
from evaclib.planning import bus_problem, plan
from evaclib.problem import BusProblem
from evaclib.quantities import Span, brief, plain
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.tours import duration as tuned_duration

TABLED = {"H1": "h1-listed", "H2": "h2", "H3": "h3", "H4": "h4"}  # the readings that give Table 2
METHODS = TABLED | {"H2 as worded": "h2-worded", "H3 as worded": "h3-worded"}
PLAIN: dict[str, Any] = {"H1": partial(h1, seed=None), "H2": h2, "H3": h3, "H4": h4}
PLAIN |= {"H2 as worded": partial(h2, worded=True), "H3 as worded": partial(h3, worded=True)}
RIVALS = ("H2", "H3", "H2 as worded", "H3 as worded")
Instance = dict[str, Any]  # the arguments of `bus_scenario`


def best_plan(scenario: Scenario, **settings: Any) -> Plan:
    """The branch and bound's plan after a fixed amount of work. Its `optimal` says if that was enough."""
    return plan(scenario, "branch-and-bound", time_limit=None, node_limit=20_000, **settings)


def drives(scenario: Scenario, result: Plan) -> list[str]:
    """Each bus's drives as in Table 2: τ1 from the depot to pickup 1, τ12 between it and shelter 2."""
    i, j = ({p.name: k for k, p in enumerate(ps, 1)} for ps in (scenario.pickups, scenario.shelters))
    comma = "," * (max(len(i), len(j)) > 9)
    sums = []
    for bus in result.buses:
        legs: Counter[str] = Counter()
        for before, trip in zip((None, *bus.trips), bus.trips, strict=False):
            legs[f"τ{i[trip.pickup]}" + (f"{comma}{j[before.shelter]}" if before else "")] += 1
            legs[f"τ{i[trip.pickup]}{comma}{j[trip.shelter]}"] += 1
        sums.append(" + ".join(f"{n if n > 1 else ''}{leg}" for leg, n in legs.items()))
    return sums


def h1_times(problem: BusProblem, h1: Any = None, hand_out: Any = None) -> list[Span]:
    """The durations that H1's random order can give, sorted. Past 6 trips or 1 depot, of 200 orders.

    Given a plain `h1` and `hand_out` it uses those, and otherwise the library's quicker, general ones.
    """
    h1, hand_out = (h1, hand_out) if callable(h1) and hand_out else (tuned.h1, tuned.hand_out)
    if sum(problem.loads) > 6 or len(problem.depots) > 1:
        return sorted({tuned_duration(problem, h1(problem, seed=seed)) for seed in range(200)})
    orders = set(permutations(h1(replace(problem, fleet=problem.fleet[:1]), seed=None)[0]))
    return sorted({tuned_duration(problem, hand_out(problem, list(order))) for order in orders})


def table2(
    scenario: Scenario, buses: int, methods: Mapping[str, Any] = METHODS, hand_out: Any = None
) -> list[dict[str, Any]]:
    """For each fleet from 1 to `buses`: the duration under each method, and the optimum."""
    rows = []
    for n in range(1, buses + 1):
        times = {name: plan(scenario, method, buses=n).clearance_time for name, method in methods.items()}
        shuffled = h1_times(bus_problem(scenario, buses=n), methods.get("H1"), hand_out)
        orders = [brief(plain(time)) for time in shuffled]
        spread = " or ".join(orders) if len(orders) < 4 else f"{orders[0]} to {orders[-1]}"
        rows.append({"buses": n, **times, "H1, other orders": spread, "optimum": optimum(scenario, buses=n)})
    return rows


def optimum(scenario: Scenario, **settings: Any) -> float | str:
    """The least clearance time after Algorithm 1's arrivals and wait, or a range if it is not proven."""
    best = plan(scenario, "auto", "paper", time_limit=10, **settings)
    return best.clearance_time if best.optimal else shown(best.clearance_time, best.lower_bound)


def best_buses(scenario: Scenario, result: Plan) -> float | str:
    """The `optimum` for a plan's fleet, after its collection."""
    settings = result.settings
    return optimum(pinned(scenario, result.flow), buses=settings.buses, reversal=settings.reversal)


def counter_examples(
    loads: int = 3, longest: int = 3, methods: Mapping[str, Any] = PLAIN, hand_out: Any = hand_out
) -> list[dict[str, Any]]:
    """For H1 and H4 against each of `RIVALS`, the first instance on which the rival is quicker.

    Instances obey the triangle inequality, and have up to two pickups, shelters and buses, `loads`
    busloads and times up to `longest`. They come by busloads, then places, buses and longest time. H1
    is given its luckiest order.
    """
    undecided, found = list(product(("H1", "H4"), RIVALS)), {}
    for instance in _small_instances(loads, longest):
        problem = BusProblem.of(bus_scenario(**instance))
        names = {name for pair in undecided for name in pair}
        time = {name: duration(problem, methods[name](problem)) for name in names}
        for pair in [pair for pair in undecided if time[pair[1]] < time[pair[0]]]:
            claimed = h1_times(problem, methods["H1"], hand_out)[0] if pair[0] == "H1" else time["H4"]
            if time[pair[1]] < claimed:
                found[pair] = {"takes": claimed, "rival": pair[1], "rival takes": time[pair[1]], **instance}
                undecided.remove(pair)
        if not undecided:
            break
    return [{"claimed": p[0], **found[p]} for p in product(("H1", "H4"), RIVALS) if p in found]


def contest(samples: int, seed: int = 0, methods: Mapping[str, Any] = PLAIN) -> list[dict[str, Span]]:
    """Each heuristic's duration and the proven optimum, on random instances in the plane.

    They have 2 or 3 pickups and shelters, 1 to 3 buses and 3 to 6 busloads. H1 takes one random order.
    """
    rows = []
    for k in range(samples):
        sizes = 2 + k % 2, 2 + k // 2 % 2, 1 + k % 3, 3 + k // 12 % 4
        scenario = random_bus_scenario(*sizes, seed=seed * samples + k)
        problem = BusProblem.of(scenario)
        row = {name: duration(problem, methods[name](problem)) for name in METHODS}
        row["H1"] = duration(problem, methods["H1"](problem, seed=seed * samples + k))
        rows.append(row | {"optimum": plan(scenario, "branch-and-bound", time_limit=None).clearance_time})
    return rows


def share_beaten(results: list[dict[str, Span]], name: str, *rivals: str) -> float:
    """The share of a contest's instances on which some rival is strictly quicker."""
    return fmean(min(row[rival] for rival in rivals) < row[name] for row in results)


def standings(results: list[dict[str, Span]]) -> list[dict[str, str]]:
    """How often each heuristic is the best of them (ties included), is optimal, and loses to H2 or H3."""
    return [
        {
            "heuristic": name,
            "best or tied": f"{1 - share_beaten(results, name, *METHODS):.0%}",
            "optimal": f"{1 - share_beaten(results, name, 'optimum'):.0%}",
            "mean excess": f"{math.fsum(r[name] / r['optimum'] - 1 for r in results) / len(results):.1%}",
            "loses to H2 or H3": f"{share_beaten(results, name, *RIVALS[:2]):.0%}",
            "loses to them as worded": f"{share_beaten(results, name, *RIVALS[2:]):.0%}",
        }
        for name in METHODS
    ]


def _small_instances(most_loads: int, longest: int) -> Iterator[Instance]:
    shapes = (1, 1), (1, 2), (2, 1), (2, 2)
    for total, (n, m), buses, top in product(range(1, most_loads + 1), shapes, (1, 2), range(1, longest + 1)):
        splits = [list(x) for x in product(range(1, total + 1), repeat=n) if sum(x) == total]
        rooms = [list(x) for x in product(range(1, total + 1), repeat=m) if sum(x) >= total]
        for flat in product(range(1, top + 1), repeat=n + n * m) if buses <= total else ():
            start, times = list(flat[:n]), [list(flat[n + i * m : n + i * m + m]) for i in range(n)]
            if top in flat and _metric([[start[i], *times[i]] for i in range(n)]):
                for loads, room in product(splits, rooms):
                    yield {"depot_times": start, "times": times, "loads": loads, "room": room, "buses": buses}


def _metric(rows: list[list[int]]) -> bool:
    """Whether no drive from a pickup (a row) is longer than a way round by another pickup."""
    columns = list(permutations(range(len(rows[0])), 2))
    return all(a[j] <= a[k] + b[k] + b[j] for a, b in permutations(rows, 2) for j, k in columns)
