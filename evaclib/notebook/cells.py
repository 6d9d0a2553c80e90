"""The notebooks' algorithms are real code cells, written from `evaclib.algorithms` by `evaclib cells`.

A cell tagged `algorithms.heuristics`, say, holds definitions from that module. Its names say which.
"""

import ast
import inspect
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from evaclib.algorithms import collection, heuristics, integrated
from evaclib.errors import InputError
from evaclib.io import shipped


def definitions(code: str) -> dict[str, str]:
    """The source of each function and each plain assignment in some code, by name."""
    found, lines = {}, code.splitlines()
    for node in ast.parse(code).body:
        if isinstance(node, ast.FunctionDef | ast.Assign):
            name = node.name if isinstance(node, ast.FunctionDef) else ast.unparse(node.targets[0])
            found[name] = "\n".join(lines[node.lineno - 1 : node.end_lineno])
    return found


def tagged(notebook: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], ModuleType]]:
    """The cells that are written from a module, each with that module."""
    for cell in notebook["cells"]:
        for tag in cell["metadata"].get("tags", ()):
            if tag.startswith("algorithms."):
                yield cell, import_module(f"evaclib.{tag}")


def rewrite(path: Path, check: bool = False) -> bool:
    """Write a notebook's tagged cells afresh, unless it is only to `check`. Says whether any differed."""
    notebook, differed = json.loads(path.read_bytes()), False
    for cell, module in tagged(notebook):
        known, source = definitions(inspect.getsource(module)), ""
        for name in definitions(old := "".join(cell["source"])):
            if name not in known:
                raise InputError(f"{path.name} has a cell with {name}, which is not in {module.__name__}")
            source += ("\n\n\n" if known[name].startswith("def ") else "\n") + known[name]
        cell["source"] = source.strip().splitlines(keepends=True)
        differed |= source.strip() != old
    if differed and not check:
        path.write_bytes((json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode())
    return differed


def changed(name: str, namespace: Mapping[str, Any]) -> list[str]:
    """The algorithms in a running notebook that differ from the library's, comments and layout apart."""
    path = shipped.NOTEBOOKS / f"{name}.ipynb"
    modules = {module for _, module in tagged(json.loads(path.read_bytes()))} if path.is_file() else set()
    if integrated in modules:  # any part of Algorithm 2 may have been pasted in
        modules |= {collection, heuristics}
    found = []
    for module in modules:
        for function, source in definitions(inspect.getsource(module)).items():
            mine = namespace.get(function)
            if inspect.isfunction(mine) and mine.__globals__ is namespace:
                with suppress(OSError):  # it has no source
                    versions = {ast.dump(ast.parse(text)) for text in (source, inspect.getsource(mine))}
                    found += [function] * (len(versions) > 1)
    return sorted(found)


def last_method(namespace: Mapping[str, Any]) -> Callable[..., Any]:
    """The latest function in a notebook's history that can be called with one argument."""
    cells = namespace.get("In") or [Path(namespace["__file__"]).read_text(encoding="utf-8")]
    for cell in reversed(cells):
        with suppress(SyntaxError):
            for name in reversed(definitions(cell)):
                function = namespace.get(name)
                with suppress(TypeError):
                    if inspect.isfunction(function) and function.__name__ == name:
                        inspect.signature(function).bind("problem")
                        return function
    raise InputError("no function of one argument has been defined yet; run the cell with your method first")
