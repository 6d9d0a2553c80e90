"""Digests of what a result depends on, so that a stored one is never taken for another's."""

import dis
import hashlib
import importlib.metadata
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from evaclib.scenario import Scenario

_SITES = [*site.getsitepackages(), site.getusersitepackages()]  # on Windows, the whole environment too
_INSTALLED = (sysconfig.get_path("stdlib"), *(folder for folder in _SITES if folder.endswith("-packages")))


def digest(value: object) -> str:
    """A digest of a value whose `repr` tells all of it."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]


def of_scenario(scenario: Scenario) -> str:
    """Everything but its name and notes."""
    values = [getattr(scenario, field.name) for field in fields(scenario) if field.compare]
    return digest(
        [sorted(v) if isinstance(v, frozenset) else dict(v) if isinstance(v, Mapping) else v for v in values]
    )


@cache
def of_library() -> str:
    """The source of evaclib, which can change while its version does not, and its solvers' versions."""
    sources = [path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("*.py")]
    return digest([sorted(sources), *map(importlib.metadata.version, ("numba", "numpy", "ortools", "scipy"))])


def of_method(method: object) -> str | None:
    """A function's code and all that it refers to: defaults, variables, helpers and the student's modules.

    It is the same in another process or cell. It does not see files that the function reads, and is None
    if the function refers to something that cannot be described, such as an open file.
    """
    try:
        return digest(_described(method, []))
    except Exception:
        return None


def _described(x: Any, seen: list[Any]) -> Any:
    def each(*parts: Any) -> list[Any]:
        return [_described(part, seen) for part in parts]

    if x is None or x is ... or type(x) in (bool, int, float, complex, str, bytes):
        return x
    if type(x) in (list, tuple, dict):
        return type(x).__name__, each(*(x.items() if type(x) is dict else x))
    if type(x) in (set, frozenset):
        return type(x).__name__, sorted(map(repr, each(*x)))
    if isinstance(x, CodeType):
        return each(x.co_code, x.co_consts, x.co_names, x.co_varnames, x.co_argcount, x.co_exceptiontable)
    if isinstance(x, staticmethod | classmethod | property):
        return each(type(x), x.fget if isinstance(x, property) else x.__func__)
    if not isinstance(x, ModuleType | FunctionType | type):
        recipe = x.__reduce_ex__(4)  # as pickle sees it; a name alone for a built-in or a cached function
        if isinstance(recipe, str):
            return each(recipe, getattr(x, "__module__", None), getattr(x, "__wrapped__", None))
        return each(*(list(part) if isinstance(part, Iterator) else part for part in recipe))
    if x in seen:
        return "seen", seen.index(x)
    seen.append(x)
    if isinstance(x, FunctionType):
        given = [x.__defaults__, x.__kwdefaults__, vars(x), *(c.cell_contents for c in x.__closure__ or ())]
        version = _version(x.__globals__.get("__name__", ""))
        return each(x.__code__, given, version or list(_used(x.__code__, x.__globals__)))
    if version := _version(x.__name__ if isinstance(x, ModuleType) else x.__module__):
        return x.__name__, version
    members = sorted((k, v) for k, v in vars(x).items() if k[:2] != "__" or isinstance(v, FunctionType))
    return each(x.__name__, getattr(x, "__bases__", ()), members)


def _used(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The global values that some code reads, and the modules that it imports."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in namespace:
            yield step.argval, namespace[step.argval]
        elif step.opname == "IMPORT_NAME":
            yield import_module(step.argval)
        elif isinstance(step.argval, CodeType):
            yield from _used(step.argval, namespace)


def _version(name: str) -> str | None:
    """The name and version of a module that is installed, and None for a student's own."""
    top = name.partition(".")[0]
    module = sys.modules.get(top)
    file = getattr(module, "__file__", None) or ""
    if top in ("evaclib", *sys.builtin_module_names) or (top != "__main__" and file.startswith(_INSTALLED)):
        return f"{name} {getattr(module, '__version__', '')}"
    return None
