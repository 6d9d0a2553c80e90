"""Files in and out. `data/README.md` describes the formats; heavy libraries load only when needed.

A scenario travels from `files` (text) through `tables/` (rows and numbers) to `layout`. A map travels
from its reader in `maps/` through `snapping` and `merging` to `links`, which rounds it.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evaclib import limits
from evaclib.errors import InputError
from evaclib.io import shipped
from evaclib.io.accuracy import route_time_error
from evaclib.io.bep import looks_like_bep, read_bep
from evaclib.io.files import blame, parse_json, parse_yaml, read_text, unknown_kind, write_files
from evaclib.io.layout import build
from evaclib.io.maps.tags import OSM_TAGS
from evaclib.io.plan_json import flow_to_dict, load_plan, plan_to_dict
from evaclib.io.roads import MAPS
from evaclib.io.saving import save, to_networkx
from evaclib.io.tables.cells import Row
from evaclib.io.tables.sheets import WORKBOOKS
from evaclib.io.workbook import workbook_layout
from evaclib.results import Plan
from evaclib.scenario import Scenario

__all__ = [
    "OSM_TAGS", "flow_to_dict", "from_networkx", "load", "load_plan", "parse_time", "plan_to_dict",
    "route_time_error", "save", "to_networkx", "write_outputs", "write_starter",
]  # fmt: skip
_SCENARIOS = (".yaml", ".yml", ".json", ".txt", "")


def load(source: str | os.PathLike[str] | Mapping[str, Any] | Scenario) -> Scenario:
    """Read a `source`: a YAML, JSON, Excel or BEP file, a shipped name, or a dict in the file's layout.

    A folder stands for the `scenario.yaml` in it. In a dict, `roads` may be a NetworkX graph, any table
    may be a pandas DataFrame, and file names are relative to the working directory. Bad input, or
    input past `evaclib.limits`, raises an `InputError`; doubtful input gives an `EvacWarning`.

    >>> load("example3").evacuees
    12
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return build(source, Path(), "scenario")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is a file name, a shipped name or a dict, not a {type(source).__name__}"
        )
    path = _find(Path(source))
    suffix = path.suffix.lower()
    with blame(path):
        if suffix in WORKBOOKS:
            return build(workbook_layout(path), path.parent, path.stem)
        if suffix != ".json" and path.name.lower().endswith((*MAPS, ".csv")):
            raise InputError(
                "this is a map or a table; name it in a scenario, which `evaclib new DIR` starts"
            )
        with unknown_kind(path, suffix in _SCENARIOS, "a scenario is .yaml, .json, .xlsx or a BEP file"):
            text = read_text(path, limits.MAP_BYTES)  # a saved scenario may hold a whole map
            parse = parse_json if suffix == ".json" else parse_yaml
            data = None if looks_like_bep(text) else parse(text, path)
            if not isinstance(data, dict | None):
                raise InputError("a scenario has keys with values, such as sources and roads")
        return read_bep(text, path) if data is None else build(data, path.parent, path.stem)


def _find(path: Path) -> Path:
    names = {file.stem: file for file in sorted(shipped.DATA.glob("*.yaml"))}
    for choice in (path, path / "scenario.yaml", names.get(str(path))):
        if choice is not None and os.path.isfile(choice):
            return choice
    cause = "this is not a scenario file" if os.path.exists(path) else "no such file"
    raise InputError(f"{path}: {cause}; the shipped scenarios are {', '.join(names)}")


def from_networkx(graph: Any, **keys: Any) -> Scenario:
    """A scenario on the roads of any NetworkX graph; `keys` are the other keys of a scenario file.

    Edges have a `capacity` and perhaps a `time`, or else OSMnx's `length` and tags. An undirected edge
    is a road each way, each with the whole `capacity`. Nodes are named by `str`. Give the places here,
    not later: times are rounded from the sources, and streets are merged between the places.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("s", "y", {"capacity": 2})])
    >>> from_networkx(graph, sources=[{"name": "s", "evacuees": 5}], pickups=[{"name": "y"}]).evacuees
    5
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"from_networkx needs a NetworkX graph, not a {type(graph).__name__}")
    return load({**graph.graph.get("scenario", {}), **keys, "roads": graph})


def parse_time(value: str | float, scenario: Scenario, name: str = "the time") -> float:
    """A time in steps, from a number or from text such as `20 min`. `name` is what an error calls it.

    >>> parse_time("1.5 min", load({"pickups": [{"name": "y"}], "step_seconds": 30}))
    3
    """
    return Row("", {name: value}).time(name, scenario.map.step_seconds if scenario.map else None)


def write_outputs(scenario: Scenario, plan: Plan, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a plan's files, all or none, and return their paths."""
    from evaclib.io import outputs  # which needs NumPy, as reading a plain scenario does not

    return outputs.write_outputs(scenario, plan, folder)


def write_starter(folder: str | os.PathLike[str]) -> list[Path]:
    """Write a commented scenario and its tables, and return their paths, the scenario first.

    It writes nothing if any of those files exists.
    """
    files = sorted((shipped.DATA / "starter").glob("*.*"), key=lambda file: (file.suffix != ".yaml", file))
    for file in files:
        if os.path.lexists(Path(folder, file.name)):
            raise InputError(
                f"{Path(folder, file.name)} exists, and is never overwritten; choose another folder"
            )
    return write_files(Path(folder), {file.name: file.read_text("utf-8") for file in files})
