"""Each value that the paper prints, beside the one computed from its instance."""

from collections.abc import Callable, Mapping
from typing import Any

from evaclib.algorithms import algorithm2
from evaclib.buses.split import SplitProblem
from evaclib.paper import dominance, printed, splitting, steps
from evaclib.planning import plan
from evaclib.quantities import counted
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study.fleet import threshold

Rows = list[dict[str, Any]]


def table1(problem: SplitProblem) -> Rows:
    """Table 1's durations, and its ratios to as many decimals as it prints."""
    rows = []
    for mine in splitting.table1(problem, max(printed.TABLE_1)):
        without, split, ratio = printed.TABLE_1[mine["buses"]]
        fleet, decimals = _fleet(mine["buses"]), len(str(ratio).partition(".")[2])
        rows.append(_row(f"{fleet}, without splitting", without, mine["without splitting"]))
        rows.append(_row(f"{fleet}, with splitting", split, mine["with splitting"]))
        rows.append(_row(f"{fleet}, ratio", ratio, round(mine["ratio as ε → 0"], decimals)))
    return rows


def table2(scenario: Scenario, methods: Mapping[str, Any] = dominance.PLAIN) -> Rows:
    """Table 2's tours and durations, and the threshold."""
    rows = []
    for name, column in printed.TABLE_2.items():
        for buses, (time, tours) in column.items():
            found = plan(scenario, methods[name], buses=buses)
            mine = f"{found.clearance_time}: {'; '.join(dominance.drives(scenario, found))}"
            rows.append(_row(f"{name}, {_fleet(buses)}", f"{time}: {'; '.join(tours)}", mine))
    enough = threshold(scenario, method=methods["H4"])
    return [*rows, _row("threshold", printed.EXAMPLE_2_THRESHOLD, enough)]


def example3(scenario: Scenario, algorithm2: Callable[..., Plan] = algorithm2) -> Rows:
    """Example 3's paths, collection and clearance times and threshold, without and with reversal."""
    rows = []
    for reversal in (False, True):
        flow = algorithm2(scenario, 1, reversal).flow
        how = "with reversal" if reversal else "without reversal"
        paths = [f"{'-'.join(path)}: {printed.EXAMPLE_3_RATES[reversal]}" for path in printed.EXAMPLE_3_PATHS]
        mine = sorted(f"{'-'.join(route.path)}: {route.rate}" for route in flow.routes)
        rows.append(_row(f"people a step, {how}", "; ".join(paths), "; ".join(mine)))
        for name, people in printed.EXAMPLE_3_COLLECTED.items():
            rows.append(_row(f"people at {name}, {how}", people, flow.arrivals(name).totals[-1]))
        collected = printed.EXAMPLE_3_COLLECTION[reversal]
        rows.append(_row(f"collection time, {how}", collected, flow.collection_time))
        for buses, times in printed.EXAMPLE_3_CLEARANCE.items():
            found = algorithm2(scenario, buses, reversal).clearance_time
            rows.append(_row(f"clearance with {_fleet(buses)}, {how}", times[reversal], found))
        enough = steps.threshold(scenario, algorithm2, reversal)
        rows.append(_row(f"threshold, {how}", printed.EXAMPLE_3_THRESHOLD, enough))
    return rows


def _fleet(buses: int) -> str:
    return counted(buses, "bus", "buses")


def _row(quantity: str, theirs: object, mine: object) -> dict[str, Any]:
    return {"quantity": quantity, "printed": theirs, "computed": mine}
