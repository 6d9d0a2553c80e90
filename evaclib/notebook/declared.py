"""The parameters that a notebook declares in its `parameters` cell, and those that papermill passes."""

import ast
import base64
import contextlib
import difflib
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import psutil
import yaml

from evaclib.errors import InputError
from evaclib.notebook.parameters import AsWritten, Kind, choice, flag, list_of, number, rows_of, text, whole


def settle(namespace: dict[str, Any], kinds: Mapping[str, Kind]) -> None:
    """Replace each parameter in a notebook's namespace by its parsed value, and refuse unknown ones."""
    cells = namespace.get("In", [])
    if not cells and "__file__" in namespace:  # a notebook exported as a script
        cells = [Path(namespace["__file__"]).read_text(encoding="utf-8")]
    declaring = [cell for cell in cells if re.search(r"^output_dir *: *str\b", cell, re.MULTILINE)]
    kinds = {**declared(declaring[-1] if declaring else ""), "output_dir": text, **kinds}
    passed = [cell for cell in cells if cell.startswith("# Parameters\n")]  # papermill's own cell
    for name in re.findall(r"^(\w+) = ", passed[-1] if passed else "", re.MULTILINE):
        if name not in kinds:  # papermill only warns
            hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, kinds, 1))
            takes = ", ".join(kinds)
            raise InputError(f"{name} is not a parameter of this notebook.{hint} It takes {takes}.")
    values = namespace | (_as_written(namespace) if passed else {})
    for name, kind in kinds.items():
        if name not in values:
            raise InputError(f"the parameter {name} is not set: run the parameters cell first")
        namespace[name] = kind(name, values[name])


def declared(cell: str) -> dict[str, Kind]:
    """The kind of each annotated name in a cell, within the limits that its comment gives in brackets."""
    kinds = {}
    for line in ast.parse(cell).body:
        if isinstance(line, ast.AnnAssign):
            source = "\n".join(cell.splitlines()[line.lineno - 1 : line.end_lineno])
            limits = "; ".join(re.findall(r"#.*\((.*)\) *$", source, re.MULTILINE))
            kinds[ast.unparse(line.target)] = _kind(line.annotation, limits)
    return kinds


def _kind(annotation: ast.expr, limits: str) -> Kind:
    def limit(pattern: str, default: Any) -> Any:
        found = re.search(pattern.replace("N", r"(\d[\d,]*(?:\.\d+)?)"), limits)
        return ast.literal_eval(found[1].replace(",", "")) if found else default

    least, most = limit(r"N (?:to \d|or more)", 0), limit(r"\d to N", math.inf)
    match annotation:
        case ast.Name("int"):
            return whole(least, most)
        case ast.Name("float"):
            return number(least, most)
        case ast.Name("bool"):
            return flag
        case ast.Name("str"):
            options = re.search("one of ([^;]*)", limits)
            return choice(*re.split(", | or ", options[1])) if options else text
        case ast.Subscript(ast.Name("list"), ast.Subscript(ast.Name("tuple"), ast.Tuple(items))):
            return rows_of(**{f"item {k}": _kind(item, limits) for k, item in enumerate(items, 1)})
        case ast.Subscript(ast.Name("list"), item):
            fewest = 0 if "may be empty" in limits else 1
            return list_of(_kind(item, limits), fewest, limit("at most N", math.inf))
    raise InputError(f"a parameter cannot be a {ast.unparse(annotation)}: use int, float, bool, str or list")


def _as_written(namespace: dict[str, Any]) -> dict[str, Any]:
    """The values on papermill's command line, read again: its YAML makes 83 of a seed 0123."""
    written: dict[str, Any] = {}
    with contextlib.suppress(psutil.Error, OSError, ValueError, yaml.YAMLError):
        for parent in psutil.Process().parents()[:2]:  # on Windows a launcher stands between
            words = parent.cmdline()
            for k, option in enumerate(words[:-1] if "papermill" in " ".join(words[:3]) else ()):
                value = words[k + 1]
                if option in ("-p", "--parameters") and type(namespace.get(value)) in (int, float):
                    written[value] = words[k + 2]
                if option in ("-f", "--parameters_file") and Path(parent.cwd(), value).is_file():
                    value = Path(parent.cwd(), value).read_text(encoding="utf-8")
                elif option in ("-b", "--parameters_base64"):
                    value = base64.b64decode(value).decode()
                elif option not in ("-y", "--parameters_yaml"):
                    continue
                theirs, ours = yaml.safe_load(value) or {}, yaml.load(value, AsWritten)
                written |= {name: ours[name] for name in theirs if theirs[name] == namespace.get(name)}
    return written
