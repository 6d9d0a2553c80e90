"""Files in and out. `data/README.md` describes the formats; heavy libraries load only when needed."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from evaclib import shipped
from evaclib.errors import InputError
from evaclib.io.bep import looks_like_bep, read_bep
from evaclib.io.files import blame, parse_json, parse_yaml, read_text
from evaclib.io.layout import build
from evaclib.io.plan_json import flow_to_dict, load_plan, plan_to_dict
from evaclib.scenario import Scenario

__all__ = ["flow_to_dict", "load", "load_plan", "plan_to_dict"]


def load(source: str | os.PathLike[str] | Mapping[str, Any] | Scenario) -> Scenario:
    """Read a scenario."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return build(source, Path(), "scenario")
    path = Path(source)
    names = {file.stem: file for file in sorted(shipped.DATA.glob("*.yaml"))}
    if not os.path.isfile(path) and str(source) in names:
        path = names[str(source)]
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file; the shipped scenarios are {', '.join(names)}")
    text = read_text(path)
    with blame(path):
        if looks_like_bep(text):
            return read_bep(text, path)
        parse = parse_json if path.suffix.lower() == ".json" else parse_yaml
        return build(parse(text, path), path.parent, path.stem)
