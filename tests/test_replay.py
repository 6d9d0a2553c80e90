"""Replays under uncertainty, on cases that can be worked by hand and on small towns of every kind."""

import json
import sys
from dataclasses import replace

import pytest
from instances import any_mix, small_town

import evaclib as ev
from evaclib import (
    Bus,
    Depot,
    Flow,
    Left,
    Pickup,
    Plan,
    Road,
    Route,
    Scenario,
    Shelter,
    Source,
    Trip,
    Vehicle,
)
from evaclib.backend.clock import Clock
from evaclib.cli import main
from evaclib.io import plan_to_dict
from evaclib.scenario import Map
from evaclib.study.replay.drivers import Evacuation
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Sample
from evaclib.study.replay.world import Draws, World

# Twenty people reach y at times 3 to 6. One bus of ten seats takes them to z, three steps away.
TOWN = Scenario(
    [Source("s", 20)],
    [Road(1, "s", "y", 5, 2)],
    [Pickup("y")],
    [Shelter("z")],
    [Depot("d", 1)],
    {("d", "y"): 1, ("y", "z"): 3},
    bus_capacity=10,
)
FLOW = Flow(6, (Route(("s", "y"), (1,), 1, 4, 5, 2),))
PLAN = Plan(13, 0, FLOW, (Bus("d", (Trip("y", "z", 4, 7, 10), Trip("y", "z", 10, 13, 10))),))


@pytest.fixture
def luck(monkeypatch):
    """Fixes the draws: each is the value of the first of its names that is given, or else a half."""
    given = {}
    monkeypatch.setattr(Draws, "uniform", lambda _, k, *name: given.get(name, given.get(name[0], 0.5)))
    return given


def once(scenario=TOWN, plan=PLAN, **settings):
    return ev.simulate(scenario, plan, samples=1, **settings).samples[0]


def test_more_people_need_an_extra_trip(luck):
    luck["people"] = 1
    found = once(people=0.25)
    assert (found.clearance_time, found.left, found.first_failure) == (19, {}, "y needed an extra trip")
    spare = once(people=0.25, buses=2)  # the five more come at 7, and the spare bus is waiting
    assert (spare.clearance_time, spare.time_90) == (13, 13)


def test_empty_seats_take_extra_people_and_nobody_waits_for_the_missing(luck):
    luck["people"] = 1
    assert once(replace(TOWN, bus_capacity=15), people=0.25).clearance_time == 13
    luck["people"] = 0
    assert once(people=0.5).clearance_time == 7


def test_slow_drives_delay_every_later_trip(luck):
    luck["time"] = 1  # the tenth person comes at 2 + 3, and then there are three drives of 4.5
    assert once(times=0.5).clearance_time == 5 + 3 * 4.5


def test_a_full_shelter_is_named(luck):
    luck["people"] = 1
    found = once(replace(TOWN, shelters=[Shelter("z", 22)]), people=0.25)
    assert found.left == {("y", "the shelters were full"): 3}
    assert (found.first_failure, found.time_90) == ("z was full", None)


def test_a_spare_bus_takes_over_from_a_broken_one(luck):
    luck.update({("breaks", "d", "", 0): 0, "breaks": 0.99, "when": 0.9})
    assert once(breakdowns=0.5).left == {("y", "every bus had broken down"): 10}
    assert once(breakdowns=0.5, buses=2).clearance_time == 7 + 1 + 3


@pytest.mark.parametrize(
    ("change", "left"),
    [
        ({"pickups": [Pickup("y", closes=10)]}, {("y", "the pickup had closed"): 10}),
        ({"shelters": [Shelter("z", closes=13)]}, {("y", "no bus could shelter them in time"): 10}),
        ({"roads": [Road(1, "s", "y", 5, 2, closes=6)]}, {("s", "a road had closed"): 5}),
        (
            {"depots": [Depot("d")], "fleet": [Vehicle("van", "d", until=13)]},
            {("y", "no bus could shelter them in time"): 10},
        ),
    ],
)
def test_closing_times_leave_people_behind(luck, change, left):
    luck["time"] = 1
    assert once(replace(TOWN, **change)).left == {}
    assert once(replace(TOWN, **change), times=0.5).left == left


def test_people_who_need_no_bus(luck):
    town = Scenario(TOWN.sources, TOWN.roads, shelters=[Shelter("y", 22, by_road=True)])
    plan = Plan(6, 0, Flow(6, (replace(FLOW.routes[0], shelter="y"),), format=2))
    assert once(town, plan).clearance_time == 6
    luck["people"] = 1
    found = once(town, plan, people=0.25)
    assert (found.clearance_time, found.left) == (7, {("y", "the shelter was full"): 3})


def test_on_a_map_households_leave_at_any_moment_of_their_window():
    town = replace(TOWN, map=Map(geographic=False, people_per_vehicle=1))
    found = ev.simulate(town, PLAN, samples=200)
    # The first bus is late whenever fewer than ten of the twenty leave in the window's first half.
    late = sum(time > 13 for time in found.clearance_times) / 200
    assert min(found.clearance_times) == 13 and 0.3 < late < 0.8 and not any(found.left)


def test_a_slow_bus_does_not_take_a_road_that_will_have_closed(luck):
    roads = [*TOWN.roads, Road(2, "y", "z", 5, 3, closes=13), Road(3, "z", "y", 5, 3)]
    town = replace(TOWN, roads=roads, depots=[Depot("d", 1, junction="y")], bus_times=None)
    first, second = (replace(trip, to_pickup=("y",), to_shelter=("y", "z")) for trip in PLAN.trips)
    bus = Bus("d", (first, replace(second, to_pickup=("z", "y"))))
    orders = Orders(town, replace(PLAN, flow=replace(FLOW, format=3), buses=(bus,)))
    luck["time"] = 1
    left = [Sample.of(Evacuation(World(orders, Draws(times=share), 0))).left for share in (0, 0.1)]
    assert left == [{}, {("y", "no bus could shelter them in time"): 10}]


def test_a_partial_plan_leaves_whom_it_says():
    flow = Flow(5, (replace(FLOW.routes[0], last=3),), format=2)
    plan = Plan(7, 0, flow, (Bus("d", PLAN.trips[:1]),), left=(Left("s", 5), Left("y", 5)))
    found = once(plan=plan)
    assert (found.clearance_time, found.left) == (7, {(x, "the plan leaves them"): 5 for x in "sy"})


@pytest.mark.parametrize(("buses", "why"), [(1, "the shelters were full"), (0, "there is no bus")])
def test_more_people_at_a_pickup_that_a_plan_never_serves(luck, buses, why):
    town = replace(TOWN, shelters=[Shelter("z", 0)], depots=[Depot("d", buses)])
    plan = Plan(0, 0, replace(FLOW, format=2), left=(Left("y", 20),))
    luck["people"] = 1
    assert once(town, plan, people=0.25).left == {("y", "the plan leaves them"): 20, ("y", why): 5}


def test_small_towns_keep_their_time_and_count_everyone():
    planned = 0
    for seed in range(45):
        town = small_town(seed, *any_mix(seed))
        try:
            plan = ev.plan(town, dispatch="rolling", time_limit=Clock(work=0.01))
        except ev.NoPlanError:
            continue
        planned += 1
        found = once(town, plan)
        assert (found.clearance_time, found.left, found.first_failure) == (plan.clearance_time, {}, None)
        assert max(ev.simulate(town, plan, times=0.9, breakdowns=0.3, samples=10).left) <= town.evacuees
        assert max(ev.simulate(town, plan, people=1, samples=10).left) <= 2 * town.evacuees
    assert planned > 20


def test_two_plans_meet_the_same_luck():
    town = replace(TOWN, shelters=[Shelter("z", 20)])
    later = Plan(14, 0, FLOW, (Bus("d", (PLAN.trips[0], Trip("y", "z", 11, 14, 10))),))
    first, second, other = (
        ev.simulate(town, plan, people=0.5, samples=n, seed=seed).left
        for plan, n, seed in ((PLAN, 30, 1), (later, 50, 1), (PLAN, 30, 2))
    )
    assert first == second[:30] != other and 0 < max(first) <= 10


@pytest.mark.parametrize(
    "bad", [{"people": 10}, {"times": -1}, {"breakdowns": "a"}, {"samples": 0}, {"tau": 0}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ev.InputError, match=next(iter(bad))):
        ev.simulate(TOWN, PLAN, **bad)


def test_an_invalid_plan_is_refused():
    with pytest.raises(ev.InvalidPlanError):
        ev.simulate(replace(TOWN, bus_capacity=9), PLAN)


def test_the_command(tmp_path, capsys, monkeypatch):
    ev.save(TOWN, tmp_path / "town.yaml")
    (tmp_path / "plan.json").write_text(json.dumps(plan_to_dict(PLAN)))
    command = ["simulate", str(tmp_path / "town.yaml"), str(tmp_path / "plan.json")]
    assert main([*command, "--times", "0.2", "--samples", "7", "--json", "--out", str(tmp_path / "out")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["planned"], len(set(found["clearance_times"])), found["left"]) == (13, 7, [0] * 7)
    assert (tmp_path / "out" / "spread.png").exists()
    assert main(command) == 0 and "nobody is left" in capsys.readouterr().out
    assert main(["plan", command[1], "--calibrate", "--after", command[2], "--at", "3"]) == 2
    assert "calibrate cannot serve after" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "sumo", None)
    assert main([*command, "--sumo"]) == 2 and "[sumo]" in capsys.readouterr().err
