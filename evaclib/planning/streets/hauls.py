"""The buses as the choice of paths sees them: steady rounds between pickups and shelters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from evaclib.backend import tuning
from evaclib.driving import leg
from evaclib.quantities import Time
from evaclib.scenario import Place, Scenario, Vehicle

Pair = tuple[str, str]


class Haul(NamedTuple):
    """Rounds of one kind of bus between a pickup and a shelter."""

    vehicle: Vehicle
    pickup: int
    shelter: int
    start: float  # when it can first leave the pickup
    out: float
    back: float
    closes: float  # when its last round must end, or inf


def hauls_of(scenario: Scenario, times: Mapping[Pair, Time]) -> list[Haul]:
    """The rounds that these bus times allow, from each pickup to its nearest shelters that hold everyone."""
    s, found, everyone = scenario, [], scenario.evacuees
    for bus in (row for row in s.vehicles if row.buses):

        def drive(a: str, b: str, loaded: bool, bus: Vehicle = bus) -> float:
            allowed = bus.stops is None or b in bus.stops
            return float(leg(bus, times[a, b], loaded)) if allowed and (a, b) in times else math.inf

        starts = [bus.ready + drive(bus.depot, y.name, False) for y in s.pickups]
        for i, y in enumerate(s.pickups):
            start, room, count = starts[i], 0, 0
            if start == math.inf > min(starts):  # it may get there from a shelter
                start = min(starts) + min((drive(z.name, y.name, False) for z in s.shelters), default=start)
            near = sorted(
                (times[y.name, z.name], j) for j, z in enumerate(s.shelters) if (y.name, z.name) in times
            )
            for j, z in ((j, s.shelters[j]) for _, j in near):
                out, back = drive(y.name, z.name, True), drive(z.name, y.name, False)
                limits = (bus.until, z.closes, None if y.closes is None else y.closes + out)
                closes = min((limit for limit in limits if limit is not None), default=math.inf)
                if start + out <= min(closes, 1e18) and z.capacity != 0:
                    found.append(Haul(bus, i, j, start, out, out if back == math.inf else back, closes))
                    room += 0 if z.closes is not None else z.capacity or everyone
                    count += 1
                if room >= everyone and count >= tuning.NEAR_SHELTERS:
                    break
    return found


def pairs_of(scenario: Scenario, hauls: Iterable[Haul]) -> list[tuple[Place, Place]]:
    """The drives that these rounds need."""
    s, depots = scenario, {depot.name: depot for depot in scenario.depots}
    stops = [(depots[haul.vehicle.depot], s.pickups[haul.pickup], s.shelters[haul.shelter]) for haul in hauls]
    return list(dict.fromkeys(pair for d, y, z in stops for pair in ((d, y), (y, z), (z, y))))
