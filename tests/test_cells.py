"""The notebooks' code: its algorithms are the library's, and it imports only the public surface."""

import ast
import inspect
import json
import pkgutil
from importlib import import_module

import pytest

from evaclib.cli import main
from evaclib.io import shipped
from evaclib.notebook import cells

SURFACE = {"evaclib"} | {
    f"evaclib.{name}" for name in ("show", "notebook", "algorithms", "paper", "coursework", "benchmark")
}
NOTEBOOKS = sorted(shipped.NOTEBOOKS.glob("[0-9]*.ipynb"))


def is_public(module, name):
    """A package's `__all__`; and of `paper`, its modules of instances and experiments too."""
    if module not in SURFACE:
        return False
    package = import_module(module)
    public = ["*", *getattr(package, "__all__", dir(package))]
    if module == "evaclib.paper":
        public += [found.name for found in pkgutil.iter_modules(package.__path__)]
    return name in public or f"{module}.{name}" in SURFACE


def private_imports(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (x.name for x in node.names if x.name.startswith("evaclib") and x.name not in SURFACE)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("evaclib"):
            yield from (f"{node.module}.{x.name}" for x in node.names if not is_public(node.module, x.name))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "ev":
            yield from [f"ev.{node.attr}"] * (not is_public("evaclib", node.attr))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_imports_only_the_public_surface(path):
    code = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    private = [name for cell in code for name in private_imports("".join(cell["source"]))]
    assert private == []


def test_a_private_import_would_be_noticed():
    code = "import evaclib.tours\nfrom evaclib import flow, show\nfrom evaclib.io import load\nev.io"
    assert len([*private_imports(code)]) == 4


def test_the_cells_are_the_librarys_code():
    assert main(["cells", "--check"]) == 0, "run evaclib cells, and then evaclib reproduce"


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("02_algorithm1", "collection"),
        ("04_table2", "heuristics"),
        ("05_example3", "integrated"),
        ("08_travel_times", "dynamic"),
    ],
)
def test_no_function_is_hidden_in_the_library(name, module):
    notebook = json.loads((shipped.NOTEBOOKS / f"{name}.ipynb").read_bytes())
    shown = {
        name for cell, _ in cells.tagged(notebook) for name in cells.definitions("".join(cell["source"]))
    }
    assert shown >= cells.definitions(inspect.getsource(import_module(f"evaclib.algorithms.{module}"))).keys()


def test_a_cell_that_differs_is_found_and_written_again(tmp_path, monkeypatch):
    right = (shipped.NOTEBOOKS / "04_table2.ipynb").read_bytes()
    (copy := tmp_path / "04_table2.ipynb").write_bytes(wrong := right.replace(b"l[i] -= 1", b"l[i] -= 2"))
    monkeypatch.setattr(shipped, "NOTEBOOKS", tmp_path)
    assert main(["cells", "--check"]) == 1 and copy.read_bytes() == wrong
    assert main(["cells"]) == 0 and copy.read_bytes() == right
