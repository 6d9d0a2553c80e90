"""The bottleneck sentence claims only gains that can be had."""

import re
from dataclasses import replace

import pytest
from instances import any_mix, small_town

import evaclib as ev
from evaclib import Depot, Pickup, Road, Scenario, Shelter, Source
from evaclib.results import Settings

LANE = Scenario(
    [Source("s", 40)],
    [Road(1, "s", "v", 20, 1, name="Broad Street"), Road(2, "v", "y", 2, 1, name="Narrow Lane")],
    [Pickup("y")],
    [Shelter("z")],
    [Depot("d", 2)],
    {("d", "y"): 1, ("y", "z"): 1},
    bus_capacity=10,
)


def test_a_narrow_street_is_named_with_its_gain():
    found = ev.bottleneck(LANE, ev.plan(LANE))
    assert (found.kind, found.roads) == ("roads", (2,))
    assert "on Narrow Lane, a plan ends at 13, which is 43% sooner" in found.sentence  # 20 + 3 and 10 + 3


def test_two_causes_that_hide_each_other():
    town = replace(LANE, depots=[Depot("d", 1)], bus_times={("d", "y"): 7, ("y", "z"): 0, ("z", "y"): 5})
    found = ev.bottleneck(town, ev.plan(town))
    assert found.sentence.startswith(("Two things", "The roads")) and found.roads == (2,)


def test_distance_alone():
    town = replace(LANE, depots=[Depot("d", 4)], bus_times={("d", "y"): 99, ("y", "z"): 1})
    assert ev.bottleneck(town, ev.plan(town)).kind == "distance"


def test_a_weak_method_is_not_blamed_on_the_town():
    town = ev.load("example3").with_buses(40)
    assert ev.bottleneck(town, ev.plan(town, "h1")).kind != "fleet"


def test_a_gain_from_buses_is_there_for_the_full_search():
    claims = 0
    for seed in range(60):
        town = small_town(seed, *any_mix(seed))
        try:
            found = ev.bottleneck(town, ev.plan(town, "h4", "rolling"))
        except ev.NoPlanError:
            continue
        if claim := re.search(r"With (\d+) buses in place of \d+, a plan ends at ([\d.]+),", found.sentence):
            claims += 1
            assert ev.plan(town, buses=int(claim[1])).clearance_time <= float(claim[2]) + 1e-3
    assert claims > 3


def test_a_calibrated_plan_is_promised_no_gain_that_ignores_queues():
    town = ev.load("example3")
    plan = replace(ev.plan(town, "h4"), settings=Settings(calibrated=True))
    assert ev.bottleneck(town, plan).sentence.startswith("A replay in SUMO shows")


@pytest.mark.slow
def test_an_optimal_plan_is_compared_with_a_like_search():
    island = ev.load("bowen")  # H4 with twice the fleet is no better than the optimum without
    found = ev.bottleneck(island, ev.plan(island), time_limit=60)
    assert found.kind == "fleet" and int(re.search(r"(\d+)% sooner", found.sentence)[1]) > 25


def test_no_gain_is_claimed_without_a_search():
    sentence = ev.bottleneck(LANE, ev.plan(LANE), time_limit=0).sentence
    assert "could not tell" in sentence and "no gain" not in sentence


def test_a_gain_within_the_plans_own_gap_is_not_blamed_on_the_town():
    plan = ev.plan(LANE)
    assert ev.bottleneck(LANE, plan).sentence.startswith("The roads hold this plan back.")
    sentence = ev.bottleneck(LANE, replace(plan, lower_bound=5)).sentence
    assert "hold" not in sentence and "A better search might gain as much" in sentence


def test_a_large_network_is_tried_on_the_streets_in_use():
    spurs = [Road(10 + k, "v", f"w{k}", 1, 1) for k in range(70)]
    town = replace(LANE, roads=[*LANE.roads, *spurs])
    sentence = ev.bottleneck(town, ev.plan(town)).sentence
    assert "on Narrow Lane, a plan ends at 13" in sentence and "proven" not in sentence
