"""The `departures` table: when each place's people are ready."""

from collections.abc import Sequence

from evaclib.io.tables.cells import Row
from evaclib.io.tables.reading import Reading
from evaclib.quantities import plain
from evaclib.scenario import Departure, Pickup, Source

_GOLDEN = 0.618034  # its multiples spread evenly between 0 and 1


def read_departures(
    rows: Sequence[Row], sources: Sequence[Source], pickups: Sequence[Pickup], reading: Reading
) -> list[Departure]:
    """The rows of the departure curves. None is ever skipped, as that would change a curve.

    A row for a source that was split serves each of its parts.
    """
    whole, places = {x.name for x in sources}, {x.name for x in (*sources, *pickups)}

    def parts(name: str) -> list[str]:
        split = [part for first in reading.parts.get(name, ()) for part in parts(first)]
        return split + [name] * (name in whole or not split)

    departures: list[Departure] = []
    for row in rows:
        share, time = row.share("share"), row.time("time", reading.step_seconds)
        for place in parts(row.text("place", "")):
            if place in places or place not in reading.left_out - {""}:
                departures.append(Departure(time, share, place or None))
                reading.origins[f"departures, row {len(departures)}"] = row
    return departures


def staggered(departures: Sequence[Departure], groups: Sequence[Source], reading: Reading) -> list[Departure]:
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
    if rows:
        reading.notes.append(
            "Each group of people has its own copy of the departure curve, ahead by under one person, so "
            "that together they follow it."
        )
    return rows
