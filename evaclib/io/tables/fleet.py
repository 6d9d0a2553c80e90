"""The `fleet` and `departures` tables. An empty cell in an optional column means its default."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from evaclib.io.tables.cells import Row, suggestion
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Departure, Vehicle


def read_fleet(value: Any, stops: Collection[str], reading: Reading) -> list[Vehicle]:
    """The kinds of vehicle. `stops` are the names of the pickups and shelters."""

    def read(row: Row) -> Vehicle:
        given: dict[str, Any] = {"buses": row.count("buses", 1), "stops": _stops(row, stops, reading)}
        given["until"] = row.deadline("until", reading.step_seconds)
        for key in ("seats", "speed", "loaded_speed", "ready", "boarding_time", "unloading_time"):
            if key == "seats" and not row.blank(key):
                given[key] = row.count(key)
            elif not row.blank(key):
                given[key] = row.number(key) if "speed" in key else row.time(key, reading.step_seconds)
        given |= {key: row.positive(key) for key in ("height", "width", "weight") if not row.blank(key)}
        if reading.origins.setdefault(f"fleet {row.text('name')}", row) is not row:
            raise row.error("the name appears twice in the fleet; each row needs its own")
        return Vehicle(row.text("name"), row.text("depot"), **given)

    return reading.complete("fleet", reading.rows("fleet", value), read)


def _stops(row: Row, known: Collection[str], reading: Reading) -> tuple[str, ...] | None:
    names = row.names("stops")
    if not isinstance(row.cells.get("stops"), list | tuple):
        if (text := row.text("stops", "")) in known:
            names = [text]
        elif text.lower() in ("", "all"):
            return None
    for name in names:
        if name not in known and name not in reading.left_out:
            raise row.error(f"the stop {name} is not a pickup or shelter; {suggestion(name, known)}")
    return tuple(name for name in names if name in known)


def read_departures(value: Any, reading: Reading) -> list[Departure]:
    """The rows of the departure curves. None is ever skipped, as that would change a curve."""
    departures = []
    for k, row in enumerate(reading.rows("departures", value), 1):
        reading.origins[f"departures, row {k}"] = row
        if isinstance(cell := row.cells.get("share"), str) and cell.strip().endswith("%"):
            share = round(replace(row, cells={"share": cell.strip()[:-1]}).number("share") / 100, 12)
        else:
            share = row.number("share")
        time = row.time("time", reading.step_seconds)
        departures.append(Departure(time, share, row.text("place", "") or None))
    return departures
