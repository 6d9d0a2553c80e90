"""The figures in the README and the data guide are the recorded ones, or the code's own."""

import csv
import json
import math
import re
from dataclasses import fields
from statistics import mean

import pytest

import evaclib as ev
from evaclib import benchmark, limits
from evaclib.io import shipped
from evaclib.io.maps.assumptions import CLASSES, Assumptions
from evaclib.scenario.parts import SIZES

pytestmark = pytest.mark.skipif(not shipped.IN_CHECKOUT, reason="an installed copy has no figures")


def recorded(table, notebook="13", **wanted):
    with open(shipped.ROOT / "figures" / f"{notebook}_{table}.csv", encoding="utf-8") as file:
        return next(row for row in csv.DictReader(file) if wanted.items() <= row.items())


def bus_problems():
    ours, theirs = recorded("proofs", method="auto"), recorded("published")
    return (
        f"| {ours['instances']} public instances of the bus problem | "
        f"{ours['proven optimal']} proven optimal, the slowest in {ours['longest s']} s. "
        f"Of the {theirs['instances with published results']} with published results, "
        f"the commercial solver CPLEX proved {theirs['CPLEX, proven']} in 15 minutes each |"
    )


def many_loads():
    return f"| 10,000 busloads, in 60 s | A gap of {recorded('generated', loads='10000')['gap']} |"


def large_town():
    row = recorded("large_town", people="50000", way="joint")
    return (
        f"| A grid of {int(row['roads']):,} roads with 50,000 people, in 60 s | "
        f"{row['saves']} sooner than Algorithm 2, with a gap of {row['gap']} |"
    )


def real_map():
    row = recorded("town", scenario="Kathmandu", case="as given")
    return f"| Kathmandu's streets, {int(row['people']):,} people on foot, in 30 s | A gap of {row['gap']} |"


def whole_city():
    row = next(row for row in benchmark.recorded_hazards() if row["case"] == "porto-city")
    gap = 1 - float(row["its value"]) / float(row["result"])
    return (
        f"| Porto's streets, where the whole city drives out, in {row['time limit']} s | A gap of {gap:.1%} |"
    )


def pictured_town():
    row = recorded("town", scenario="helsinki_mixed", case="as given")
    return f"| The pictured town, {int(row['people']):,} people, in 30 s | A gap of {row['gap']} |"


def tsunami():
    case = "Seaside, on foot, late", "proven most"
    row = next(row for row in benchmark.recorded_hazards() if (row["case"], row["against"]) == case)
    return (
        f"| A tsunami at Seaside, Oregon, where people set out late | {int(row['result']):,} reach safety, "
        f"and it is proven that at most {int(row['its value']):,} can |"
    )


def in_traffic():
    record = json.loads((shipped.DATA / "replays.json").read_text("utf-8"))
    plans = record["maps"]["helsinki_mixed"]["plans"]
    unplanned = [replays for name, replays in plans.items() if name.startswith("the town alone")]
    alone = min(unplanned, key=lambda replays: mean(replays["replayed"]))
    yield (
        "| The pictured town, in the traffic simulator SUMO | "
        f"A plan that promises {plans['ours']['promised']:.1f} minutes {outcome(plans['ours'])}. "
        f"With no plan, the town at its quickest {outcome(alone)} |"
    )
    ours = [town["plans"]["ours"] for town in (record["maps"] | record["others"]).values()]
    worst = max(ours, key=lambda replays: mean(replays["replayed"]) / replays["promised"])
    yield (
        f"| The promise that is worst kept, of {len(ours)} scenarios in SUMO | "
        f"A plan that promises {worst['promised']:.1f} minutes {outcome(worst)} |"
    )


def outcome(replays):
    left = math.ceil(mean(replays["left"]))
    return f"takes {mean(replays['replayed']):.1f} and leaves {f'{left:,} behind' if left else 'nobody'}"


def readme():
    return (shipped.ROOT / "README.md").read_text("utf-8")


def test_the_headline_figures_are_the_recorded_ones():
    """A failure prints the text to put there."""
    rows = [bus_problems(), many_loads(), large_town(), real_map(), whole_city(), pictured_town(), tsunami()]
    table = "\n".join(["| Case | Result |", "|---|---|", *rows, *in_traffic()])
    if f"\n{table}\n\n" not in readme():
        pytest.fail(f"Under 'Headline figures', README.md should have:\n\n{table}\n", pytrace=False)


def test_example_3_is_quoted_as_recorded():
    one, twelve = (recorded("clearance", "07", buses=n) for n in ("1", "12"))
    without, turned = zip(*(row["Algorithm 2"].split(" / ") for row in (one, twelve)), strict=True)
    best = [row["joint"].split(" / ")[1] for row in (one, twelve)]
    threshold = recorded("printed", "05", quantity="threshold, with reversal")["computed"]
    assert f"{without[0]}, {turned[0]}, {without[1]}, {turned[1]} and the threshold {threshold}" in readme()
    assert f"at {best[0]} with one bus and at {best[1]} with twelve" in readme()
    assert f"where Algorithm 2 takes {turned[0]} and {turned[1]}" in readme()


def test_the_example_in_python_gives_what_its_comment_says():
    code, names = readme().split("```python")[1].split("```")[0], {}
    exec(code, names)
    expression, result = re.search(r"(.*)  # (.*)", code).groups()
    assert repr(eval(expression, names)) == result
    assert ev.check(names["scenario"], names["plan"])


def guide_table(header):
    """The cells of each row of the data guide's table with this first heading."""
    table = (shipped.DATA / "README.md").read_text("utf-8").split(f"\n| {header} |")[1].split("\n\n")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def numbers(cell):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", cell)]


def test_the_guide_gives_the_default_assumptions():
    rows = [(re.findall(r"`(\w+)`", names), numbers(cell)) for names, cell, _ in guide_table("Assumption")]
    assert {name for names, _ in rows for name in names} == {x.name for x in fields(Assumptions)[2:-1]}
    for names, values in rows:
        for name, value in zip(names, values, strict=False):
            assert value == (getattr(Assumptions(), name) or 1), name  # no `tntp_capacity_hours` means 1


def test_the_guide_gives_the_classes_of_street_and_the_sizes_of_vehicles():
    classes = {
        name: tuple(sum(numbers(cell)) for cell in cells)  # a cell with no number is a 0
        for names, *cells in guide_table("Class (`highway`)")
        for name in re.findall(r"`(\w+)`", names)
    }
    assert classes == CLASSES
    rows = guide_table("Seats, up to")
    assert {(numbers(seats) or [math.inf])[0]: tuple(map(float, size)) for seats, *size in rows} == SIZES


def test_the_guide_gives_every_limit():
    scales = {"MB": 10**6, "GB": 10**9}
    cells = (cell.replace("10¹⁵", str(10**15)) for _, cell in guide_table("What"))
    found = (re.findall(r"(\d[\d,]*) ?(MB|GB)?", cell) for cell in cells)
    given = {int(number.replace(",", "")) * scales.get(unit, 1) for cell in found for number, unit in cell}
    assert [name for name, most in vars(limits).items() if name.isupper() and most not in given] == []
