"""The export to SUMO, on cases that can be worked by hand."""

import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import evaclib as ev
from evaclib import Bus, Depot, Flow, Lanes, Pickup, Plan, Road, Route, Scenario, Shelter, Source, Trip
from evaclib.io import plan_to_dict
from evaclib.scenario import Map

pytest.importorskip("sumo", reason="it needs the extra sumo")
pytestmark = pytest.mark.slow


def street(rate, lanes=1, turned=0):
    """For ten minutes, `rate` cars a minute, of two people each, take a street that is two minutes long."""
    own = 2 * rate * lanes // (lanes + turned)
    roads = [Road(1, "s", "z", own, 2, lanes=lanes), Road(2, "z", "s", own // lanes, 2, lanes=1)]
    town = Scenario([Source("s", 20 * rate)], roads, shelters=[Shelter("z", by_road=True)])
    route = Route(("s", "z"), (1,), 1, 10, 2 * rate, 2, shelter="z")
    return town, Plan(12, 0, Flow(12, (route,), (Lanes(2, "z", "s", own // lanes, 1),) * turned, format=2))


def with_a_bus(rate):
    """The same street leads to a pickup, from which one large bus drives a minute on."""
    roads = [Road(1, "s", "y", 2 * rate, 2, lanes=1), Road(2, "y", "z", 20, 1, lanes=1)]
    places = [Pickup("y")], [Shelter("z")], [Depot("d", 1, junction="s")]
    town = Scenario([Source("s", 20 * rate)], roads, *places, bus_capacity=20 * rate)
    bus = Bus("d", (Trip("y", "z", 12, 13, 20 * rate, ("s", "y"), ("y", "z")),))
    return town, Plan(13, 0, Flow(12, (Route(("s", "y"), (1,), 1, 10, 2 * rate, 2),), format=2), (bus,))


def test_a_street_within_its_capacity_keeps_its_time():
    found = ev.simulate(*street(10), sumo=True, samples=2)
    assert all(11.9 < time < 12.9 for time in found.clearance_times)
    assert (found.left, found.teleports, found.never_inserted) == ([0, 0], 0, 0)


def test_a_street_above_its_capacity_passes_a_car_every_two_or_three_seconds():
    found = ev.simulate(*street(60), sumo=True)
    assert 600 * 1.5 / 60 + 2 < found.clearance_times[0] < 600 * 3 / 60 + 2
    assert next(iter(found.lost_by_cause)) == "setting out" and list(found.lost_by_road) == [1]


def test_a_reversed_lane_doubles_the_flow():
    one, two = (ev.simulate(*street(100, turned=n), sumo=True).clearance_times[0] - 2 for n in (0, 1))
    assert 1.8 < one / two < 2.2


def test_a_bus_waits_for_passengers_who_really_come(tmp_path):
    cars = ev.simulate(*street(60), sumo=True).clearance_times[0]
    found = ev.simulate(*with_a_bus(60), sumo=True, out=tmp_path)
    depart, arrive = found.samples[0].trips[0, 0]
    assert abs(depart - cars) < 1 and 1 < arrive - depart < 1.4 and found.left == [0]
    again = ["sumo", "-c", "replay.sumocfg", "--tripinfo-output", "trips.xml"]
    again[0] = f"{pytest.importorskip('sumo').SUMO_HOME}/bin/sumo"
    subprocess.run(again, cwd=tmp_path, check=True, capture_output=True)
    trips = ElementTree.parse(tmp_path / "trips.xml").findall("tripinfo")
    assert len(trips) == 602 and float(trips[-1].get("arrival")) / 60 == pytest.approx(arrive, abs=0.2)


def test_walkers_are_taken_from_the_plan():
    town, plan = with_a_bus(60)
    found = ev.simulate(replace(town, map=Map("walk", geographic=False)), plan, sumo=True)
    assert found.samples[0].trips[0, 0][0] == 12 and "Walkers are not simulated" in repr(found)


def test_cars_that_never_set_out_are_failures(monkeypatch):
    monkeypatch.setattr("evaclib.study.replay.traffic.PATIENCE", 0)  # so it ends after an hour
    found = ev.simulate(*street(220), sumo=True)
    assert found.never_inserted > 100
    assert found.samples[0].left["s", "their car never found room on the street"] == 2 * found.never_inserted


def test_seeds_repeat_and_head_counts_match_the_plain_replay():
    town, plan = with_a_bus(10)
    town = replace(town, shelters=[Shelter("z", 200)])
    settings = {"people": 0.5, "times": 0.1, "samples": 3, "seed": 1}
    first, second = (ev.simulate(town, plan, sumo=True, **settings) for _ in range(2))
    assert first.clearance_times == second.clearance_times
    assert first.left == ev.simulate(town, plan, **settings).left != [0, 0, 0]


def test_a_queue_is_caught_by_a_road_that_closes():
    town, plan = street(60)
    town = replace(town, roads=[replace(road, closes=12) for road in town.roads])
    found = ev.simulate(town, plan, sumo=True)
    assert 12 - 0.2 < found.clearance_times[0] <= 12 + 1 / 60 and 400 < found.left[0] < 800


def test_cars_that_cannot_join_a_main_road_are_teleported_and_do_not_arrive():
    roads = [Road(1, "s", "v", 120, 1, lanes=1), Road(2, "v", "z", 240, 1, lanes=1), Road(3, "t", "v", 2, 1)]
    town = Scenario([Source("s", 1200), Source("t", 20)], roads, shelters=[Shelter("z", by_road=True)])
    routes = [
        Route((x, "v", "z"), (k, 2), 1, 10, n, 2, shelter="z") for x, k, n in (("s", 1, 120), ("t", 3, 2))
    ]
    found = ev.simulate(town, Plan(12, 0, Flow(12, tuple(routes), format=2)), sumo=True)
    assert found.samples[0].left == {("t", "their car was stuck in traffic"): 2 * found.teleports}
    assert found.teleports and next(iter(found.lost_by_cause)) in ("merges", "setting out")


def test_calibration_gives_a_valid_plan_whose_promise_holds():
    town = replace(with_a_bus(30)[0], depots=[Depot("d", 3, junction="y")], bus_capacity=200)
    town = replace(
        town, roads=[replace(town.roads[0], capacity=150), town.roads[1]]
    )  # more than a lane passes
    hopeful, plan = (ev.plan(town, time_limit=None, calibrate=flag) for flag in (False, True))
    before, after = (ev.simulate(town, x, sumo=True).clearance_times[0] for x in (hopeful, plan))
    assert before > 1.5 * hopeful.clearance_time and after < 1.05 * plan.clearance_time < 1.15 * before
    assert ev.check(town, plan) and plan.lower_bound == hopeful.lower_bound
    assert "scenario as given" in " ".join(plan.notes)
    assert "SUMO" in ev.bottleneck(town, ev.load_plan(plan_to_dict(plan))).sentence


def test_calibration_refuses_to_plan_again_in_mid_course():
    town, plan = with_a_bus(10)
    with pytest.raises(ev.InputError, match="calibrate cannot serve after"):
        ev.plan(town, calibrate=True, after=plan, at=0)
