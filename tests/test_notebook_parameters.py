"""Parameters declared in their own cell, refusals in one sentence, and tables that fit a page."""

import csv
import json
import re
import shutil
import subprocess
import sys

import pytest

import evaclib as ev
from evaclib.io import shipped
from evaclib.notebook import Notebook
from evaclib.notebook.declared import declared
from evaclib.notebook.tables import Table
from evaclib.paper import dominance, instances

CELL = """
buses: int = 4  # the fleet (1 to 200)
seed: int = 0
wait: float = 0.5  # in steps (0.25 or more)
sizes: list[int] = [2]  # to try (1 to 1,000; may be empty; at most 2 entries)
roads: list[tuple[str, int]] = [  # name, capacity (1 or more)
    ("a", 1),
]
dispatch: str = "paper"  # (one of paper, rolling or joint)
output_dir: str = "output"
"""


def settled(folder, **changes):
    namespace = {"In": ["", CELL]}
    exec(CELL, namespace)
    Notebook("01_x", namespace := namespace | {"output_dir": str(folder)} | changes)
    return namespace


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("buses", "010", 10),
        ("seed", "0123", 123),
        ("seed", "1e6", 10**6),
        ("seed", 1e6, 10**6),
        ("seed", "12345678901234567891", 12345678901234567891),
        ("wait", "2.5e-1", 0.25),
        ("sizes", "[010, 1e3]", [10, 1000]),
        ("sizes", "[]", []),
        ("roads", "[[010, 010]]", [["010", 10]]),
        ("dispatch", "joint", "joint"),
    ],
)
def test_a_parameter_means_what_it_looks_like(tmp_path, name, given, meant):
    value = settled(tmp_path, **{name: given})[name]
    assert value == meant and type(value) is type(meant)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("wait", "1:30", "wait must be a number, 0.25 or more, not '1:30'"),
        ("seed", "0x10", "seed must be a whole number, 0 or more, not '0x10'"),
        ("seed", "1e-1", "seed must be a whole number"),
        ("buses", 201, "buses must be a whole number from 1 to 200, not 201"),
        ("sizes", "[1:30]", "sizes, entry 1 must be a whole number from 1 to 1,000"),
        ("sizes", [1, 2, 3], "sizes has 3 entries, and needs from 0 to 2"),
        ("roads", [], "roads has 0 entries"),
        ("roads", [("a", 0)], "roads, entry 1, item 2 must be a whole number, 1 or more"),
        ("dispatch", "soon", "dispatch must be one of paper, rolling, joint"),
    ],
)
def test_or_it_is_refused(tmp_path, name, given, message):
    with pytest.raises(ev.InputError, match=re.escape(message)):
        settled(tmp_path, **{name: given})


@pytest.mark.parametrize("path", sorted(shipped.NOTEBOOKS.glob("0[0-8]*.ipynb")), ids=lambda path: path.stem)
def test_papermill_sees_the_declared_parameters(path):
    from papermill import inspect_notebook

    cells = json.loads(path.read_bytes())["cells"]
    source = next("".join(cell["source"]) for cell in cells if cell["metadata"].get("tags") == ["parameters"])
    assert list(inspect_notebook(str(path))) == list(declared(source))


def papermill(name, folder, *arguments):
    command = [sys.executable, "-m", "papermill", shipped.NOTEBOOKS / name, "out.ipynb", *arguments]
    status = subprocess.run(command, cwd=folder, capture_output=True).returncode
    cells = json.loads((folder / "out.ipynb").read_bytes())["cells"]
    return status, [output for cell in cells for output in cell.get("outputs", ())]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "sentence"),
    [
        (["-p", "evacuees", "15"], "there are 15 evacuees, but the demands in reach add up to 12"),
        (["-y", "evacuees: 0123"], "there are 123 evacuees, but the demands in reach add up to 12"),
        (["-f", "mine.yaml"], "buses must be a whole number from 1 to 200, not '1:30'"),
        (["-p", "scenario", "010"], "010: no such file"),
    ],
)
def test_a_refusal_is_one_sentence_at_the_top_and_fails_the_run(tmp_path, arguments, sentence):
    (tmp_path / "mine.yaml").write_text("buses: 1:30\n")
    status, outputs = papermill("05_example3.ipynb", tmp_path, *arguments)
    assert status != 0 and sentence in "".join(outputs[0]["data"]["text/markdown"])
    (line,) = outputs[-1]["traceback"]
    assert sentence in line and "\n" not in line


def test_the_best_buses_are_proven_for_thirty_people():
    case = ev.load("example3")
    case = instances.with_bus_part(case.with_evacuees(30), [1, 2], [[1, 3], [5, 2]], [15, 25])
    for buses in 3, 11, 20:
        plan = ev.plan(case, "h4", buses=buses)
        assert dominance.best_buses(case, plan) <= plan.clearance_time  # a range would be text


def test_the_best_buses_need_no_roads():
    case = ev.load("example2")
    assert dominance.best_buses(case, ev.plan(case, "h4", buses=2)) == 5


def test_parallel_roads_are_kept_apart_and_collect_as_many():
    case = instances.road_scenario([["s", "y1", 1], ["s", "y1", 2], ["y1", "s", 1]], {"s": 9}, [9])
    simple = instances.without_parallels(case)
    assert len({(a.tail, a.head) for a in simple.roads}) == len(simple.roads) == 4
    assert ev.collect(simple).arrivals() == ev.collect(case).arrivals()


def test_text_after_a_semicolon_stays_text():
    assert Table.of([{"name": "a;=1+1", "n": -1}]).csv() == "name,n\na;'=1+1,-1\n"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex on the PATH")
def test_every_table_fits_the_text_of_an_article(tmp_path):
    files = sorted((shipped.ROOT / "figures").glob("*.csv"))
    tables = [
        Table(head, rows) for head, *rows in (csv.reader(f.read_text("utf-8").splitlines()) for f in files)
    ]
    boxes = "".join(
        rf"\sbox0{{{table.latex().strip()}}}\typeout{{width \the\wd0}}" + "\n" for table in tables
    )
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{boxes}\end{{document}}", "utf-8"
    )
    log = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True).stdout
    widths = dict(zip(files, map(float, re.findall(rb"width ([\d.]+)pt", log)), strict=True))
    assert [file.name for file in files if widths[file] > 345] == []
    assert b"Overfull" not in log
