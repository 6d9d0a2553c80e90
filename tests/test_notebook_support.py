"""Parameters, tables, figures, explorers and `reproduce`, on small notebooks of our own."""

import json
import re

import nbformat
import pandas as pd
import pytest

import evaclib as ev
from evaclib import show
from evaclib.io import shipped
from evaclib.notebook import Notebook, flag, list_of, number, rows_of, text, whole
from evaclib.notebook.explorer import Explorer
from evaclib.notebook.reproduce import reproduce
from evaclib.notebook.tables import Table

KINDS = {"buses": whole(1), "loads": list_of(whole()), "on": flag, "tau": number(), "rows": rows_of(a=text)}
GOOD = {"buses": "5", "loads": "[3,2]", "on": "false", "tau": 0.5, "rows": "[[s]]"}


def test_text_from_papermill_is_parsed(tmp_path):
    namespace = GOOD | {"output_dir": str(tmp_path)}
    Notebook("01_x", namespace, **KINDS)
    assert [namespace[name] for name in KINDS] == [5, [3, 2], False, 0.5, [["s"]]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"buses": 0}, "buses must be a whole number, 1 or more, not 0"),
        ({"buses": 2.5}, "buses must be"),
        ({"buses": True}, "buses must be"),
        ({"loads": "[3,"}, "loads must be a list"),
        ({"loads": "[3,x]"}, "loads, entry 2 must be"),
        ({"on": "maybe"}, "on must be true or false"),
        ({"tau": ".nan"}, "tau must be a number"),
        ({"rows": [[1, 2]]}, "rows, entry 1 must be"),
        (
            {"In": ["# Parameters\nbusses = 5\n"]},
            "busses is not a parameter of this notebook. Did you mean buses",
        ),
        ({"output_dir": str(shipped.ROOT / "figures")}, "output_dir holds the committed figures"),
    ],
)
def test_a_wrong_parameter_is_named(tmp_path, change, message):
    with pytest.raises(ev.InputError, match=message):
        Notebook("01_x", GOOD | {"output_dir": str(tmp_path)} | change, **KINDS)


def test_names_stay_text_in_tables():
    table = Table.of([{"name": name, "n": -1.5} for name in ("=1+1", "$x_1$", "<b>|", "टुँडिखेल")])
    assert table.csv() == "name,n\n'=1+1,-1.5\n$x_1$,-1.5\n<b>|,-1.5\nटुँडिखेल,-1.5\n"
    assert r"\$x\_1\$ & -1.5 \\" in table.latex()
    assert r"\textless{}b\textgreater{}\textbar{}" in table.latex()
    assert "$" not in table.markdown() and "<b>" not in table.markdown()


def test_a_frame_keeps_a_named_index():
    frame = pd.DataFrame({"k": [1, 2], "x": [0.5, None], "ok": [True, False]})
    assert Table.of(frame).csv() == Table.of(frame.set_index("k")).csv() == "k,x,ok\n1,0.5,yes\n2,,no\n"


def test_an_explorer_redraws_and_explains():
    def draw(buses=1):
        return show.gantt(scenario, plan := ev.plan(scenario, "h4", buses=buses)), str(plan.clearance_time)

    scenario = ev.load("example2")
    explorer = Explorer(draw, {"buses": range(3)})
    first = bytes(explorer.image.value)
    explorer.controls["buses"].value = 2
    assert explorer.sentence == "6" and bytes(explorer.image.value) not in (first, b"")
    explorer.controls["buses"].value = 0
    assert explorer.figure is None
    assert explorer.message.value.startswith("This setting has no answer: buses must be")


TINY = """
from evaclib import show
from evaclib.notebook import Notebook
nb = Notebook("01_tiny", globals())
nb.table([{"a": 1}], "table")
nb.explore(lambda n=1: show.fleet({n: 2}), n=[1, 2])
nb.verdict("Theorem 1", "reproduced", "It does.")
print(nb.folder.resolve())
"""


def write_notebook(path, code, words="# Tiny"):
    cells = [nbformat.v4.new_markdown_cell(words), nbformat.v4.new_code_cell(code)]
    path.parent.mkdir(exist_ok=True)
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"language_info": {"name": "python"}}), path
    )


@pytest.fixture
def notebooks(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "NOTEBOOKS", tmp_path / "notebooks")
    return tmp_path / "notebooks"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.slow
def test_reproduce_is_repeatable_and_its_check_can_fail(tmp_path, notebooks, capsys):
    write_notebook(notebooks / "01_tiny.ipynb", 'output_dir = "output"' + TINY)
    write_notebook(notebooks / "13_benchmark.ipynb", "1 / 0")
    assert reproduce(out=tmp_path) == 0
    first = contents(tmp_path)
    assert {"01_table.csv", "01_table.tex", "01_explorer.png", "01_explorer.pdf", "versions.txt"} <= set(
        first
    )
    assert not re.search(rb"widget|papermill|/tmp", first["01_tiny.ipynb"])
    assert reproduce(["1"], tmp_path) == 0
    assert contents(tmp_path) == first
    (tmp_path / "figures/01_table.csv").write_text("a\n2\n")
    (tmp_path / "figures/01_explorer.pdf").unlink()
    assert reproduce(out=tmp_path, check=True) == 1
    said = capsys.readouterr().err
    assert "01_table.csv differs" in said and "01_explorer.pdf is missing" in said


def test_a_failed_notebook_is_reported_and_nothing_is_kept(tmp_path, notebooks, capsys):
    write_notebook(notebooks / "01_tiny.ipynb", "1 / 0")
    assert reproduce(out=tmp_path / "out") == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert contents(tmp_path / "out") == {}
    with pytest.raises(ev.InputError, match="there is no notebook 02; there are 01_tiny"):
        reproduce(["02"])


@pytest.mark.parametrize("path", sorted(shipped.NOTEBOOKS.glob("[0-9]*.ipynb")), ids=lambda path: path.stem)
def test_a_committed_notebook_is_executed_linked_and_has_parameters(path):
    cells = json.loads(path.read_bytes())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["metadata"].get("tags") for cell in code].count(["parameters"]) == 1
    assert all(cell["execution_count"] for cell in code)
    assert not any(output["output_type"] == "error" for cell in code for output in cell["outputs"])
    assert list((shipped.NOTEBOOKS / "parameters").glob(f"{path.name[:3]}*.yaml"))
    assert path.stem == "00_index" or path.name in (shipped.NOTEBOOKS / "00_index.ipynb").read_text("utf-8")
