"""From the mapping in a scenario file to a `Scenario`."""

from pathlib import Path
from typing import Any

from evaclib.io.cells import Row, keyed
from evaclib.scenario import Depot, Pickup, Road, Scenario, Shelter, Source

COLUMNS = {
    "sources": ("name", "evacuees"),
    "roads": ("from", "to", "capacity", "time", "reversible", "id", "name"),
    "pickups": ("name", "demand", "evacuees"),
    "shelters": ("name", "capacity"),
    "depots": ("name", "buses"),
    "bus_times": ("from", "to", "time"),
}
KEYS = ("format", "name", *COLUMNS, "bus_capacity", "full_loads", "boarding_time", "unloading_time")


def build(data: Any, folder: Path, name: str) -> Scenario:
    """The scenario that `data` describes. Files that it names are relative to `folder`."""
    top = keyed("", data, KEYS)

    def rows(table: str) -> list[Row]:
        return [keyed(f"{table}, row {k}", r, COLUMNS[table]) for k, r in enumerate(data.get(table, ()), 1)]

    return Scenario(
        tuple(Source(r.text("name"), r.count("evacuees")) for r in rows("sources")),
        tuple(
            Road(r.text("id", "") or k, r.text("from"), r.text("to"), r.count("capacity"), r.count("time", 0),
                 r.flag("reversible", True), r.text("name", ""))
            for k, r in enumerate(rows("roads"), 1)
        ),
        tuple(Pickup(r.text("name"), r.limit("demand"), r.count("evacuees", 0)) for r in rows("pickups")),
        tuple(Shelter(r.text("name"), r.limit("capacity")) for r in rows("shelters")),
        tuple(Depot(r.text("name"), r.count("buses")) for r in rows("depots")),
        {(r.text("from"), r.text("to")): r.number("time") for r in rows("bus_times")} or None,
        top.count("bus_capacity", 1), top.flag("full_loads", False),
        top.number("boarding_time", 0), top.number("unloading_time", 0), name=top.text("name", name),
    )  # fmt: skip
