"""What the first release promised still holds.

`released/promises.txt` lists its public names and those that its notebooks use, with their parameters
("=" marks an optional one); its commands with their flags; and its notebooks with their parameters.
`released/notebooks.json` holds the code of those notebooks, of which students have copies.
"""

import ast
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

from evaclib.cli import parser
from evaclib.io import shipped

RELEASED = Path(__file__).parent / "released"
LINES = (RELEASED / "promises.txt").read_text("utf-8").splitlines()


def promised(kind):
    return {words[1]: set(words[2:]) for words in map(str.split, LINES) if words[0] == kind}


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
    for name, flags in promised("command").items():
        assert flags <= set(commands[name]._option_string_actions), name


def test_notebooks_and_their_parameters():
    for name, parameters in promised("notebook").items():
        cells = json.loads((shipped.NOTEBOOKS / f"{name}.ipynb").read_bytes())["cells"]
        [cell] = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", ())]
        nodes = ast.walk(ast.parse("".join(cell["source"])))
        assert parameters <= {node.id for node in nodes if isinstance(node, ast.Name)}, name


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["02_algorithm1", "03_table1", "04_table2", "05_example3", "06_exact_methods"]
)
def test_a_students_copy_still_runs(name, tmp_path):
    cells = json.loads((RELEASED / "notebooks.json").read_bytes())[name]
    (tmp_path / "old.py").write_text("\n".join([cells[0], "samples = 3", *cells[1:]]), "utf-8")
    env = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, "old.py"], cwd=tmp_path, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-3000:]
    assert (tmp_path / "output" / f"{name[:2]}_verdicts.csv").exists()
