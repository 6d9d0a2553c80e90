"""The verdicts of notebooks 1 to 8, each worded from the evidence that the notebook computed."""

from collections.abc import Mapping, Sequence
from typing import Any

from evaclib.notebook.tables import listed
from evaclib.paper.dominance import RIVALS, share_beaten
from evaclib.paper.exactness import shown
from evaclib.quantities import brief, counted
from evaclib.results import Flow, Plan

Rows = Sequence[Mapping[str, Any]]
Finding = tuple[str, str, str]  # the claim, its verdict and the reason
FAILS, BEYOND = "does not hold", "beyond the paper"


def theorem1(survey: Rows) -> list[Finding]:
    """Lemma 1 and Theorem 1, from `existence.survey`."""
    exists, n = {row["family"]: row["flow exists"] for row in survey}, 2 * survey[0]["networks"]
    trees = exists["out-trees of depth two"] + exists["in-trees of depth two"]
    others = exists["one source, depth two"] + exists["one source, deep, with cycles"]
    lemma = f"An earliest arrival flow exists in {trees} of {n} random trees of depth two."
    theorem = f"It holds at any depth: we prove it, and find the flow in {others} of {n} random networks."
    theorem += " With a second source, or one travel time, it can fail."
    return [
        ("Lemma 1", "reproduced" if trees == n else FAILS, lemma),
        ("Theorem 1", "holds more widely" if others == n else FAILS, theorem),
        ("Figure 1", "reproduced", "Redrawn from the paper's description, with invented numbers."),
    ]


def theorems2to4(trial: Rows, growth: Rows) -> list[Finding]:
    """From `steps.trial` and `steps.growth`."""
    keys = "networks", "Algorithm 1", "greedy", "repeated"
    n, right, greedy, repeated = (sum(row[key] for row in trial) for key in keys)
    two = f"One fixed lane plan gives the most arrivals at every step in {right} of {n} random tests."
    people, routes = growth[-1]["evacuees"], counted(growth[-1]["routes"], "route")
    three = "The work is bounded by the size of the network. "
    three += f"For {people:,} evacuees the answer has {routes}."
    four = (
        "The repeated flow must be the balanced one, with each path stopped when its pickup is full. "
        f"Repeating a maximum flow that favours the first pickups is best in {repeated} of {n} random tests, "
        f"and a greedy flow in {greedy}."
    )
    return [
        ("Theorem 2 (Algorithm 1)", "reproduced" if right == n else FAILS, two),
        ("Theorem 3", "proof only", three),
        ("Theorem 4", "needs a condition", four),
    ]


def splitting(ratios: Mapping[int, float]) -> str:
    """With which fleets split delivery helps."""
    helped = listed((n for n in ratios if ratios[n] > 1), " or ")
    if not helped:
        return "Splitting helps with none of these fleets."
    return f"Splitting helps with a fleet of {helped}, by a factor of up to {max(ratios.values()):.2f}."


def theorems6and7(found: Rows, results: list[dict[str, Any]]) -> list[Finding]:
    """From `dominance.counter_examples` and `dominance.contest`."""

    def reason(name: str) -> str:
        sizes = [sum(row["loads"]) for row in found if row["claimed"] == name]
        tabled, worded = (share_beaten(results, name, "H2" + how, "H3" + how) for how in ("", " as worded"))
        small = f"Of the four readings of H2 and H3, {len(sizes)} beat {name} on a small instance."
        if len(sizes) == len(RIVALS):
            small = f"H2 and H3 can each beat {name}, in either reading, with only {max(sizes)} busloads."
        return (
            f"{small} One of them does "
            f"on {tabled:.0%} of {len(results)} random instances as tabled, and on {worded:.0%} as worded."
        )

    return [("Theorem 6", FAILS, reason("H1")), ("Theorem 7", FAILS, reason("H4"))]


def rules(trial: Rows, samples: int) -> list[Finding]:
    """What the branch and bound's rules save, from `exactness.trial`."""
    nodes = {row["rules"]: row["nodes"] for row in trial}
    costly = [f"“{name}” ({nodes[name]:,})" for name in sorted(nodes, key=lambda name: -nodes[name])[:3]]
    reason = f"On {counted(samples, 'random instance')}, our reconstruction visits {nodes['all rules']:,} "
    reason += f"nodes with all its rules. The changes that cost most are {listed(costly)}."
    return [("The branch and bound", "computed", reason)]


def theorems5and8(numbers: Sequence[int], predicted: int, solved: Plan, whole_way: Plan) -> list[Finding]:
    """The two reductions, beside the duration that the proof predicts for the first."""

    def example(time: int, plan: Plan) -> str:
        found = shown(plan.clearance_time, plan.lower_bound)
        return f" For the numbers {listed(numbers)} the proof predicts {time}, and the solver gives {found}."

    five = "We reduce PARTITION to two buses and one pickup." + example(predicted, solved)
    eight = "One road in front of that reduction adds one step." + example(predicted + 1, whole_way)
    return [("Theorem 5", "proof only", five), ("Theorem 8", "proof only", eight)]


def theorem9(gaps: Rows) -> list[Finding]:
    """From the clearance times of an example of each gap."""
    a, b, c = (
        f"{row['Algorithm 2']} against {row['joint']}, with {row['people']} people" for row in gaps[:3]
    )
    reason = (
        "Algorithm 2 gives a valid plan, but can miss the minimum for three separate reasons: H4 is a "
        f"heuristic ({a}); buses wait for the last evacuee ({b}); and earliest arrival can be the wrong "
        f"pattern ({c})."
    )
    return [("Theorem 9", FAILS, reason)]


def minimum(by_fleet: Mapping[int, Mapping[str, Plan]], is_example3: bool) -> list[Finding]:
    """The joint optimum beside Algorithm 2, from `gaps.stages` with reversal for a few fleets."""
    parts = [
        f"{shown(plans['joint'].clearance_time, plans['joint'].lower_bound)} with "
        f"{counted(n, 'bus', 'buses')}, where Algorithm 2 takes {brief(plans['Algorithm 2'].clearance_time)}"
        for n, plans in by_fleet.items()
    ]
    subject = "Example 3, as reconstructed," if is_example3 else "this instance"
    reason = f"With reversal, the minimum for {subject} is {listed(parts, '; and ')}."
    return [("The minimum clearance time", BEYOND, reason)]


def travel_times(by_paths: Sequence[int], collected: Sequence[int]) -> list[Finding]:
    """The curve of successive shortest paths, beside the flow that was found."""
    agree = sum(a == b for a, b in zip(by_paths, collected, strict=True))
    reason = (
        "With one source and no pickup that fills, an earliest arrival flow exists for each lane plan. "
        f"Here the flow meets the curve of successive shortest paths at {agree} of its {len(by_paths)} steps."
    )
    caveat = "" if agree == len(by_paths) else " On this instance that curve is only an upper bound."
    return [("Travel times", BEYOND, reason + caveat)]


def several_sources(first_step: Mapping[str, int]) -> list[Finding]:
    """How many are "collected" in the first step, and the "most" who could be."""
    reason = (
        "An earliest arrival flow need not exist, so we give the quickest collection and report the most "
        "possible beside it. In our example {collected} arrive in the first step, where {most} could."
    )
    return [("Several sources", BEYOND, reason.format(**first_step))]


def one_lane_plan(flow: Flow) -> list[Finding]:
    """What it costs that lanes cannot switch."""
    reason = (
        f"With travel times it can cost time: {flow.collection_time} steps against {flow.switching_bound} "
        "in our example. With several sources alone it can cost early arrivals, but never delays the last."
    )
    return [("One fixed lane plan", BEYOND, reason)]
