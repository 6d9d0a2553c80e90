import csv
import math
from dataclasses import replace

import instances
import oracles
import pytest
from hypothesis import given, settings
from ortools.linear_solver.python import model_builder

import evaclib as ev
from evaclib.auto import constraints
from evaclib.auto.fleet_flow import FleetFlow, routes_by
from evaclib.auto.relaxation import Relaxation
from evaclib.backend.clock import Clock
from evaclib.buses.bounds import BOUNDS
from evaclib.buses.branching import BRANCHING, branch_and_bound
from evaclib.buses.heuristics import HEURISTICS
from evaclib.buses.model import write_model
from evaclib.generators import bus_scenario

small = instances.drawn(instances.buses)


def methods_agree_with_exhaustive_search(scenario, methods=("auto", "branch-and-bound", "mip")):
    best = oracles.best_buses(scenario)
    for method in (*methods, *HEURISTICS):
        try:
            plan = ev.plan(scenario, method, time_limit=120)
        except ev.NoPlanError as error:
            assert best == math.inf or (method in HEURISTICS and "auto" in str(error))
            continue
        assert plan.lower_bound <= float(best) <= plan.clearance_time, method
        assert plan.optimal or method in HEURISTICS, method


@given(small)
@settings(max_examples=70)
def test_every_method_and_its_bound_against_exhaustive_search(scenario):
    methods_agree_with_exhaustive_search(scenario)


def bounds_are_never_above_the_optimum(scenario):
    if (best := oracles.best_buses(scenario)) == math.inf:
        return
    problem = ev.bus_problem(scenario)
    assert all(bound(problem) <= best for bound in BOUNDS.values())
    # The search stops at its first proof, which could hide a false one. So ask its parts directly.
    p, tick = problem.in_ticks()
    best = int(best / tick)
    lp = Relaxation(p, constraints.totals(p), lambda _: [], 0, 2 * best + 2, sum(p.loads))
    lp.advance(2 * best + 2, math.inf, Clock(), polish=True)
    assert lp.bound <= best
    for horizon in range(max(0, best - 1), best + 1):
        arcs = routes_by(p, horizon, lp.duals(horizon), math.inf, Clock())
        assert FleetFlow(p, arcs, lp.constraints.all).mip.solve(Clock()) == (horizon == best)


@given(small)
@settings(max_examples=120)
def test_bounds_and_the_exact_flow_against_exhaustive_search(scenario):
    bounds_are_never_above_the_optimum(scenario)


def rules_keep_the_optimum(scenario):
    if (best := oracles.best_buses(scenario)) < math.inf:
        problem = ev.bus_problem(scenario)
        for branching, bound in zip(BRANCHING, BOUNDS, strict=True):
            for reductions in ([], ["symmetry"], ["reordering"]):
                found = branch_and_bound(problem, [], [bound], branching, reductions, node_limit=500)
                assert found.bound <= best <= found.time and (found.proven or found.nodes == 500)


@given(small)
@settings(max_examples=25)
def test_every_branching_rule_and_reduction_keeps_the_optimum(scenario):
    rules_keep_the_optimum(scenario)


def test_reductions_save_nodes():
    problem = ev.bus_problem(ev.random_bus_scenario(3, 2, 3, loads=7, metric=False, seed=1))
    plain, reduced = (
        branch_and_bound(problem, bounds=["legs"], reductions=r) for r in ([], ["symmetry", "reordering"])
    )
    assert plain.time == reduced.time and reduced.nodes < plain.nodes


def test_a_second_bus_can_slow_h4_but_not_auto():
    scenario = bus_scenario([2, 1], [[1, 4], [1, 1]], [1, 2], [2, 9])
    assert [p.clearance_time for p in ev.fleet_curve(scenario, 2, method="h4").values()] == [6, 7]
    assert [p.clearance_time for p in ev.fleet_curve(scenario, 2).values()] == [6, 4]


@pytest.mark.parametrize(
    ("people", "size", "room"), [([30, 40, 30], 50, [100]), ([100], 40, [50, 50])], ids=["one", "two"]
)
def test_shelters_count_people(people, size, room):
    times = [[1] * len(room)] * len(people)
    scenario = replace(
        bus_scenario([1] * len(people), times, people, room), bus_capacity=size, full_loads=False
    )
    for method in ("auto", "branch-and-bound", *HEURISTICS):
        assert len(ev.plan(scenario, method).trips) == 2 + len(room)


def test_a_part_full_trip_may_be_a_short_cut():
    scenario = bus_scenario([1, 50, 50], [[1, 50], [1, 1], [1, 50]], [1, 1, 1], [9, 9])
    times = dict(scenario.bus_times) | {("y1", "z2"): 1, ("z1", "y2"): 1, ("z1", "y1"): 50, ("y2", "z1"): 50}
    times |= {("z2", "y2"): 50, ("z2", "y3"): 50, ("z1", "y3"): 1, ("y3", "z1"): 1}
    pickups = (ev.Pickup("y1", evacuees=2), *scenario.pickups[1:])
    scenario = replace(scenario, bus_times=times, pickups=pickups, bus_capacity=2, full_loads=False)
    assert ev.plan(scenario).clearance_time == oracles.best_buses(scenario)


def test_a_cycle_of_no_time_carries_nobody_without_a_bus():
    scenario = bus_scenario([1, 9], [[1, 9], [9, 0]], [1, 3], [5, 5], buses=1)
    plan = ev.plan(scenario)
    assert plan.optimal and plan.clearance_time == 10


def test_decimal_times_add_exactly():
    assert ev.plan(bus_scenario([0.1], [[0.2]], [1], [1])).clearance_time == 0.3


def test_one_seed_gives_one_proven_plan():
    scenario = ev.random_bus_scenario(10, 6, 5, loads=35, metric=False, seed=4)
    first, second = (ev.plan(scenario, seed=5, time_limit=None) for _ in range(2))
    assert first.optimal and first == second


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_written_model_names_its_equations(tmp_path, suffix):
    write_model(ev.bus_problem(ev.load("example2"), buses=2), path := tmp_path / f"model{suffix}")
    assert all(f"eq{n}_" in path.read_text() for n in range(8, 15))
    if suffix == ".mps":
        model, solver = model_builder.Model(), model_builder.Solver("scip")
        assert model.import_from_mps_file(str(path))
        solver.solve(model)
        assert solver.objective_value == pytest.approx(5)


def test_public_files_get_valid_plans_and_true_bounds(bep):
    with open(bep / "reference.csv") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        plan = ev.plan(ev.load(bep / row["file"]), "h4")
        assert plan.lower_bound <= int(row["best_known"]) and plan.clearance_time >= int(row["lower_bound"])
    for row in rows[:99:4]:
        plan = ev.plan(ev.load(bep / row["file"]), time_limit=None)
        assert plan.optimal and plan.clearance_time == int(row["best_known"]), row["file"]


def test_the_model_is_right_with_times_of_many_digits():
    times = [[4.991240762449], [1.006184393935]]
    scenario = bus_scenario([1.838699808691, 0.627506264072], times, [2, 1], [3])
    scenario = replace(scenario, bus_capacity=2, full_loads=False, unloading_time=2)
    plan = ev.plan(scenario, "mip")
    assert plan.lower_bound == plan.clearance_time == float(oracles.best_buses(scenario))
