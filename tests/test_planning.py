import _thread
import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import evaclib as ev
from evaclib import benchmark
from evaclib.backend.clock import INTERRUPTED, Clock
from evaclib.cli import main
from evaclib.generators import bus_scenario
from evaclib.io import plan_to_dict

EXAMPLE2, EXAMPLE3 = ev.load("example2"), ev.load("example3")


def test_a_function_may_name_places_or_number_them():
    by_name = ev.plan(EXAMPLE2, lambda problem: [[("y1", "z2"), ("y1", "z2"), ("y2", "z2")]])
    by_number = ev.plan(EXAMPLE2, lambda problem: [[(0, 1), (0, 1), (1, 1)]])
    assert by_name.buses == by_number.buses and by_name.clearance_time == 8


def test_a_function_serves_rolling_dispatch():
    def shuttle(problem):
        return [[(0, 0)] * 6 + [(0, 1)] * 2 + [(1, 1)] * 4]

    times = [
        ev.plan(EXAMPLE3, shuttle, dispatch, reversal=False).clearance_time
        for dispatch in ("paper", "rolling")
    ]
    assert times == [41, 38]


def test_a_function_that_leaves_people_behind_is_told_so():
    with pytest.raises(ev.InvalidPlanError, match="pickup y2: 1 of its 1 people are left behind"):
        ev.plan(EXAMPLE2, lambda problem: [[(0, 1), (0, 1)]])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "h5"}, "method must be one of"),
        ({"method": "h4", "dispatch": "joint"}, "cannot serve"),
        ({"method": "mip", "dispatch": "rolling"}, "cannot serve"),
        ({"buses": 0}, "buses must be"),
        ({"time_limit": -1}, "time_limit"),
        ({"reversal": "false"}, "reversal"),
        ({"busses": 2}, "busses is not a setting"),
        ({"method": "branch-and-bound", "bounds": ["best"]}, "bounds: 'best'"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(ev.InputError, match=words):
        ev.plan(EXAMPLE3, **settings)


def test_impossible_scenarios_name_the_cause():
    with pytest.raises(ev.NoPlanError, match="shelters: their capacity is 2 people"):
        ev.plan(bus_scenario([1], [[1]], [3], [2]))
    with pytest.raises(ev.NoPlanError, match="pickup y2: no bus can reach it"):
        ev.plan(bus_scenario([1, math.inf], [[1], [math.inf]], [1, 1], [2]))


def test_nobody_to_move_takes_no_time():
    assert ev.plan(bus_scenario([1], [[1]], [0], [0])).clearance_time == 0


def test_times_with_all_the_digits_of_a_float():
    town = ev.random_scenario(9, 2, 2, 2, 2, 9, bus_capacity=2, travel_times=True, seed=1)
    town = replace(town, bus_times={pair: time * math.pi / 3 for pair, time in town.bus_times.items()})
    plans = [ev.plan(town, dispatch=dispatch, time_limit=None) for dispatch in ("joint", "rolling", "paper")]
    assert all(plan.optimal for plan in plans)
    assert [plan.clearance_time for plan in plans] == sorted(plan.clearance_time for plan in plans)


def test_a_larger_fleet_never_leaves_a_depot_with_fewer():
    scenario = replace(EXAMPLE2, depots=(ev.Depot("d", 6), ev.Depot("e", 6), ev.Depot("f", 2)))
    shares = [[depot.buses for depot in scenario.with_buses(n).depots] for n in range(1, 40)]
    assert [sum(share) for share in shares] == list(range(1, 40)) and shares[6] == [3, 3, 1]
    assert all(
        a <= b for one, two in zip(shares, shares[1:], strict=False) for a, b in zip(one, two, strict=True)
    )


def test_the_fewest_buses_for_a_deadline():
    plan = ev.fewest_buses(EXAMPLE3, 10)
    assert plan.settings.buses == 4 and plan.notes[-1].endswith("Fewer cannot.")
    with pytest.raises(ev.NoPlanError, match="none can end before 4"):
        ev.fewest_buses(EXAMPLE3, 3)


def test_what_holds_a_plan_back():
    assert ev.bottleneck(EXAMPLE3, ev.plan(EXAMPLE3)).kind == "fleet"
    narrow = ev.bottleneck(EXAMPLE3, ev.plan(EXAMPLE3, "h4", buses=12, reversal=False))
    assert narrow.kind == "roads" and set(narrow.roads) >= {1, 3}
    full = bus_scenario([1], [[1, 9]], [2], [1, 1], buses=2)
    assert ev.bottleneck(full, ev.plan(full)).shelters == ("z1",)


def test_ctrl_c_returns_the_best_plan_so_far(monkeypatch):
    monkeypatch.setattr(Clock, "report", lambda *_: _thread.interrupt_main())
    scenario = ev.random_bus_scenario(40, 15, 30, 400, size=1000)
    plan = ev.plan(scenario, time_limit=None)
    assert INTERRUPTED in plan.notes and plan.clearance_time <= ev.plan(scenario, "h4").clearance_time


def test_the_command_plans_and_checks(tmp_path, capsys):
    assert main(["plan", "example3", "--method", "h4", "--buses", "12", "--json"]) == 0
    (file := tmp_path / "plan.json").write_text(text := capsys.readouterr().out)
    assert json.loads(text)["clearance_time"] == 5
    assert main(["check", "example3", str(file), "--buses", "12"]) == 0
    assert main(["check", "example3", str(file)]) == 1
    assert "sends 12 buses, but has 1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("plan example3", "Clearance time 38 (optimal)"),
        ("flow example3 --no-reversal", "12 people collected by time 4"),
        ("fleet example3 --deadline 6", "met with 8 buses"),
        ("fleet example2 --up-to 2 --json", '"buses": 2, "clearance_time": 5'),
        ("plan example2 --method branch-and-bound --bounds legs --reductions", "Nodes visited"),
    ],
)
def test_the_command_prints_summaries(arguments, words, capsys):
    assert main(arguments.split()) == 0
    assert words in capsys.readouterr().out


def test_bad_input_is_one_line_and_status_2(capsys):
    assert main(["plan", "nowhere.yaml"]) == 2
    out, error = capsys.readouterr()
    assert not out and error.count("\n") == 1 and "nowhere.yaml" in error


def test_importing_loads_no_solver_or_plotting_library():
    heavy = {"matplotlib", "numba", "ortools", "scipy", "networkx"}
    code = f"import sys, evaclib.cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_benchmark_keeps_to_its_family_of_small_towns():
    for town in map(benchmark.small_town, range(40)):
        assert town.evacuees <= 15 * town.bus_capacity and town.buses <= 4 and len(town.sources) <= 2


def test_an_ample_fleet_fills_a_small_depot_too():
    scenario = bus_scenario([50], [[1]], [2], [2], buses=9)
    times = dict(scenario.bus_times) | {("near", "y1"): 1}
    scenario = replace(scenario, depots=(*scenario.depots, ev.Depot("near", 1)), bus_times=times)
    assert ev.fewest_buses(scenario, 10).clearance_time == 4
    assert ev.plan(scenario, buses=ev.threshold(scenario)).clearance_time == 2


def test_a_time_out_is_no_proof_that_fewer_buses_cannot():
    scenario = bus_scenario([1, 1], [[1, math.inf], [1, 1]], [1, 1], [1, 1])
    scenario = replace(
        scenario,
        bus_times=dict(scenario.bus_times)
        | {("z1", "y2"): math.inf, ("z2", "y1"): 1, ("y1", "z2"): math.inf},
    )
    assert ev.fewest_buses(scenario, 10).settings.buses == 1
    assert ev.fewest_buses(scenario, 10, time_limit=0).notes[-1].endswith("that is not proven.")


def test_files_of_format_1_still_open_whole():
    folder = Path(__file__).parent / "format1"
    scenario, plan = ev.load(folder / "scenario.yaml"), ev.load_plan(folder / "plan.json")
    assert ev.check(scenario, plan) and (plan.clearance_time, plan.optimal) == (10, True)
    assert (
        json.loads((folder / "plan.json").read_text()).items()
        <= json.loads(json.dumps(plan_to_dict(plan))).items()
    )
