"""The written model keeps every digit, other solvers can read it, and a failed write loses nothing."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

import evaclib as ev
from evaclib.buses.model import write_model
from evaclib.generators import bus_scenario

FINE = bus_scenario([1234567.125, 3], [[3.00000125, 1000001], [5, 2.7654321]], [2, 1], [2, 3], buses=2)
CLOSED = {pair: time for pair, time in FINE.bus_times.items() if pair != ("y2", "z2")}
HIGHS = """
import sys
from scipy.optimize._highspy._core import _Highs
for path in sys.argv[1:]:
    solver = _Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.readModel(path)
    solver.run()
    print("optimum", solver.getInfo().objective_function_value)
"""


def test_another_solver_finds_the_same_optimum_to_the_last_digit(tmp_path):
    cases = [FINE, replace(FINE, bus_times=CLOSED), replace(FINE, bus_capacity=2, full_loads=False)]
    files = {tmp_path / f"{k}{suffix}": case for k, case in enumerate(cases) for suffix in (".lp", ".mps")}
    for path, case in files.items():
        write_model(ev.bus_problem(case), path)
        assert "1234567.125" in path.read_text() and "3.00000125" in path.read_text()
    said = subprocess.run([sys.executable, "-c", HIGHS, *files], capture_output=True, text=True, check=True)
    optima = [ev.plan(case, "branch-and-bound").clearance_time for case in files.values()]
    found = [float(line.split()[1]) for line in said.stdout.splitlines() if line.startswith("optimum")]
    assert found == pytest.approx(optima, abs=1e-5, rel=0)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.lp").write_text("old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(ev.InputError, match="model.lp: cannot write here .No space"):
        write_model(ev.bus_problem(FINE), path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
