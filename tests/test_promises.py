"""What each release promised still holds. `released/` has a folder for each, named by its commit.

`promises.txt` lists its public names and those that its notebooks use, with their parameters
("=" marks an optional one); its commands with their flags; and its notebooks with their parameters.
`notebooks.json` holds the code of those notebooks, of which students have copies. The scenarios and plans
there were saved by that release.
"""

import ast
import gzip
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

import evaclib as ev
from evaclib.cli import parser
from evaclib.io import shipped

RELEASED = Path(__file__).parent / "released"
LINES = [line for file in RELEASED.glob("*/promises.txt") for line in file.read_text("utf-8").splitlines()]
FORMAT_2 = RELEASED / "6825283"


def promised(kind):
    return [(words[1], set(words[2:])) for words in map(str.split, LINES) if words[0] == kind]


def broken(line):
    """Why calls that were written for this line would now fail, if they would."""
    name, _, listed = line.removesuffix(")").partition("(")
    try:
        thing = resolve_name(name)
    except (ImportError, AttributeError):
        return "it is gone"
    if "(" not in line:
        return None
    ordered, _, named = listed.partition("*")
    ordered = [x for x in ordered.split(", ") if x]
    named = [x for x in named.split(", ")[1:] if not x.startswith("*")]
    signature = inspect.signature(thing)
    if list(signature.parameters)[: len(ordered)] != [x.rstrip("=") for x in ordered]:
        return f"its parameters are now {', '.join(signature.parameters)}"
    try:
        signature.bind(*ordered, **{x.rstrip("="): x for x in named})
        signature.bind(*(x for x in ordered if "=" not in x), **{x: x for x in named if "=" not in x})
    except TypeError as error:
        return str(error)


def test_names_and_their_parameters():
    assert {line: why for line in LINES if line.startswith("evaclib") and (why := broken(line))} == {}


@pytest.mark.parametrize(
    "line", ["evaclib.gone", "evaclib.load(file)", "evaclib.load()", "evaclib.load(source, *, x=)"]
)
def test_a_broken_promise_would_be_noticed(line):
    assert broken(line)


def test_commands_and_their_flags():
    commands = parser()._subparsers._group_actions[0].choices
    for name, flags in promised("command"):
        assert flags <= set(commands[name]._option_string_actions), name


def test_notebooks_and_their_parameters():
    for name, parameters in promised("notebook"):
        cells = json.loads((shipped.NOTEBOOKS / f"{name}.ipynb").read_bytes())["cells"]
        [cell] = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", ())]
        nodes = ast.walk(ast.parse("".join(cell["source"])))
        assert parameters <= {node.id for node in nodes if isinstance(node, ast.Name)}, name


def test_a_scenario_and_a_plan_of_format_2_open_whole():
    scenario, plan = ev.load(FORMAT_2 / "scenario.yaml"), ev.load_plan(FORMAT_2 / "plan.json")
    assert scenario.fleet[1] == ev.Vehicle(
        "coach", "d", 1, 8, ready=2, until=80, speed=0.5, stops=("y1", "z")
    )
    assert scenario.departures == (ev.Departure(0, 0.5), ev.Departure(4, 1))
    assert scenario.shelters == (ev.Shelter("near", 5, by_road=True), ev.Shelter("z", 30, closes=90))
    assert (len(scenario.roads), scenario.roads[4].closes, scenario.roads[4].lanes) == (14, 30, 2)
    assert (plan.clearance_time, plan.optimal, len(plan.trips), plan.left) == (
        23,
        True,
        9,
        (ev.Left("s", 8),),
    )
    assert [lanes.lanes for lanes in plan.reversed] == [2, 2, 2, 1]
    assert all(trip.to_pickup and trip.to_shelter for trip in plan.trips)
    assert ev.check(scenario, plan)


@pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
def test_a_format_2_plan_for_helsinki_stays_valid():
    pytest.importorskip("pyrosm", reason="it needs the maps extra")
    plan = ev.load_plan(json.loads(gzip.decompress((FORMAT_2 / "helsinki.plan.json.gz").read_bytes())))
    assert (len(plan.trips), len(plan.reversed)) == (68, 32)
    assert ev.check(ev.load("helsinki"), plan)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["2ce563f", "6825283"])
@pytest.mark.parametrize(
    "name", ["02_algorithm1", "03_table1", "04_table2", "05_example3", "06_exact_methods"]
)
def test_a_students_copy_still_runs(release, name, tmp_path):
    cells = json.loads((RELEASED / release / "notebooks.json").read_bytes())[name]
    (tmp_path / "old.py").write_text("\n".join([cells[0], "samples = 3", *cells[1:]]), "utf-8")
    env = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, "old.py"], cwd=tmp_path, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-3000:]
    assert "your changes" not in (tmp_path / "output" / f"{name[:2]}_verdicts.csv").read_text("utf-8")
