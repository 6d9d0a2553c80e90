"""The command's corners, and `fleet` with the keys of format 2."""

import json
import math
import os
import signal
import subprocess
import sys
from dataclasses import replace
from unittest.mock import Mock

import pytest

import evaclib as ev
from evaclib.backend.clock import Clock
from evaclib.cli import main
from evaclib.io import plan_to_dict, shipped
from evaclib.study import fleet

ONE_WAY = ev.Scenario(  # buses cannot drive back, so two are needed
    pickups=[ev.Pickup("y", evacuees=2)],
    shelters=[ev.Shelter("z")],
    depots=[ev.Depot("d", 2)],
    bus_times={("d", "y"): 1, ("y", "z"): 2, ("z", "y"): math.inf},
)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.json").write_text(json.dumps(plan_to_dict(ev.plan(ev.load("example2"), "h4", buses=2))))


def into_a_closed_pipe(*arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer) as pipe:
        return subprocess.run(
            [sys.executable, "-m", "evaclib", *arguments], stdout=pipe, stderr=pipe
        ).returncode


@pytest.mark.skipif(os.name == "nt", reason="it needs a POSIX pipe")
def test_a_closed_pipe_loses_no_file_and_no_status(tmp_path):
    assert into_a_closed_pipe("plan", "example2", "--method", "h4", "--out", "out") == 0
    assert (tmp_path / "out/report.html").exists()
    assert into_a_closed_pipe("check", "example3", "plan.json") == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("example2 --out plan.json/inside", "cannot write here"),
        ("example2 --after plan.json --at 2 --out .", "never overwritten"),
        ("town/scenario.yaml --out town", "never overwritten"),
        ("model.lp --write-model model.lp", "never overwritten"),
        ("example2 --after plan.json", "go together"),
        ("example2 --after plan.json --at soon", "--at"),
    ],
)
def test_bad_output_is_refused_before_the_search(arguments, words, tmp_path, monkeypatch, capsys):
    main(["new", "town"])
    (tmp_path / "town/roads.csv").rename(tmp_path / "town/routes.csv")
    scenario = tmp_path / "town/scenario.yaml"
    scenario.write_text(scenario.read_text("utf-8").replace("roads.csv", "routes.csv"), "utf-8")
    (tmp_path / "model.lp").write_text((shipped.DATA / "example2.yaml").read_text("utf-8"), "utf-8")
    monkeypatch.setattr("evaclib.planning.plan", lambda *_, **__: pytest.fail("it searched"))
    assert main(["plan", *arguments.split()]) == 2
    assert words in capsys.readouterr().err


def test_the_new_options_reach_plan(monkeypatch):
    given, found = {}, ev.plan(ev.load("example2"), "h4")
    monkeypatch.setattr("evaclib.planning.plan", lambda _, **settings: given.update(settings) or found)
    main(["plan", "example2", "--json", "--calibrate"])
    assert given["calibrate"]
    main(["plan", "example2", "--json", "--paths", "2", "--partial", "--after", "plan.json", "--at", "1.5"])
    assert [given[key] for key in ("paths", "partial", "calibrate", "at")] == [2, True, False, 1.5]
    assert given["after"].clearance_time == 6


def test_a_size_with_no_plan_does_not_end_the_curve(capsys):
    assert [plan and plan.clearance_time for plan in ev.fleet_curve(ONE_WAY, 2).values()] == [None, 3]
    ev.save(ONE_WAY, "one-way.yaml")
    assert main(["fleet", "one-way.yaml", "--json"]) == 0
    assert [row["clearance_time"] for row in json.loads(capsys.readouterr().out)] == [None, 3]
    assert main(["fleet", "one-way.yaml", "--up-to", "1"]) == 2
    with pytest.raises(ev.NoPlanError):
        ev.fleet_curve(ONE_WAY, 1)


def test_fleet_shares_its_limit_prints_as_it_goes_and_says_when_it_is_stopped(monkeypatch, capsys):
    limits, printed = [], []

    def plan(scenario, time_limit, **settings):
        limits.append(time_limit.seconds)
        printed.append(capsys.readouterr().out)
        return replace(ev.plan(scenario, **settings), interrupted=len(limits) == 2)

    monkeypatch.setattr(fleet, "plan", plan)
    assert main(["fleet", "example3", "--method", "h4", "--up-to", "4", "--time-limit", "1200"]) == 0
    assert limits == pytest.approx([300, 400], rel=0.1)
    assert "39  for these arrivals and the dispatch paper" in printed[1]
    assert "Interrupted at 2 of 4 buses" in capsys.readouterr().err


def test_sizes_past_the_limit_are_named_and_prove_nothing():
    clock = Clock(1)
    clock.started -= 60
    [(_, why)] = fleet.each_size(ONE_WAY, [2], {"time_limit": clock})
    assert "time limit came before this size" in str(why)


def test_a_mixed_fleet_grows_in_proportion():
    kinds = [ev.Vehicle("car", "d", 2, seats=1), ev.Vehicle("van", "d", 1, seats=3)]
    case = replace(ONE_WAY, pickups=[ev.Pickup("y", evacuees=5)], depots=[ev.Depot("d")], fleet=kinds)
    case = replace(case, bus_times={("d", "y"): 1, ("y", "z"): 2}, bus_capacity=50)
    assert [plan.clearance_time for plan in ev.fleet_curve(case, 3).values()] == [19, 7, 3]
    assert ev.threshold(case) == ev.fewest_buses(case, 3).settings.buses == 3
    result = ev.compare(case)
    assert set(result.table.method) == {"optimum", "H4"}
    assert "cannot serve fleet: H1, H2, H3" in result.summary


def test_no_bus_is_needed_where_all_can_go_by_road():
    case = replace(ONE_WAY, pickups=[ev.Pickup("y")], shelters=[ev.Shelter("z", by_road=True)])
    case = replace(case, sources=[ev.Source("s", 4)], roads=[ev.Road(1, "s", "z", 2, 1)])
    assert ev.fewest_buses(case, 10).settings.buses == 0


@pytest.mark.skipif(os.name == "nt", reason="it sends a POSIX signal")
def test_a_sweeps_workers_end_with_their_parent():
    script = (
        "import os, time, evaclib as ev\n"
        "def mine(p):\n"
        "    os.kill(os.getppid(), 9), time.sleep(100), print('still here', flush=True)\n"
        "ev.sweep(ev.load('example2'), method=mine, workers=1, folder=None)\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)  # until every writer has gone
    assert (done.returncode, done.stdout) == (-signal.SIGKILL, b"")


def test_an_interrupt_after_the_search_does_not_lose_the_plan(monkeypatch, capsys):
    monkeypatch.setattr("evaclib.study.diagnosis.bottleneck", Mock(side_effect=KeyboardInterrupt))
    assert main(["plan", "example2", "--method", "h4"]) == 0
    assert "Clearance time 8" in capsys.readouterr().out


@pytest.mark.parametrize("line", ["plan example2 --buses 2", "plan example3"])
def test_the_papers_instances_load_no_library_that_they_do_not_need(line):
    script = f"import sys; from evaclib.cli import main; main({line.split()}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "ortools" in loaded and not {"numba", "networkx", "scipy", "matplotlib", "pandas"} & set(loaded)
