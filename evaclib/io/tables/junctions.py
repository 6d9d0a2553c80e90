"""The `junctions` and `banned_turns` tables, and the points at which a hazard reaches a saved road."""

from collections import defaultdict
from collections.abc import Sequence

from evaclib.io.tables.cells import Row, shown
from evaclib.io.tables.reading import Reading
from evaclib.scenario import Junction, Road, Turn


def read_junctions(from_map: Sequence[Junction], roads: Sequence[Road], reading: Reading) -> list[Junction]:
    """The map's limits and the table's. A row replaces the map's limit there, and `unlimited` lifts it."""
    if not (rows := reading.table("junctions")):
        return list(from_map)
    limits = {junction.name: junction for junction in from_map}
    neighbours = defaultdict(set)
    for road in roads:
        neighbours[road.tail].add(road.head)
        neighbours[road.head].add(road.tail)
    for row in rows:
        name, major = row.text("name"), tuple(row.names("major"))
        if name not in neighbours:
            raise row.error("no road starts or ends there")
        if apart := set(major) - neighbours[name]:
            raise row.error(f"its major street leads to {min(apart)}, but no road joins the two")
        reading.claim(f"junction {name}", row, "junctions")
        if not row.blank("capacity") and row.unlimited("capacity"):
            limits.pop(name, None)
        else:
            minor = None if row.blank("minor_capacity") else row.count("minor_capacity")
            limits[name] = Junction(name, row.count("capacity"), major, minor)
    return list(limits.values())


def read_turns(roads: Sequence[Road], reading: Reading) -> list[Turn]:
    """The banned turns, by the ids of their roads."""
    rows, turns = reading.table("banned_turns"), []
    by_id = {str(x.id): x for x in roads} if rows else {}

    def road(row: Row, key: str) -> Road:
        name = row.text(key)
        if found := by_id.get(name) or by_id.get(name.removesuffix(".0")):  # as a spreadsheet may write it
            return found
        raise row.error(f"no road has the id {name}")

    for row in rows:
        first, second = road(row, "from"), road(row, "to")
        if first.head != second.tail:
            raise row.error(f"the first road ends at {first.head}, and the second starts at {second.tail}")
        turns.append(Turn(first.id, second.id, row.choice("travel", ("drive", "bus"), "") or None))
    return turns


def hazard_points(row: Row, step_seconds: float | None) -> tuple[tuple[float, float], ...]:
    """A road's `hazard`: pairs of a share of the way and a time."""
    if row.blank("hazard"):
        return ()
    pairs = row.cells["hazard"]
    is_list = isinstance(pairs, list | tuple)
    if not (is_list and all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs)):
        raise row.error(f"hazard must be a list of [share of the way, time], not {shown(pairs)}")
    points = (Row(f"{row.where}, hazard", {"share": share, "time": time}) for share, time in pairs)
    return tuple((point.number("share"), point.time("time", step_seconds)) for point in points)
