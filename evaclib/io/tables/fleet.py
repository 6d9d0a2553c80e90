"""The `fleet` and `departures` tables. An empty cell in an optional column means its default."""

from collections.abc import Collection, Sequence
from typing import Any

from evaclib.io.tables.cells import Row, suggestion
from evaclib.io.tables.reading import Reading
from evaclib.quantities import plain
from evaclib.scenario import Departure, Source, Vehicle

_FAST = 3  # a greater speed is more likely meant in km/h
_GOLDEN = 0.618034  # its multiples spread evenly between 0 and 1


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

    return reading.complete("fleet", reading.rows("fleet", value, stops), read)


def warn_of_speeds(fleet: Sequence[Vehicle], has_bus_times: bool, reading: Reading) -> None:
    """Tell of a speed that looks like km/h, where a factor is meant."""
    speeds = {speed for row in fleet for speed in (row.speed, row.loaded_speed or row.speed)}
    by_distance = has_bus_times and len(speeds) > 1  # the times may then be distances, and the speeds true
    if max(speeds, default=1) > _FAST and not by_distance:
        reading.tell(
            f"fleet: a speed of {max(speeds):g} is {max(speeds):g} times as fast as the buses' times, and is "
            "not in km/h. For the usual speed, write 1."
        )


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


def read_departures(value: Any, places: Collection[str], reading: Reading) -> list[Departure]:
    """The rows of the departure curves. None is ever skipped, as that would change a curve.

    A row for a source that was split serves each of its parts.
    """

    def parts(name: str) -> list[str]:
        split = [part for first in reading.parts.get(name, ()) for part in parts(first)]
        return split if split and name not in places else [name]

    departures: list[Departure] = []
    for row in reading.rows("departures", value, {*places, *reading.parts}):
        share, time = row.share("share"), row.time("time", reading.step_seconds)
        for place in parts(row.text("place", "")):
            if place in places or place not in reading.left_out - {""}:
                departures.append(Departure(time, share, place or None))
                reading.origins[f"departures, row {len(departures)}"] = row
    return departures


def staggered(departures: Sequence[Departure], groups: Sequence[Source]) -> list[Departure]:
    """Curves for the groups of one population, by which together they keep to its curve.

    Only whole people leave, so on the common curve each group would be half a person behind, and against a
    hazard those halves are lost. So each is ahead by its own fraction of a person, from 0 to 1.
    """
    curve = [row for row in departures if row.place is None]
    rows, has_own = [], {row.place for row in departures}
    for k, group in enumerate(groups):
        if group.name in has_own or not group.evacuees:
            continue
        ahead = (k * _GOLDEN % 1) / group.evacuees
        for before, row in zip([None, *curve], curve, strict=False):
            if (excess := row.share + ahead - 1) < 0:
                rows.append(Departure(row.time, round(row.share + ahead, 6), group.name))
            else:  # all are ready on the way to this row
                early = excess / (row.share - before.share) * (row.time - before.time) if before else 0
                rows.append(Departure(plain(round(row.time - early, 6)), 1, group.name))
                break
    return rows
