"""The export to SUMO, on cases that can be worked by hand."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

import evaclib as ev
from evaclib import Bus, Depot, Flow, Lanes, Pickup, Plan, Road, Route, Scenario, Shelter, Source, Trip
from evaclib.io import plan_to_dict
from evaclib.io.maps.junctions import GIVE_WAY
from evaclib.results import Settings
from evaclib.scenario import Junction, Map, Turn
from evaclib.study.replay import sumo
from evaclib.study.replay.junctions import ARMS, passed

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_spec("sumo"), reason="it needs the extra sumo")]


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
    assert all(11.9 < end < 12.9 for end in found.clearance_times)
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
    again = [sumo.home() / "bin" / "sumo", "-c", "replay.sumocfg", "--tripinfo-output", "trips.xml"]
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


def crossroads(ways, rates, capacity=20, real=None, extra=(), **more):
    """For ten minutes, so many cars a minute take each way between the `ARMS`, a minute apart."""
    keys = sorted({way[k : k + 2] for way in ways for k in range(len(way) - 1)} | set(extra))
    roads = [Road(key, *key, capacity, 1, lanes=1) for key in keys]
    sources = [Source(way[0], 10 * rate) for way, rate in zip(ways, rates, strict=True)]
    shelters = [Shelter(end, by_road=True) for end in sorted({way[-1] for way in ways})]
    real = Map(people_per_vehicle=1, **real or {})
    routes = [
        Route(tuple(way), (), 1, 10, rate, len(way) - 1, shelter=way[-1])
        for way, rate in zip(ways, rates, strict=True)
    ]
    end = 9 + max(map(len, ways))
    town = Scenario(sources, roads, shelters=shelters, positions=ARMS, map=real, **more)
    return town, Plan(end, 0, Flow(end, tuple(routes), format=2))


def goes_first(town, plan):
    """The roads whose turns give way to none."""
    replay = ev.simulate(town, plan, sumo=True)
    net = ElementTree.fromstring(replay.files["streets.net.xml"])
    names = dict(zip(("e0", "e2"), (route.path[0] for route in plan.routes), strict=True))
    turns = [x for x in net.iter("connection") if x.get("from") in names]
    return {names[x.get("from")] for x in turns if x.get("state") in "MZ"}


def test_a_roundabouts_ring_goes_first_even_at_a_police_post():
    for ring in "ws":
        real = {"roundabouts": (f"{ring}c", "ce")}
        assert goes_first(*crossroads(["wce", "sce"], [8, 4], real=real, junctions=[Junction("c", 12)])) == {
            ring
        }


def test_the_police_give_priority_to_the_busier_stream():
    for rates, first in ([8, 4], "w"), ([4, 8], "s"):
        assert goes_first(*crossroads(["wce", "sce"], rates, junctions=[Junction("c", 12)])) == {first}


def test_a_motorways_ramp_merges_in_turn():
    fast = {"unrounded_times": dict.fromkeys(("wc", "sc", "ce"), 0.4)}
    town, plan = crossroads(["wce", "sce"], [12, 8], capacity=33, real=fast)
    plan = replace(plan, flow=replace(plan.flow, routes=tuple(replace(x, time=1) for x in plan.routes)))
    plan = replace(plan, clearance_time=11, flow=replace(plan.flow, collection_time=11))
    assert goes_first(town, plan) == {"w", "s"}


def test_drivers_keep_to_the_maps_side():
    for side, sign in ("left", 1), ("right", -1):
        replay = ev.simulate(*crossroads(["wce"], [1], real={"drive_on": side}), sumo=True)
        net = ElementTree.fromstring(replay.files["streets.net.xml"])
        lane = net.find("edge[@id='e0']/lane").get("shape").split()[0]
        north = float(lane.split(",")[1]) - float(net.find("junction[@id='j0']").get("y"))
        assert north * sign > 1


def test_a_street_of_one_lane_has_one_when_reversed():
    town, plan = street(4, turned=1)
    for narrow, lanes in ((), 2), ((1, 2), 1):
        replay = ev.simulate(replace(town, map=Map(geographic=False, single_lane=narrow)), plan, sumo=True)
        assert len(ElementTree.fromstring(replay.files["streets.net.xml"]).findall("edge/lane")) == lanes


def test_with_no_orders_drivers_go_round_a_jam_but_take_no_banned_turn():
    town, plan = crossroads(["wcen"], [10], extra=["cn"])  # the way by cn is a minute shorter
    town = replace(
        town, roads=[*town.roads, Road("nx", "n", "s", 20, 1, lanes=1)], shelters=[Shelter("s", by_road=True)]
    )
    route = Route(tuple("wcens"), (), 1, 10, 10, 4, shelter="s")
    plan = Plan(14, 0, Flow(14, (route,), format=2))
    alone = replace(plan, settings=Settings("unplanned"))
    banned = replace(town, banned_turns=[Turn("wc", "cn")])
    cases = (town, plan), (town, alone), (banned, alone)
    used = [{x.road for x in ev.simulate(*case, sumo=True).passages} for case in cases]
    assert ["cn" in roads for roads in used] == [False, True, False]


def test_a_hazard_catches_only_the_cars_behind_it():
    town, plan = street(60)
    left = []
    for point in (0.1, 10.2), (1, 12):  # the plan's last car passes each just in time
        flooded = replace(town, roads=[replace(road, hazard=(point,)) for road in town.roads])
        found = ev.simulate(flooded, plan, sumo=True)
        left += found.left
        assert 11.8 < found.clearance_times[0] < 12.8
    assert all(400 < people < 800 for people in left)


def test_slower_drivers_take_longer_over_a_full_street():
    usual, slow = (ev.simulate(*street(40), sumo=True, tau=tau).clearance_times[0] for tau in (1, 2))
    assert slow > 1.2 * usual


def test_a_maps_figure_is_what_a_single_merge_passes():
    assert 0.9 * GIVE_WAY < passed("a merge", 50, 600) < 1.2 * GIVE_WAY


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_sumo_ends_with_its_parent_even_before_they_connect(tmp_path):
    script = """if True:
        import pathlib, sys, time
        from evaclib.study.replay import sumo
        sys.path.append(str(sumo.home() / "tools"))
        from sumolib.miscutils import getFreeSocketPort
        options = "-n", "streets.net.xml", f"--remote-port={getFreeSocketPort()}"
        guard = sumo._started(pathlib.Path(sys.argv[1]), "sumo", *options)
        print(guard.pid, flush=True)
        time.sleep(60)
    """
    ev.simulate(*street(1), sumo=True, out=tmp_path)
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], stdout=subprocess.PIPE) as parent:
        guard = int(parent.stdout.readline())
        time.sleep(1)
        child = Path(f"/proc/{guard}/task/{guard}/children").read_text().strip()
        assert child
        os.kill(parent.pid, signal.SIGKILL)
    time.sleep(1)
    assert not Path(f"/proc/{child}").exists()


def test_calibration_gives_a_jammed_junction_a_limit_and_copies_no_time():
    town, _ = crossroads(["wce", "sce"], [14, 14], capacity=27)
    hopeful, plan = (ev.plan(town, time_limit=None, reversal=False, calibrate=x) for x in (False, True))
    assert ev.check(town, plan) and plan.settings.calibrated and not hopeful.settings.calibrated
    assert plan.lower_bound == hopeful.lower_bound < plan.clearance_time
    before, after = (ev.simulate(town, x, sumo=True).clearance_times[0] for x in (hopeful, plan))
    assert before > 1.15 * hopeful.clearance_time and after < 1.15 * plan.clearance_time
    assert "SUMO" in ev.bottleneck(town, ev.load_plan(plan_to_dict(plan))).sentence


def test_a_replay_leaves_the_environment_alone():
    before = dict(os.environ)
    ev.simulate(*street(1), sumo=True)
    assert dict(os.environ) == before and "sumo" not in sys.modules


def test_calibration_refuses_to_plan_again_in_mid_course():
    town, plan = with_a_bus(10)
    with pytest.raises(ev.InputError, match="calibrate cannot serve after"):
        ev.plan(town, calibrate=True, after=plan, at=0)


def test_cars_that_can_sort_themselves_before_a_short_fork_do_not_cross_there():
    metres = {"aw": 500, "wc": 30, "ce": 500, "cs": 500}
    roads = [Road(way, *way, 40, 1, lanes=1 if way[0] == "c" else 2) for way in metres]
    positions = ARMS | {"a": (1.06 * ARMS["w"][0], 0), "w": (0.06 * ARMS["w"][0], 0)}
    real = Map(unrounded_times={way: length / 500 for way, length in metres.items()}, people_per_vehicle=1)
    exits = [Shelter(end, by_road=True) for end in "es"]
    town = Scenario([Source("a", 360)], roads, shelters=exits, positions=positions, map=real)
    routes = tuple(Route((*"awc", end), (), 1, 10, 18, 2, shelter=end) for end in "es")
    assert ev.simulate(town, Plan(12, 0, Flow(12, routes, format=2)), sumo=True).clearance_times[0] < 14
