"""The code for large instances, forced onto tiny ones by lowering its thresholds, against the oracles."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import instances
import numpy as np
import oracles
import pytest

import evaclib as ev
from evaclib import Depot, Pickup, Scenario, Shelter
from evaclib.auto import search
from evaclib.auto.counts import Crowd, TripCounts
from evaclib.auto.duals import Duals
from evaclib.auto.relaxation import Relaxation
from evaclib.auto.rounding import Rounding
from evaclib.backend import flows, tuning
from evaclib.backend.clock import Clock
from evaclib.buses import branching
from evaclib.errors import ContradictionWarning
from evaclib.flow import throughput
from evaclib.flow.network import transform
from evaclib.problem import BusProblem
from evaclib.tours import carried, duration

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")

LOWERED = {
    "annealing and dives": {"TINY": (0, 0), "MANY_LOADS": 0, "UNWATCHED_MOVES": 0, "UNCOMPILED_WORK": 0},
    "a coarse grid": {"CELLS": (3, 3)},
    "the monolithic programme": {"MONOLITHIC_AT_ONCE": True},
    "rough routes": {"TIDY_ARCS": 0, "ROUGH_ARCS": 0, "OWN_LANE_ARCS": 0, "LANE_ARCS": 0, "MANY_PAIRS": 0},
    "steady flows": {"FEED_ARCS": 0},
    "coarse cuts": {"CUT_ARCS": (4, 40), "GROUPS": (0, 0)},
}
MIXES = [(), ("fleet", "departures"), ("by_road", "closing roads"), ("lanes", "closing shelters")]


def planned(scenario, **settings):
    try:
        return ev.plan(scenario, time_limit=Clock(work=4), **settings)
    except ev.NoPlanError:
        return None


def is_a_bound(scenario, time):
    return not oracles.possible(scenario, Fraction(str(time)) - oracles.tick(scenario), True)


@pytest.mark.parametrize(("seed", "lowered"), list(enumerate(LOWERED)))
def test_plans_are_valid_and_bounds_true_on_every_path(monkeypatch, seed, lowered):
    for name, value in LOWERED[lowered].items():
        monkeypatch.setattr(tuning, name, value)
    towns = [instances.small_town(seed, *features) for features in MIXES]
    plans = [(town, plan) for town in towns if (plan := planned(town))]
    assert plans
    for town, plan in plans:
        assert ev.check(town, plan) and is_a_bound(town, plan.lower_bound)
        assert plan.optimal or lowered != "the monolithic programme"


@pytest.mark.parametrize("near", [1, 1000])
def test_throughput_is_never_below_the_time_expanded_flow(monkeypatch, near):
    monkeypatch.setattr(tuning, "NEAR_JUNCTIONS", near)
    for seed in range(12):
        town = instances.roads(random.Random(seed).randint, sources=2, times=True)
        network = transform(town)
        roads, everywhere = throughput.Throughput(network), network.demand >= 0
        curve = roads.curve(everywhere, 8)
        for step in range(1, 9):
            most = oracles.most_arrived(town, step, switching=True)
            assert most <= roads.cut(everywhere * step).people <= curve.by(step)


@pytest.mark.parametrize("seed", range(5))
def test_a_staged_flow_is_the_most_at_every_stage(seed):
    draw, nodes = np.random.default_rng(seed), 8
    tail, head = np.r_[draw.integers(0, nodes, (2, 30)).T, [(v, nodes) for v in range(1, nodes)]].T
    capacity, stage = draw.integers(1, 6, len(tail)), draw.integers(0, 3, len(tail)) * (head == nodes)
    balance = np.r_[99, np.zeros(nodes - 1, dtype=int), -99]
    flow = flows.staged_flow(tail, head, capacity, balance, stage)
    assert ((flow >= 0) & (flow <= capacity)).all()
    for last in range(3):
        most = flows.max_flow(tail, head, capacity * (stage <= last), balance).value
        assert flow[(head == nodes) & (stage <= last)].sum() == most


@pytest.mark.parametrize(("seats", "gradual"), [(1, False), (7, False), (7, True)])
def test_rounding_moves_everyone_and_comes_near_the_bound(seats, gradual):
    scenario = ev.random_bus_scenario(8, 4, 25, 300, bus_capacity=seats, size=40, seed=seats)
    if gradual:
        curves = [
            ev.Departure(t, share, y.name) for y in scenario.pickups for t, share in [(0, 0.1), (250, 1)]
        ]
        scenario = replace(scenario, departures=curves)
    p, _ = BusProblem.of(scenario, rolling=True).in_ticks()
    lp = Relaxation.of(p, 1, longest := 1000)
    lp.advance(longest, math.inf, Clock())
    tours = Rounding(lp, sum(p.people), 0).rounded(int(1.02 * lp.bound), 500_000, Clock())
    assert carried(p, tours) == p.people and p.gradual == gradual
    assert all(sum(x.people for t in tours for x in t if x.shelter == j) <= n for j, n in enumerate(p.room))
    assert lp.bound <= duration(p, tours) <= 1.05 * lp.bound


def test_counting_trips_gives_a_true_bound_and_often_the_plan():
    met = 0
    for seed in range(40):
        scenario = instances.buses(random.Random(seed).randint)
        if (best := oracles.best_buses(scenario)) < math.inf:
            p, tick = ev.bus_problem(scenario).in_ticks()
            crowds = [Crowd(frozenset({i}), people) for i, people in enumerate(p.people)]
            bound, _ = TripCounts(p, crowds, sum(p.people), int(best / tick) * 2 + 1).solve(0, Clock())
            assert bound * tick <= best
            met += bound * tick == best
    assert met >= 15


def closed_pairs(seed):
    """Large buses, exactly full shelters, and a third of the drives closed one way."""
    draw = random.Random(seed)
    people = [draw.randint(200, 900) for _ in range(4)]
    cuts = sorted(draw.sample(range(1, sum(people)), 2))
    room = [b - a for a, b in zip([0, *cuts], [*cuts, sum(people)], strict=True)]
    times = {("d", f"y{i}"): draw.randint(1, 9) for i in range(4)}
    for i in range(4):
        for j in range(3):
            times[f"y{i}", f"z{j}"] = draw.randint(1, 9)
            times[f"z{j}", f"y{i}"] = math.inf if draw.random() < 1 / 3 else draw.randint(1, 9)
    return Scenario(
        pickups=[Pickup(f"y{i}", evacuees=n) for i, n in enumerate(people)],
        shelters=[Shelter(f"z{j}", n) for j, n in enumerate(room)],
        depots=[Depot("d", 3)],
        bus_times=times,
        bus_capacity=43,
    )


def test_auto_comes_near_its_bound_where_h4_is_stuck():
    stuck = [s for s in map(closed_pairs, range(30)) if not planned(s, method="h4")]
    plans = [plan for plan in map(planned, stuck[:4]) if plan]
    assert len(plans) >= 3 and max(plan.gap for plan in plans) < 0.02


def one_road(people, seats, drive):
    return ev.load(
        {
            "bus_capacity": seats,
            "sources": [{"name": "s", "evacuees": people}],
            "roads": [{"from": "s", "to": "y", "capacity": 1}],
            "pickups": [{"name": "y"}],
            "shelters": [{"name": "z"}],
            "depots": [{"name": "d", "buses": 1}],
            "bus_times": [{"from": "d", "to": "y", "time": 1}, {"from": "y", "to": "z", "time": drive}],
        }
    )


def test_joint_is_not_refused_for_the_size_of_a_network_that_it_does_not_need():
    assert planned(one_road(200_000, 1000, 2)).clearance_time == 200_002
    assert planned(one_road(5, 2, 60_000)).clearance_time == 300_001


def test_buses_too_large_for_a_solvers_tolerance_still_get_a_valid_plan():
    scenario = Scenario(
        pickups=[Pickup(f"y{i}", evacuees=n) for i, n in enumerate([9_000_003, 5_999_999, 11_999_999])],
        shelters=[Shelter("z0", 27_000_000), Shelter("z1", 3)],
        depots=[Depot("d", 2)],
        bus_times={
            (a, f"y{i}"): time
            for a, times in {"d": [6, 2, 6], "z0": [1, 1, 12], "z1": [9, 2, 3]}.items()
            for i, time in enumerate(times)
        },
        bus_capacity=6_000_000,
    )
    assert planned(scenario).clearance_time <= planned(scenario, method="h4").clearance_time


def test_a_refusal_names_only_the_closing_times_that_bind():
    scenario = one_road(6, 2, 2)
    scenario = replace(
        scenario,
        roads=[replace(scenario.roads[0], closes=50)],
        pickups=[Pickup("y", closes=90)],
        shelters=[Shelter("z", closes=9)],
    )
    with pytest.raises(ev.NoPlanError, match="what binds is that shelter z closes at 9$"):
        ev.plan(scenario)
    plan = ev.plan(scenario, partial=True)
    assert plan.left == (ev.Left("s", 2),) and "No plan moves more people." in plan.notes


def test_a_method_refuses_by_name_what_it_cannot_serve():
    mixed = instances.small_town(1, "fleet")
    with pytest.raises(ev.InputError, match="h2 cannot serve fleet; use h4 or auto"):
        ev.plan(mixed, "h2")
    with pytest.raises(ev.InputError, match="h4 cannot serve partial; use auto"):
        ev.plan(mixed, "h4", partial=True)


def test_a_work_limit_gives_the_same_plan_every_time():
    town = ev.random_bus_scenario(8, 5, 10, 150, size=500, seed=3)
    first, second = (ev.plan(town, time_limit=Clock(work=0.3)) for _ in range(2))
    assert first == second and not first.optimal


def test_a_child_process_ignores_the_users_folder_and_reports_its_failure(tmp_path, monkeypatch):
    (tmp_path / "numbers.py").write_text("raise SystemExit('the wrong numbers')")
    monkeypatch.chdir(tmp_path)
    arrays = [flows.ints(x) for x in ([0], [1], [3], [5, -5])]
    assert flows._in_child(Clock(), flows.max_flow, *arrays).value == 3
    with pytest.raises(ChildProcessError, match="TypeError"):
        flows._in_child(Clock(), flows.max_flow, *arrays[:2])


def test_a_partial_plan_with_no_bus_leaves_everyone():
    scenario = replace(one_road(6, 2, 2), depots=[Depot("d", 0)])
    assert ev.plan(scenario, partial=True).left == (ev.Left("s", 6),)


def test_a_late_arrival_by_road_does_not_make_the_buses_closing_time_look_impossible():
    scenario = Scenario(
        sources=[ev.Source("s", 1)],
        roads=[ev.Road(1, "s", "far", 1, 29)],
        pickups=[Pickup("near", 0, evacuees=1), Pickup("urgent", 0, evacuees=1, closes=2)],
        shelters=[Shelter("z", closes=9), Shelter("far", by_road=True)],
        depots=[Depot("d", 1)],
        bus_times={("d", "near"): 1, ("d", "urgent"): 2, ("near", "z"): 1, ("urgent", "z"): 1},
    )
    assert planned(scenario, method="h4", dispatch="rolling") is None
    assert planned(scenario, dispatch="rolling").clearance_time == 30


def test_a_false_cut_is_not_hidden_by_a_search_that_ends_at_the_plan(monkeypatch):
    town = ev.random_scenario(12, 2, 3, evacuees=60, travel_times=True)
    monkeypatch.setattr("evaclib.auto.joint.cuts.most_by", lambda *_: (0, 0))
    with pytest.warns(ContradictionWarning):
        assert not ev.plan(town, work=1).optimal


def test_a_false_bound_is_not_hidden_where_the_buses_end_soon_enough(monkeypatch):
    monkeypatch.setattr(search, "best_bound", lambda problem: 10**6)
    with pytest.warns(ContradictionWarning):
        assert search.solve(ev.bus_problem(ev.load("example2")), Clock(), enough=1000).bound == 0


def test_a_false_count_of_trips_exceeds_the_plan(monkeypatch):
    p, _ = ev.bus_problem(ev.load("example2")).in_ticks()
    crowds = [Crowd(frozenset({i}), people) for i, people in enumerate(p.people)]
    time = search.solve(p, Clock()).time
    monkeypatch.setattr(TripCounts, "_by", lambda *_: (SimpleNamespace(infeasible=True), None))
    assert TripCounts(p, crowds, sum(p.people), time).solve(0, Clock())[0] > time


def test_a_false_static_flow_does_not_prove_a_collection_the_quickest(monkeypatch):
    town = ev.random_scenario(12, 2, 3, evacuees=60, travel_times=True)
    monkeypatch.setattr("evaclib.flow.repeated.most_by", lambda *_: (0, 0))
    with pytest.warns(ContradictionWarning):
        flow = ev.collect(town)
    assert flow.switching_bound == 0 and flow.guarantee.startswith("Not proven")


def test_false_duals_exceed_the_plan(monkeypatch):
    p, _ = ev.bus_problem(ev.load("example2")).in_ticks()
    time, true = search.solve(p, Clock()).time, Duals.__init__

    def refuting(duals, *arguments):
        true(duals, *arguments)
        duals.slack = -1

    monkeypatch.setattr(Duals, "__init__", refuting)
    lp = Relaxation.of(p, 1, time)
    lp.advance(time, math.inf, Clock())
    assert lp.bound > time


def test_a_false_bound_at_the_root_does_not_prove_a_heuristics_plan(monkeypatch):
    monkeypatch.setitem(branching.BOUNDS, "legs", lambda work: 10**6)
    with pytest.warns(ContradictionWarning):
        assert not branching.branch_and_bound(ev.bus_problem(ev.load("example2"))).proven
