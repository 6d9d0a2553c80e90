"""`evaclib mark` on the notebooks that students already have, and the marks of a live notebook."""

import csv
import json
from pathlib import Path

import pytest
from IPython.core.interactiveshell import InteractiveShell

import evaclib as ev
from evaclib.cli import main
from evaclib.coursework import Coursework, marking

RELEASED = Path(__file__).parent / "released" / "2ce563f"
RIGHT = {
    1: "[37, 56]",
    2: "[39, 42, 65, 60]",
    4: "[7, 175, 293]",
    5: "[46, 37, 23]",
    6: "[6, 51, 39]",
}  # seed 0


def handed_in(file, answers, seed="0", name="11_coursework"):
    text = json.loads((RELEASED / "notebooks.json").read_bytes())[name]
    text = [cell.replace("seed = 0", f"seed = {seed}") for cell in text]
    for number, answer in answers.items():
        text = [cell.replace(f"check({number}, None)", f"check({number}, {answer})") for cell in text]
    file.write_text(json.dumps({"cells": [{"cell_type": "code", "source": cell} for cell in text]}))
    return str(file)


def statuses(marks):
    return {row["exercise"]: row["status"] for row in marks["exercises"] if row["status"] != "not attempted"}


@pytest.fixture
def run(tmp_path):
    """Runs a cell of a notebook whose coursework has begun, and returns what the marks' file then says."""
    shell, file = InteractiveShell.instance(), tmp_path / "marks.json"
    shell.user_ns |= {"Coursework": Coursework, "file": file}
    shell.run_cell("seed = 0\ncourse = Coursework(seed, file)")
    yield lambda cell: shell.run_cell(cell) and json.loads(file.read_bytes())
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("slip", ["[37, fifty]", "[37, 56", "1 / 0"])
def test_an_answer_that_now_fails_loses_its_mark(run, slip):
    run(f"course.check(2, {RIGHT[2]})")
    assert run(f"course.check(1, {RIGHT[1]})")["score"] == 2
    marks = run(f"# course.check(2, None)\ncourse.check(1, {slip})")
    assert statuses(marks) == {1: "wrong", 2: "right"} and "Error" in marks["exercises"][0]["hint"]
    assert run(f"course.check(1, {RIGHT[1]})\nlater_slip")["score"] == 2


def test_a_seed_that_is_changed_but_not_used_is_pointed_out(run):
    run("seed = 5")
    with pytest.warns(ev.EvacWarning, match="seed is now 5, but these marks are for the seed 0"):
        assert run("course.check(1, None)")["seed"] == 0


def test_a_seed_with_a_leading_zero_is_decimal():
    assert Coursework("0123").seed == 123
    assert Coursework("0189").question(7).text == Coursework(189).question(7).text


def test_an_interrupted_answer_loses_its_mark():
    def stopped(p):
        raise KeyboardInterrupt

    course = Coursework(0)
    with pytest.raises(KeyboardInterrupt):
        course.check(8, stopped)
    assert statuses(course.marks()) == {8: "wrong"}


def test_the_table_is_not_written_over_a_notebook(tmp_path, capsys):
    file = handed_in(tmp_path / "a.ipynb", {})
    assert main(["mark", file, "--out", file]) == 2
    assert "never overwritten" in capsys.readouterr().err


@pytest.mark.slow
def test_a_slip_costs_only_its_own_exercise(tmp_path, capsys):
    slips = {
        1: "__import__('os')._exit(1)",
        3: "undefined",
        5: "[x for x in iter(int, 1) if x]",
        7: "input()",
    }
    file = handed_in(tmp_path / "a.ipynb", RIGHT | slips, seed="77")
    assert main(["mark", file, "--seed", "0", "--time-limit", "10", "--json"]) == 0
    out, error = capsys.readouterr()
    assert statuses(json.loads(out)) == dict.fromkeys(RIGHT, "right") | dict.fromkeys(slips, "wrong")
    assert "NameError" in json.loads(out)["exercises"][2]["hint"]
    assert "written for the seed 77" in error


@pytest.mark.slow
def test_a_class_gets_one_table(tmp_path, capsys):
    (broken := tmp_path / "broken.ipynb").write_text("[1]")
    files = [handed_in(tmp_path / "a.ipynb", {9: "'=1+1'"}, "0123"), str(broken)]
    files.append(handed_in(tmp_path / "b.ipynb", {}, "5", "12_solutions"))
    assert main(["mark", *files, "--out", str(tmp_path / "class.csv")]) == 2
    assert "8/8  + + + + + + + + ? ? ?" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "class.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["seed"], row["score"]) for row in rows] == [("123", "0"), ("", ""), ("5", "8")]
    assert rows[0]["9. Mixed fleets"] == "'=1+1" and "not a notebook" in rows[1]["error"]


@pytest.mark.slow
def test_a_notebook_without_coursework_is_named(tmp_path):
    (file := tmp_path / "a.ipynb").write_text('{"cells": [{"cell_type": "code", "source": "1 / 0"}]}')
    with pytest.raises(ev.InputError, match=r"starts no coursework \(ZeroDivisionError"):
        marking.mark(file)


@pytest.mark.slow
def test_endless_output_or_hoarding_costs_little_memory_and_one_exercise(tmp_path):
    slips = {
        3: "[x for x in iter(int, 1) if print(str(x) * 10**5)]",
        7: "[b'x' * 10**6 + bytes(x + 1) for x in iter(int, 1)]",
    }
    marks = marking.mark(handed_in(tmp_path / "a.ipynb", RIGHT | slips), time_limit=10)
    assert statuses(marks) == dict.fromkeys(RIGHT, "right") | dict.fromkeys(slips, "wrong")
    assert "was stopped" in marks["exercises"][2]["hint"] and "memory" in marks["exercises"][6]["hint"]
