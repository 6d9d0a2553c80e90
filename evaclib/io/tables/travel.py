"""`travel` as shares of drivers and walkers, which make two sources of one."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from evaclib.io.tables.cells import Row, keyed, shown
from evaclib.io.tables.places import Entry
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Shelter, Source
from evaclib.scenario.parts import MODES


def driving_share(row: Row, default: float) -> float:
    """The share who drive, by a row's `travel`: a mode, or shares such as `drive: 80%; walk: 20%`."""
    value = row.cells.get("travel")
    if isinstance(value, str) and (pairs := re.findall(r"(\w+) *: *([^;{} ]*[^;,{} ])", value)):
        value = {mode.lower(): share for mode, share in pairs}
    if not isinstance(value, Mapping):
        return default if row.blank("travel") else float(row.choice("travel", MODES) == "drive")
    given = keyed(f"{row.where}, travel".lstrip(", "), value, MODES)
    drive, walk = (given.share(mode) if mode in value else 0 for mode in MODES)
    if not math.isclose(drive + walk, 1):
        raise row.error(f"the shares of travel must add up to 1, and {shown(value)} makes {drive + walk:g}")
    return drive


def without_mode(entry: Entry) -> Entry:
    """A place in a table of roads on which all walk. With no `Map`, its scenario names no mode."""
    if isinstance(entry.place, Shelter) and entry.place.by_road in MODES:
        return entry._replace(place=replace(entry.place, by_road=entry.place.by_road == "walk"))
    return entry


def by_mode(entries: Sequence[Entry], usual: float, mode: str, reading: Reading) -> list[Entry]:
    """The places, with a source for each mode of those that have shares. Fractions are carried along.

    `usual` is the scenario's share who drive. If all travel by the `mode` of the roads, none says so.
    """
    shares = [driving_share(entry.row, usual) for entry in entries if entry.table == "sources"]
    if set(shares) <= {float(mode == "drive")}:
        return list(entries)
    parts: list[Entry] = []
    exact, given = 0.0, 0
    for entry, share in zip(entries, shares, strict=False):  # the sources come first
        source = entry.place
        assert isinstance(source, Source)
        if share in (0, 1):
            parts.append(entry._replace(place=replace(source, travel="drive" if share else "walk")))
            continue
        exact += source.evacuees * share
        drivers = math.floor(exact + 0.5) - given
        given += drivers
        junction = source.junction if entry.point else source.at  # which may be the old name
        for travel, people in zip(MODES, (drivers, source.evacuees - drivers), strict=True):
            if people or (travel == "drive" and not source.evacuees):
                name = f"{source.name} ({travel})"
                part = Source(name, people, travel, source.closes, junction=junction)
                parts.append(entry._replace(place=part))
                reading.parts.setdefault(source.name, []).append(name)
                reading.origins[f"source {name}"] = entry.row
    return [*parts, *entries[len(shares) :]]
