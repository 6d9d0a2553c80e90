"""The `junctions` and `banned_turns` tables, and the points at which a hazard reaches a saved road."""

from collections.abc import Sequence
from typing import Any

from evaclib.io.maps.links import road_id
from evaclib.io.tables.cells import Row, shown
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Junction, Turn


def read_junctions(value: Any, from_map: Sequence[Junction], reading: Reading) -> list[Junction]:
    """The map's limits and the table's. A row replaces the map's limit there, and `unlimited` lifts it."""
    limits = {junction.name: junction for junction in from_map}
    for row in reading.rows("junctions", value):
        name = row.text("name")
        if reading.origins.setdefault(f"junction {name}", row) is not row:
            raise row.error("the name appears twice in the junctions")
        if not row.blank("capacity") and row.unlimited("capacity"):
            limits.pop(name, None)
        else:
            minor = None if row.blank("minor_capacity") else row.count("minor_capacity")
            limits[name] = Junction(name, row.count("capacity"), tuple(row.names("major")), minor)
    return list(limits.values())


def read_turns(value: Any, reading: Reading) -> list[Turn]:
    """The banned turns, by the ids of their roads."""
    turns = []
    for row in reading.rows("banned_turns", value):
        first, second = road_id(row.text("from")), road_id(row.text("to"))
        reading.origins[f"banned turn {first} to {second}"] = row
        turns.append(Turn(first, second, row.choice("travel", ("drive", "bus"), "") or None))
    return turns


def hazard_points(row: Row, step_seconds: float | None) -> tuple[tuple[float, float], ...]:
    """A road's `hazard`: pairs of a share of the way and a time."""
    if row.blank("hazard"):
        return ()
    pairs = row.cells["hazard"]
    if not isinstance(pairs, list | tuple) or any(
        not isinstance(x, list | tuple) or len(x) != 2 for x in pairs
    ):
        raise row.error(f"hazard must be a list of [share of the way, time], not {shown(pairs)}")
    points = (Row(f"{row.where}, hazard", {"share": share, "time": time}) for share, time in pairs)
    return tuple((point.number("share"), point.time("time", step_seconds)) for point in points)
