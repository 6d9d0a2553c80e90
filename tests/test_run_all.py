"""The notebooks as a student runs them: every cell is queued into a kernel that has run before."""

import json
import os
import re
import subprocess

import pytest
from IPython.core.interactiveshell import InteractiveShell
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from evaclib.coursework import marking
from evaclib.io import shipped
from evaclib.notebook.refusals import Refusals

slow = pytest.mark.slow


def cells_of(number, *changes):
    """A notebook's code, on few samples, after each (old, new) change."""
    [path] = shipped.NOTEBOOKS.glob(f"{number}_*.ipynb")
    code = ["".join(c["source"]) for c in json.loads(path.read_bytes())["cells"] if c["cell_type"] == "code"]
    code[0] = re.sub(r"samples: int = \d+", "samples: int = 6", code[0])
    for old, new in changes:
        assert any(old in cell for cell in code), old
        code = [cell.replace(old, new) for cell in code]
    return code


def suggested(number):
    """The line that a notebook's last section tells its reader to put in."""
    [path] = shipped.NOTEBOOKS.glob(f"{number}_*.ipynb")
    text = "\n".join("".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"])
    return re.search(r"## Change a line.*?```python\n *(.*?)\n```", text, re.DOTALL)[1]


class Lab:
    """A kernel, and what a page would show of it."""

    def __init__(self, folder):
        self.folder, self.kernel = (
            folder,
            KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[])),
        )
        env = os.environ | {"EVACLIB_PROGRESS": "1"}
        self.kernel.start_kernel(cwd=str(folder), env=env, stderr=subprocess.DEVNULL)
        self.client = self.kernel.client()
        self.client.start_channels()
        self.client.wait_for_ready(120)
        self.shown = []

    def run(self, cells, stop_on_error=True, stop_at=None):
        """Each cell's status. Without `stop_on_error`, it is as when a cell fails before the rest are sent.
        Stop is pressed once the output matches `stop_at`."""
        sent = [self.client.execute(cell, stop_on_error=stop_on_error) for cell in cells]
        self.shown, idle = [], False
        while not idle:
            message = self.client.get_iopub_msg(timeout=600)
            content = message["content"]
            idle = (
                content.get("execution_state") == "idle"
                and message["parent_header"].get("msg_id") == sent[-1]
            )
            if message["msg_type"] in (
                "stream",
                "error",
                "display_data",
                "update_display_data",
                "execute_result",
            ):
                self.shown.append(content)
                if stop_at and re.search(stop_at, content.get("text", "")):
                    self.kernel.interrupt_kernel()
                    stop_at = None
        statuses = {}
        while sent[-1] not in statuses:
            reply = self.client.get_shell_msg(timeout=60)
            statuses[reply["parent_header"]["msg_id"]] = reply["content"]["status"]
        return [statuses[key] for key in sent]

    @property
    def text(self):
        parts = (
            [x.get("text", ""), *x.get("traceback", ()), x.get("data", {}).get("text/markdown", "")]
            for x in self.shown
        )
        return "\n".join(part for some in parts for part in some if part)

    def file(self, name):
        return (self.folder / "output" / name).read_text("utf-8")


@pytest.fixture
def lab(tmp_path):
    yield (lab := Lab(tmp_path))
    lab.client.stop_channels()
    lab.kernel.shutdown_kernel(now=True)


def committed(name):
    return (shipped.ROOT / "figures" / name).read_text("utf-8")


@pytest.fixture
def shell():
    yield InteractiveShell.instance()
    InteractiveShell.clear_instance()


def test_a_refused_cell_withdraws_what_it_would_have_set(shell, capsys):
    refusals = Refusals.of(shell)
    shell.run_cell("import evaclib as ev\nsize = 1\ncase = kept = ev.load('example2')\nlater = use = 0")
    shell.run_cell("size = 0\ncase = kept.with_buses(size)\nlater = 5")
    assert {"size", "kept"} <= shell.user_ns.keys() and not {"case", "later"} & shell.user_ns.keys()
    assert not shell.run_cell("def buses(): return case.buses\nuse = buses()").success
    assert "use" not in shell.user_ns and "buses must be" in refusals.reason
    assert "Not run, since case comes from a cell that was refused" in capsys.readouterr().out
    shell.run_cell("case = kept\nlater = use = 5")
    assert refusals.reason == ""


def test_a_slip_in_a_scratch_cell_loses_nothing(shell):
    refusals = Refusals.of(shell)
    shell.run_cell("import evaclib as ev\ncase = ev.load('example2')\nx = 1")
    for slip in "ev.plan(case, 'h5')", "case = case.with_buses(0)", "x = misspelt", "x = 1 / 0", "x = (":
        assert not shell.run_cell(slip).success
    assert shell.run_cell("case, x").success and refusals.reason == ""


@slow
def test_a_refusal_stays_in_force_and_a_changed_line_counts_in_05(lab):
    assert set(lab.run(cells_of("05"))) == {"ok"} and "5): reproduced" in lab.text
    for change, why in [
        (("bus_capacity: int = 1", "bus_capacity: int = 0"), "bus_capacity must be"),
        (("[6, 10]", "[6, 1]"), "shelters"),
    ]:
        lab.run(cells_of("05", change), stop_on_error=False)
        assert "reproduced" not in lab.text and "| 41 | 39 |" not in lab.text and "Traceback" not in lab.text
        top = [
            x["data"]["text/markdown"]
            for x in lab.shown
            if "text/markdown" in x.get("data", ()) and x.get("transient")
        ]
        assert "This notebook stopped" in top[-1] and why in top[-1].replace("&#95;", "_")
    assert set(lab.run(cells_of("05", ("plan = h4(problem)", suggested("05"))))) == {"ok"}
    assert lab.file("05_clearance.csv") != committed("05_clearance.csv")
    assert "computed,With your changes to algorithm2." in lab.file("05_verdicts.csv").replace('"', "")


@slow
def test_a_changed_line_counts_in_02_and_a_scenario_without_roads_is_refused(lab):
    assert set(lab.run(cells_of("02", ("u_bar[a.head, a.tail] += a.capacity", suggested("02"))))) == {"ok"}
    for name in "02_rates.csv", "02_paths.csv", "02_lanes.csv":
        assert lab.file(name) != committed(name)
    assert "With your changes to transform" in lab.file("02_verdicts.csv")
    assert "12 of 12" not in lab.file("02_verdicts.csv")
    lab.run(cells_of("02", ('scenario: str = ""', 'scenario: str = "example2"')), stop_on_error=False)
    assert "Algorithm 1 needs one source with evacuees" in lab.text and "ValueError" not in lab.text


@slow
def test_a_changed_line_counts_in_04_and_a_room_of_0_is_no_room(lab):
    line = "free_first = min(plan, key=lambda mine: duration(problem, [mine]))"
    assert set(lab.run(cells_of("04", (line, "free_first = plan[0]")))) == {"ok"}
    assert lab.file("04_table2.csv").splitlines()[4].startswith("4,8,18,16,5,9,8,8 or 9")  # one bus does all
    assert "does not hold" not in lab.file("04_verdicts.csv")
    assert set(lab.run(cells_of("04", (line, suggested("04")), ("[2, 3]", "[3, 0]")))) == {"ok"}
    in_table = lab.file("04_table2.csv").splitlines()[2].split(",")[4]
    lab.run(["show.gantt = lambda case, plan: print(plan)\ntimetable()"])
    assert in_table == "14" and "Clearance time 14" in lab.text


@slow
def test_a_pasted_function_works_in_10_and_stop_ends_the_run(lab):
    [h4] = [cell for cell in cells_of("04") if cell.startswith("def h4")]
    code = [h4.replace("def h4", "def pasted") if "def most_to" in cell else cell for cell in cells_of("10")]
    sweep = next(k for k, cell in enumerate(code) if "contest = " in cell)
    assert set(lab.run(code[: sweep + 2])) == {"ok"}
    assert "pasted" in lab.file("10_ranking.csv") and "pasted wins 0 and loses 0" in lab.text
    assert {x["name"] for x in lab.shown if "row/s" in x.get("text", "")} == {"stdout"}  # stderr is pink
    code[0] = code[0].replace("samples: int = 6", "samples: int = 300")
    statuses = lab.run(code, stop_at=r"row/s|s/row")
    assert statuses[sweep:] == ["error"] + ["aborted"] * (len(code) - sweep - 1)
    assert "the sweep was interrupted" in lab.text and "contest" in str(lab.shown)


@slow
def test_a_crashing_answer_costs_in_11_what_it_costs_in_marking(lab, tmp_path):
    answers = {1: "[37, 56]", 2: "[39, 42, oops]", 3: "(1 +", 4: "[7, 175, 293]", 5: "[46, 37, 23]"}
    code = cells_of("11", *((f"check({n}, None)", f"check({n}, {answer})") for n, answer in answers.items()))
    lab.run(cells_of("11"))
    assert "the score is 0 of 8" in lab.text
    assert "aborted" not in lab.run(code) and "NameError" in lab.text and "the score is 3 of 8" in lab.text
    (file := tmp_path / "a.ipynb").write_text(
        json.dumps({"cells": [{"cell_type": "code", "source": x} for x in code]})
    )
    assert marking.mark(file)["score"] == 3
    lab.run(["course.check(6, [6, 51, 39])"])
    assert "the score is 4 of 8" in lab.text and "6,A deadline,right" in lab.file("11_marks.csv")
    lab.run(cells_of("11", ("seed: int = 0", "seed: int = -1")), stop_on_error=False)
    assert "seed must be" in lab.text and "the score is" not in lab.text


@pytest.mark.parametrize(("number", "figure", "fleet"), [("04", "figure3", 4), ("05", "figure4", 13)])
def test_the_depot_is_labelled_with_the_fleet(number, figure, fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pictures, names = [], {}
    monkeypatch.setattr("evaclib.notebook.Notebook.figure", lambda _, picture, *__: pictures.append(picture))
    code = cells_of(number)
    exec("\n".join(code[: 1 + next(k for k, cell in enumerate(code) if figure in cell)]), names)
    assert f"{fleet} buses" in [text.get_text() for text in pictures[0].texts]
