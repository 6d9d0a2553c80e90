"""The README's figures are the recorded ones. A failure prints the text to put there."""

import csv
import json
import math
from statistics import mean

import pytest

from evaclib import benchmark
from evaclib.io import shipped

pytestmark = pytest.mark.skipif(not shipped.IN_CHECKOUT, reason="an installed copy has no figures")


def recorded(table, **wanted):
    with open(shipped.ROOT / "figures" / f"13_{table}.csv", encoding="utf-8") as file:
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


def test_the_headline_figures_are_the_recorded_ones():
    rows = [bus_problems(), many_loads(), large_town(), real_map(), tsunami(), *in_traffic()]
    table = "\n".join(["| Case | Result |", "|---|---|", *rows])
    if f"\n{table}\n\n" not in (shipped.ROOT / "README.md").read_text("utf-8"):
        pytest.fail(f"Under 'Headline figures', README.md should have:\n\n{table}\n", pytrace=False)
