"""`sweep`: its table and plot, what it reuses, and what survives a failure."""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import evaclib as ev
from evaclib.backend.clock import Clock
from evaclib.notebook import display
from evaclib.study import fingerprints

EXAMPLE2, EXAMPLE3 = ev.load("example2"), ev.load("example3")
ONE_BUS = "def mine(p):\n    return [[(0, 1), (0, 1), (1, 1)]]"  # 8 on Example 2
CRASH = "import os\ndef mine(p):\n    os._exit(1)"


class Here(Executor):
    """Runs each job at once, in this process."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def cell(source):
    """The function `mine`, as a notebook cell would define it."""
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["mine"]


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.setenv("EVACLIB_PROGRESS", "0")
    usual = {"method": "h4", "folder": tmp_path / "rows", "executor": Here()}
    return lambda scenario=EXAMPLE2, **settings: ev.sweep(scenario, **usual | settings)


def test_the_grid_gives_example_3_and_its_plot(sweep, capsys):
    result = sweep(EXAMPLE3, reversal=[False, True], buses=np.array([1, 12]))
    columns = ["reversal", "buses", "clearance_time", "collection_time"]
    expected = [[False, 1, 41, 4], [False, 12, 7, 4], [True, 1, 39, 2], [True, 12, 5, 2]]
    assert result.table[columns].values.tolist() == expected
    ax = result.draw(ax=Figure().add_subplot())
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[1, 41], [12, 7]], [[1, 39], [12, 5]]]
    assert [text.get_text() for text in ax.get_legend().texts] == ["no reversal", "reversal"]
    assert repr(result).startswith("4 rows: 4 done.")
    assert capsys.readouterr().err == ""


def test_a_sweep_takes_paths_and_partial_and_names_its_scope(sweep):
    case = replace(EXAMPLE3, shelters=[ev.Shelter("z1", 5), ev.Shelter("z2", 5)])
    grid = {"paths": ["all", 1], "partial": [False, True], "dispatch": "paper"}
    table = sweep(case, method="auto", **grid).table
    assert table.status.tolist() == ["failed", "done"] * 2
    assert table.left.dropna().tolist() == [2, 4]  # ten fit in the shelters, and one path reaches eight
    assert "for these arrivals" in table.scope[1]


def test_seeds_make_instances_and_are_averaged(sweep):
    result = sweep(lambda seed: ev.random_bus_scenario(seed=seed), seed=range(3), method=["h4", "h1"])
    times = [ev.plan(ev.random_bus_scenario(seed=s), "h1", seed=s).clearance_time for s in range(3)]
    assert result.table.clearance_time[3:].tolist() == times
    assert result.draw(ax=Figure().add_subplot()).lines[0].get_ydata()[1] == pytest.approx(np.mean(times))


@pytest.mark.parametrize(("evacuees", "summary"), [(3, "1 row: 1 done."), (6, "1 row: 1 failed.")])
def test_it_shows_itself_in_a_notebook(sweep, monkeypatch, evacuees, summary):
    shown = []
    monkeypatch.setattr(display, "_display", lambda bundle, **_: shown.append(bundle))
    sweep(evacuees=evacuees)._ipython_display_()
    assert (
        shown[0]["text/markdown"].startswith(summary) and "| method | dispatch |" in shown[0]["text/markdown"]
    )
    assert shown[1]["image/png"].startswith(b"\x89PNG")


def test_progress_is_shown(sweep, monkeypatch, capsys):
    monkeypatch.delenv("EVACLIB_PROGRESS")
    sweep(buses=[3, 4])
    assert not capsys.readouterr().err  # a log
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    sweep(buses=[1, 2])
    assert "0/2" in capsys.readouterr().err


def test_only_missing_or_damaged_rows_are_made_again(sweep, tmp_path):
    first = sweep(buses=[1, 2])
    assert sweep(replace(EXAMPLE2, name="renamed"), buses=[1, 2]).table.equals(first.table)
    assert sweep(buses=[1, 2, 3]).reused == 2
    for file, damage in zip((tmp_path / "rows").iterdir(), ['{"clear', "{}"], strict=False):
        file.write_text(damage)
    again = sweep(buses=[1, 2, 3])
    assert (again.reused, again.table.clearance_time.tolist()) == (1, [8, 6, 5])


def test_no_row_is_reused_after_a_change(sweep, monkeypatch):
    sweep(EXAMPLE3)
    assert sweep(EXAMPLE3).reused == 1
    for change in (
        {"bus_times": {**EXAMPLE3.bus_times, ("d", "y1"): 1.5}},
        {"roads": (replace(EXAMPLE3.roads[0], reversible=False), *EXAMPLE3.roads[1:])},
        {"boarding_time": 1},
    ):
        assert sweep(replace(EXAMPLE3, **change)).reused == 0
    settings = {"method": "h2", "dispatch": "rolling", "reversal": False, "buses": 2, "evacuees": 9}
    for key, value in (settings | {"seed": 1, "time_limit": 29}).items():
        assert sweep(EXAMPLE3, **{key: value}).reused == 0
    monkeypatch.setattr(fingerprints, "of_library", lambda: "another version")
    assert sweep(EXAMPLE3).reused == 0


@pytest.mark.parametrize(
    "source",
    [
        "def mine(p): return [[(0, @), (0, 1), (1, 1)]]",
        "def mine(p, j=@): return [[(0, j), (0, 1), (1, 1)]]",
        "J = {'j': [@]}\ndef mine(p): return [[(0, J['j'][0]) for _ in 'a'] + [(0, 1), (1, 1)]]",
        "def j(n): return j(n - 1) if n else @\ndef mine(p): return [[(0, j(2)), (0, 1), (1, 1)]]",
        "def make(j): return lambda p: [[(0, j), (0, 1), (1, 1)]]\nmine = make(@)",
        "import numpy as np\nJ = np.array([@])\ndef mine(p): return [[(0, J[0]), (0, 1), (1, 1)]]",
        "from functools import partial\nmine = partial(lambda p, j: [[(0, j), (0, 1), (1, 1)]], j=@)",
        "class A:\n j = @\n def __call__(self, p): return [[(0, self.j), (0, 1), (1, 1)]]\nmine = A()",
    ],
)
def test_a_function_is_known_by_all_that_it_refers_to(sweep, source):
    runs = [sweep(method=cell(source.replace("@", j))) for j in "101"]
    assert [(run.reused, run.table.clearance_time[0]) for run in runs] == [(0, 8), (0, 12), (1, 8)]


def test_a_students_module_is_read_and_a_stale_one_is_noticed(sweep, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_choices.py").write_text("def shelter(): return 1")
    mine = cell("import my_choices\ndef mine(p): return [[(0, my_choices.shelter()), (0, 1), (1, 1)]]")
    loaded = fingerprints.of_method(mine)
    (tmp_path / "my_choices.py").write_text("def shelter(): return 0  # edited, and not imported again")
    with pytest.warns(ev.EvacWarning, match="not kept"):
        assert sweep(method=mine, executor=None).table.clearance_time[0] == 12
    assert not list((tmp_path / "rows").iterdir())
    sys.modules.pop("my_choices").shelter = lambda: 0
    assert fingerprints.of_method(mine) != loaded


def test_failed_rows_are_recorded_and_tried_again(sweep):
    grid = {"method": ["h4", cell("def mine(p): return 1 / 0")], "evacuees": [3, 6]}
    result = sweep(**grid)
    assert result.table.status.tolist() == ["done", "failed", "failed", "failed"]
    assert result.table.note[2] == "ZeroDivisionError: division by zero, at line 1 of mine"
    assert "shelter" in result.table.note[1]
    assert result.draw(ax=Figure().add_subplot()).get_title("right").endswith(": 3")
    assert sweep(**grid).reused == 1


def test_a_plan_cut_short_is_not_kept(sweep, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Clock, "part", lambda clock, *_, **__: signal.raise_signal(signal.SIGINT) or clock)
        with pytest.warns(ev.EvacWarning, match="interrupted"):
            table = sweep().table
        assert table.status.tolist() == ["interrupted"] and table.clearance_time.isna().all()
    assert sweep().reused == 0


@pytest.mark.skipif(os.name == "nt", reason="it sends a POSIX signal")
def test_a_script_without_a_main_guard_is_interrupted_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, signal, sys, time, evaclib as ev\n"
        "def mine(p):\n"
        "    if p.buses == 3 and not os.path.exists('once'):\n"
        "        open('once', 'w').close(), os.kill(os.getppid(), signal.SIGINT), time.sleep(600)\n"
        "    return [[(0, 1), (0, 1), (1, 1)]]\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "result = ev.sweep(ev.load('example2'), method=mine, buses=[1, 2, 3, 4], workers=1)\n"
        "print(result.reused, *result.table.status)\n"
    )
    for expected in ("0 done done interrupted interrupted", "2 done done done done"):
        done = subprocess.run(
            [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
        )
        assert done.stdout.strip() == expected, done.stderr


def test_a_crash_costs_one_row_even_in_a_pool_that_it_breaks(sweep):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.warns(ev.EvacWarning, match="executor broke"),
    ):
        table = sweep(method=[cell(ONE_BUS), cell(CRASH), "h4"], buses=2, executor=pool, workers=1).table
    assert table.status.tolist() == ["done", "failed", "done"]
    assert table.clearance_time.dropna().tolist() == [8, 6]
    assert "crashed" in table.note[1]


def test_a_local_dask_cluster(sweep):
    distributed = pytest.importorskip("distributed", reason="it needs the dask extra")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    local["scheduler_kwargs"]["dashboard_address"] = "127.0.0.1:0"
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        grid = {"method": ["h4", cell(ONE_BUS)], "buses": [1, 2, 3]}
        table = sweep(**grid, executor=client.get_executor()).table
    assert table.clearance_time.tolist() == [8, 6, 5, 8, 8, 8]
    assert sweep(**grid).reused == 6


@pytest.mark.parametrize(
    "wrong",
    [
        {"method": ["h4", "h5"]}, {"dispatch": "soon"}, {"reversal": "false"}, {"buses": [1, 0]},
        {"buses": []}, {"evacuees": 2.5}, {"seed": -1}, {"time_limit": -1}, {"workers": 0},
        {"executor": "dask"},
    ],
)  # fmt: skip
def test_a_wrong_setting_is_named_before_any_work(sweep, tmp_path, wrong):
    with pytest.raises(ev.InputError, match=next(iter(wrong))):
        sweep(**wrong)
    assert not (tmp_path / "rows").exists()


def test_only_finished_pairs_are_counted(sweep):
    mine = cell("def mine(p): return [[(0, 1), (0, 1), (1, 1)]] if p.buses < 3 else [[]]")
    result = sweep(method=[mine, "h4"], buses=[1, 2, 3, 4])
    assert result.times().values.tolist() == [[8, 8], [6, 8]]
    assert len(result.times("h4")) == 4
    told = "Of 2 finished contests with h4, mine wins 0 and loses 1. Not counted, since a plan is missing: 2."
    assert result.versus(mine, "h4") == told
    assert "mine failed: rule" in result.summary


def test_the_library_is_known_by_all_its_files(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "__file__", str(tmp_path / "study" / "fingerprints.py"))
    before = fingerprints.of_library.__wrapped__()
    (tmp_path / "checker.py").write_text("changed")
    assert fingerprints.of_library.__wrapped__() != before
