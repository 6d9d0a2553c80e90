"""A scenario on a map as an earlier format read it. Saved plans name the roads and junctions of their day."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from evaclib.errors import InputError, warn
from evaclib.scenario import Place, Road, Scenario

_OF_THE_MAP = ("map", "positions", "junctions", "banned_turns")


@dataclass
class EarlierReadings:
    """`Map.earlier`. It keeps what the scenario's file said, and reads the map again only when asked."""

    data: dict[str, Any]
    folder: Path
    _read: dict[int, Scenario] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.data, self.folder = _copy(self.data), self.folder.absolute()

    def __reduce__(self) -> tuple[Any, ...]:
        return EarlierReadings, (self.data, self.folder)

    def __call__(self, scenario: Scenario, map_format: int) -> Scenario | None:
        """The `scenario` in that format, with whatever was changed since it was loaded.

        None if the files are gone, or if a change has no counterpart.
        """
        try:
            loaded, earlier = self._reading(3), self._reading(map_format)
        except InputError as error:
            warn(f"the map could not be read as it was for a plan in format {map_format}: {error}")
            return None
        changes = {}
        for name in (column.name for column in fields(Scenario) if column.name not in _OF_THE_MAP):
            now, before, then = (getattr(x, name) for x in (scenario, loaded, earlier))
            if now == before:
                continue
            if name == "roads":
                if (now := _changed_roads(now, before, then)) is None:
                    return None
            elif name in scenario.places:
                now = _changed_places(now, before, then)
            changes[name] = now
        try:
            return replace(earlier, **changes)
        except InputError:  # a new place stands where there was no junction
            return None

    def _reading(self, map_format: int) -> Scenario:
        from evaclib.io.layout import build  # which itself makes these

        if map_format not in self._read:
            data: dict[str, Any] = self.data | {"junctions": [], "banned_turns": []}
            data["assumptions"] = {**(data.get("assumptions") or {}), "map_format": map_format}
            with warnings.catch_warnings(action="ignore"):  # they came when it was loaded
                self._read[map_format] = build(data, self.folder, "scenario")
        return self._read[map_format]


def _copy(value: Any) -> Any:
    """A copy of nested mappings and lists. Graphs and data frames are shared, as they may be large."""
    if isinstance(value, Mapping):
        return {key: _copy(item) for key, item in value.items()}
    return list(map(_copy, value)) if isinstance(value, list) else value


def _changed_places(now: Sequence[Place], loaded: Sequence[Place], earlier: Sequence[Place]) -> list[Place]:
    """Today's places. Each that has not been moved stands where it used to."""
    used_to = {place.name: place.junction for place in earlier}
    unmoved = {(place.name, place.junction) for place in loaded if place.name in used_to}
    return [replace(x, junction=used_to[x.name]) if (x.name, x.junction) in unmoved else x for x in now]


def _changed_roads(now: Sequence[Road], loaded: Sequence[Road], earlier: Sequence[Road]) -> list[Road] | None:
    """The earlier roads, each changed or removed as was today's road between the same junctions."""
    today = {road.id: road for road in now}
    changed = {(x.tail, x.head): (x, today.get(x.id)) for x in loaded if today.get(x.id) != x}
    added = today.keys() - {road.id for road in loaded}
    if added or changed.keys() - {(road.tail, road.head) for road in earlier}:
        return None
    roads = []
    for road in earlier:
        before, after = changed.get((road.tail, road.head), (road, road))
        if after is road:
            roads.append(road)
        elif after is not None:
            names = [x.name for x in fields(Road) if getattr(after, x.name) != getattr(before, x.name)]
            roads.append(replace(road, **{name: getattr(after, name) for name in names}))
    return roads
