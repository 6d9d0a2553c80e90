"""Benchmark files for the bus evacuation problem (BEP); `data/README.md` gives the layout."""

import re
from pathlib import Path

from evaclib.errors import InputError, warn
from evaclib.io.tables.cells import Row
from evaclib.scenario import Depot, Pickup, Scenario, Shelter


def looks_like_bep(text: str) -> bool:
    """Whether the text starts with a line of numbers."""
    return bool(re.match(r"\s*-?\d[\d.]*[ \t:]", re.sub(r"(?m)#.*", "", text[:10_000])))


def read_bep(text: str, path: Path) -> Scenario:
    """The scenario in a BEP file. Where a total disagrees with its list, the list counts."""
    words = (line.partition("#")[0].replace(":", " ").split() for line in text.split("\n"))
    lines = ((number, line) for number, line in enumerate(words, 1) if line)

    def take(what: str, head: int, size: int | None = None) -> tuple[Row, list[str]]:
        """The next line: `head` numbers, then `size` more, or as many as its first number says."""
        number, line = next(lines, (0, []))
        if not line:
            raise InputError(f"{path}: the file ends before the line for {what}; is it cut off?")
        row = Row(f"{path}, line {number} ({what})", {f"value {k}": word for k, word in enumerate(line, 1)})
        size = row.count("value 1") if size is None else size
        if len(line) != head + size:
            raise row.error(f"expected {head + size} numbers, and found {len(line)}")
        return row, list(row.cells)

    def counts(what: str, head: int, size: int | None = None) -> list[int]:
        row, keys = take(what, head, size)
        return [row.count(key) for key in keys]

    buses, size = counts("the buses and their capacity", 2, 0)
    _, *fleet = counts("the depots", 1)
    _, everyone, *people = counts("the pickups", 2)
    _, all_room, *room = counts("the shelters", 2)
    depots = tuple(Depot(f"d{k}", n) for k, n in enumerate(fleet, 1))
    pickups = tuple(Pickup(f"y{k}", evacuees=n) for k, n in enumerate(people, 1))
    shelters = tuple(Shelter(f"z{k}", n) for k, n in enumerate(room, 1))
    times: dict[tuple[str, str], float] = {}
    for kind, starts, ends in (("depot", depots, pickups), ("pickup", pickups, shelters)):
        for k, start in enumerate(starts, 1):
            row, (first, *keys) = take(f"the times from {kind} {k}", 1, len(ends))
            if row.count(first) != k:
                raise row.error(f"the line must start with {k}, not {row.count(first)}")
            times |= {(start.name, end.name): row.number(key) for end, key in zip(ends, keys, strict=True)}
    if surplus := next(lines, None):
        raise InputError(f"{path}, line {surplus[0]}: there is more after the last pickup's times")
    for what, total, parts in (
        ("buses", buses, fleet),
        ("people", everyone, people),
        ("places in shelters", all_room, room),
    ):
        if total != sum(parts):
            warn(f"{path} declares {total:,} {what} but lists {sum(parts):,}; the list is used")
    whole = size > 0 and all(n % size == 0 for n in people + room)
    return Scenario(
        pickups=pickups, shelters=shelters, depots=depots, bus_times=times,
        bus_capacity=size, full_loads=whole, name=path.stem,
    )  # fmt: skip
