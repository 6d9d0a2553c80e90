"""The coursework: the solutions notebook is right for many seeds, and wrong answers fail."""

import ast
import json
import math
import re
import subprocess
import sys
from functools import cache
from unittest.mock import MagicMock

import numpy as np
import pytest

import evaclib as ev
from evaclib.buses.branching import branch_and_bound
from evaclib.buses.heuristics import HEURISTICS, best_heuristic, h4
from evaclib.coursework import Coursework
from evaclib.io import shipped
from evaclib.tours import Load

CHECKED, LISTS, SEEDS = range(1, 9), (1, 2, 4, 5, 6), range(8)


@cache
def solved(seed):
    """The course for a seed, and the answers that the solutions notebook gives it, with nothing drawn."""
    course, answers = Coursework(seed), {}
    cells = json.loads((shipped.NOTEBOOKS / "12_solutions.ipynb").read_bytes())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    imports = [line for line in ast.parse(sources[1]).body if isinstance(line, ast.Import | ast.ImportFrom)]
    names = {}
    exec(ast.unparse(imports), names)
    spy = MagicMock(question=course.question, check=answers.__setitem__)
    names |= {"course": spy, "nb": MagicMock(), "show": MagicMock(), "print": MagicMock()}
    names["ev"] = MagicMock(plan=ev.plan, bus_problem=ev.bus_problem)
    for source in sources[2:]:
        if len(answers) < len(CHECKED):
            exec(source, names)
    return course, answers


def is_sensible(seed):
    course, answers = solved(seed)
    assert [course.check(n, answers[n]).status for n in CHECKED] == ["right"] * 8
    assert len(set(answers[2])) > 2
    assert answers[3][0] < ev.plan(course.question(3).scenario, "h4").clearance_time
    assert answers[4][0] < answers[4][1] < answers[4][2] < course.question(4).scenario.evacuees
    assert answers[5][0] > answers[5][1]
    assert answers[6][2] < answers[6][1] < course.question(6).given["deadline"]
    town = course.question(10).scenario
    assert ev.plan(town.with_evacuees(town.evacuees + town.evacuees // 5), "h4").clearance_time > 0


@pytest.mark.parametrize("seed", [*SEEDS, 20_261_234_567])
def test_the_solutions_are_right(seed):
    is_sensible(seed)


@pytest.mark.slow
def test_the_solutions_are_right_for_many_seeds():
    for seed in range(100, 160):
        is_sensible(seed)


def test_another_seeds_answers_fail():
    for seed in SEEDS:
        for other in set(SEEDS) - {seed}:
            marks = [solved(seed)[0].check(n, solved(other)[1][n]) for n in range(1, 8)]
            assert {mark.status for mark in marks} == {"wrong"}, (seed, other)


def test_a_seed_always_gives_the_same_numbers():
    answers = solved(0)[1]
    assert [answers[n] for n in LISTS] == [
        [37, 56],
        [39, 42, 65, 60],
        [7, 175, 293],
        [46, 37, 23],
        [6, 51, 39],
    ]
    course = Coursework(0)
    assert [course.question(n).text for n in (8, 1)] == [solved(0)[0].question(n).text for n in (8, 1)]


@pytest.mark.parametrize("number", LISTS)
def test_a_near_miss_fails_and_the_hint_holds_no_number(number):
    for seed in SEEDS[:3]:
        course, answers = solved(seed)
        right = answers[number]
        assert course.check(number, np.array(right, dtype=float)).status == "right"
        for k in range(len(right)):
            for miss in (1, -1, 1e-6, math.nan, math.inf):
                mark = course.check(number, [*right[:k], right[k] + miss, *right[k + 1 :]])
                assert mark.status == "wrong"
                assert not re.search(r"\b\d", mark.hint.replace("Algorithm 2", ""))
        for wrong in (right[:-1], [*right, 0], str(right), list(map(str, right)), set(right)):
            assert course.check(number, wrong).status == "wrong"


class EqualToAll(int):
    def __eq__(self, other):
        return True

    def __ne__(self, other):
        return False


@pytest.mark.parametrize("number", CHECKED)
def test_constants_and_wrong_types_fail(number):
    course = solved(0)[0]
    for value in (0, 1, -1, True, False, math.nan, 10**400, 1j, "yes", EqualToAll(), object(), {}, [], print):
        for answer in (value, [value] * 2, [value] * 3, [value] * 4):
            mark = course.check(number, answer)
            assert mark.status == "wrong" or (answer is print and mark.status == "not attempted")
            assert mark.hint


def test_a_common_slip_gets_its_own_hint():
    course, answers = solved(0)
    case, trips = course.question(1).scenario, course.question(1).given["trips"]
    no_depot = [end - case.bus_times["d1", tour[0][0]] for end, tour in zip(answers[1], trips, strict=True)]
    assert "first drive from the depot" in course.check(1, no_depot).hint
    linear = [t * answers[4][0] for t in course.question(4).given["times"]]
    assert "pickup that is full" in course.check(4, linear).hint


def test_trips_must_be_valid_optimal_and_timed():
    course, answers = solved(0)
    (time, tours), case = answers[3], course.question(3).scenario
    assert "Add up" in course.check(3, (time - 1, tours)).hint
    assert "others end sooner" in course.check(3, (time, h4(ev.bus_problem(case)))).hint
    assert "left behind" in course.check(3, (time, [tours[0], tours[1][1:]])).hint
    assert "but has 2" in course.check(3, (time, [[trip] for tour in tours for trip in tour])).hint
    assert "H4 takes 8 and 6" in course.check(7, ev.load("example2")).hint


def shorter_drives(p):
    object.__setattr__(p, "out", tuple((0,) * len(row) for row in p.out))
    return h4(p)


@pytest.mark.parametrize(
    ("function", "hint"),
    [
        (lambda p: best_heuristic(p, HEURISTICS).tours, "win on 0 of the 5"),
        (lambda p: branch_and_bound(p, node_limit=50).tours, "search must be your own"),
        (lambda p: [tour[:-1] for tour in h4(p)], "left behind"),
        (lambda p: [[load] for tour in h4(p) for load in tour], "but has 3"),
        (lambda p: [[Load(i, 0, n) for i, n in enumerate(p.people)]], "a trip carries exactly 1"),
        (shorter_drives, "win on"),
        (lambda p: 1 / 0, "ZeroDivisionError"),
        (lambda p: sys.exit(), "SystemExit"),
        (lambda p: True, "returned True"),
    ],
)
def test_a_function_that_cheats_or_raises_fails(function, hint):
    mark = solved(0)[0].check(8, function)
    assert mark.status == "wrong"
    assert hint in mark.hint


def test_the_file_follows_the_latest_answers(tmp_path):
    course, answers = Coursework(0, file := tmp_path / "marks.json"), solved(0)[1]
    assert {row["status"] for row in json.loads(file.read_text())["exercises"]} == {"not attempted"}
    given = [(1, answers[1]), (2, answers[2]), (2, [math.nan]), (3, None), (8, lambda p: None), (9, "Mine.")]
    for number, answer in given:
        course.check(number, answer)
    marks = json.loads(file.read_text())
    assert (marks["seed"], marks["score"], marks["out_of"]) == (0, 1, 8)
    statuses = {row["exercise"]: row["status"] for row in marks["exercises"] if row["answer"]}
    assert statuses == {1: "right", 2: "wrong", 9: "to be read"}


@pytest.mark.slow
@pytest.mark.parametrize(("body", "why"), [("p.load", "AttributeError"), ("[[(0, 0)]]", "rule ")])
def test_the_experiments_explain_a_method_that_fails(body, why, tmp_path):
    text = (shipped.NOTEBOOKS / "10_experiments.ipynb").read_text("utf-8")
    (tmp_path / "in.ipynb").write_text(
        text.replace("    return [trips[b ::", f"def own(p):\\n    return {body}  # ", 1), "utf-8"
    )
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "samples", "1"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert why in (tmp_path / "output/10_ranking.csv").read_text("utf-8")
    assert "Of 0 finished contests with h4, own wins 0" in (tmp_path / "out.ipynb").read_text("utf-8")
