"""Small, awkward scenarios for the property tests. Each builder takes `pick(low, high)`."""

import math
import random
from dataclasses import replace
from itertools import product

from hypothesis import strategies as st

from evaclib import Departure, Depot, Pickup, Road, Scenario, Shelter, Source, Vehicle
from evaclib.scenario import Junction, Map, Turn


def drawn(builder, **options):
    return st.randoms(use_true_random=True).map(lambda chance: builder(chance.randint, **options))


def roads(pick, sources=1, times=False, people=14, pickups=3):
    """Any shape: cycles, loops, one-way, parallel, closed and irreversible roads."""
    count = pick(sources + 1, 6)
    names = [f"v{k}" for k in range(count)]
    pairs = [(names[pick(0, k - 1)], names[k]) for k in range(1, count)]
    pairs += [(names[pick(0, count - 1)], names[pick(0, count - 1)]) for _ in range(pick(0, 6))]
    pairs += [(b, a) for a, b in pairs if pick(0, 1)]
    stops = sorted({names[pick(0 if pick(0, 9) == 0 else sources, count - 1)] for _ in range(pickups)})
    supply = [pick(1, people // sources) for _ in range(sources)]
    return Scenario(
        sources=tuple(map(Source, names, supply)),
        roads=tuple(
            Road(k, a, b, pick(0 if pick(0, 5) == 0 else 1, 3), pick(0, 3) * times, pick(0, 5) > 0)
            for k, (a, b) in enumerate(pairs, 1)
        ),
        pickups=tuple(Pickup(y, None if pick(0, 3) == 0 else pick(0, sum(supply) + 1)) for y in stops),
    )


def with_buses(pick, scenario, time):
    """Add shelters, depots and bus times: some one-way, some missing, and no triangle inequality."""
    people, gaps = scenario.evacuees, pick(0, 3) == 0
    shelters = [Shelter(f"z{j}", None if pick(0, 4) == 0 else pick(1, people + 1)) for j in range(pick(1, 3))]
    depots = [Depot("d1", pick(1, 2)), Depot("d2", pick(0, 1))][: pick(1, 2)]
    stops = [y.name for y in scenario.pickups]
    pairs = [*product([d.name for d in depots], stops), *product(stops, [z.name for z in shelters])]
    times = {pair: time() for pair in pairs if not (gaps and pick(0, 3) == 0)}
    times |= {(b, a): time() for a, b in times if b.startswith("z") and pick(0, 2) == 0}
    return replace(scenario, shelters=tuple(shelters), depots=tuple(depots), bus_times=times)


def bus_time(pick):
    """A way to draw times: small, with zeros, decimal, very large, or distances on a line."""
    kind = pick(0, 4)
    return [
        lambda: pick(1, 9),
        lambda: max(0, pick(-3, 4)),
        lambda: pick(1, 9999) / 1000,
        lambda: pick(1, 3) * 10**11 + pick(0, 5),
        lambda: [1, 1, 20][pick(0, 2)],
    ][kind]


def buses(pick):
    size, full = pick(1, 3), pick(0, 2) == 0
    count = pick(1, 3)
    people = [pick(0 if k else 1, 5 // count + (count > 1)) * (size if full else 1) for k in range(count)]
    scenario = Scenario(
        pickups=tuple(Pickup(f"y{i}", evacuees=n) for i, n in enumerate(people)),
        bus_capacity=size,
        full_loads=full,
        boarding_time=[0, 0, 0, 1, 0.5][pick(0, 4)],
        unloading_time=[0, 0, 0, 2][pick(0, 3)],
    )
    return with_buses(pick, scenario, bus_time(pick))


def town(pick, whole_times=True):
    scenario = roads(pick, pick(1, 2), pick(0, 1), people=9 if whole_times else 4)
    pickups = tuple(replace(y, evacuees=int(pick(0, 5) == 0)) for y in scenario.pickups)
    scenario = replace(scenario, pickups=pickups, bus_capacity=pick(1, 3), full_loads=pick(0, 7) == 0)
    halves = pick(1, 2)
    return with_buses(pick, scenario, (lambda: pick(1, 5) / halves) if whole_times else bus_time(pick))


def with_fleet(pick, s):
    stops = [x.name for x in (*s.pickups, *s.shelters)]
    fleet = []
    for k in range(pick(1, 3)):
        ready = max(0, pick(-6, 8)) / 2
        extras = {
            "seats": pick(1, 4),
            "ready": ready,
            "until": ready + pick(4, 18),
            "speed": [0.5, 2][pick(0, 1)],
            "loaded_speed": [0.5, 1][pick(0, 1)],
            "boarding_time": pick(0, 2) / 2,
            "unloading_time": pick(1, 2) / 2,
            "stops": tuple(name for name in stops if pick(0, 4)),
        }
        chosen = {key: value for key, value in extras.items() if pick(0, 3) <= 2 * (key == "seats")}
        fleet.append(Vehicle(f"kind{k}", s.depots[pick(0, len(s.depots) - 1)].name, pick(1, 2), **chosen))
    return replace(s, fleet=fleet, depots=[replace(d, buses=0) for d in s.depots])


def with_curves(pick, s, places):
    rows = []
    for place in places:
        times = sorted(pick(0, 16) / 2 for _ in range(pick(1, 3)))
        shares = [*sorted(pick(0, 10) / 10 for _ in times[1:]), 1]
        rows += [Departure(time, share, place) for time, share in zip(times, shares, strict=True)]
    return replace(s, departures=(*s.departures, *rows))


def with_departures(pick, s):
    return with_curves(pick, s, [None, *(x.name for x in s.sources if pick(0, 2) == 0)])


def with_late_crowds(pick, s):
    unit = s.bus_capacity if s.full_loads else 1
    s = replace(
        s, pickups=[replace(y, evacuees=unit * pick(k == 0, 3 // unit)) for k, y in enumerate(s.pickups)]
    )
    return with_curves(pick, s, [y.name for y in s.pickups if y.evacuees])


def closing(table, low, high):
    def close(pick, s):
        rows = list(getattr(s, table))
        for k in {pick(0, len(rows) - 1) for _ in range(1 + len(rows) // 3)}:
            rows[k] = replace(rows[k], closes=max(0, pick(2 * low, 2 * high)) / 2)
        return replace(s, **{table: rows})

    return close


def with_by_road(pick, s):
    junctions = sorted({r.head for r in s.roads})
    first = replace(
        s.shelters[0], by_road=True, junction=s.shelters[0].junction or junctions[pick(1, len(junctions) - 1)]
    )
    return replace(s, shelters=(first, *s.shelters[1:]))


def without_buses(pick, s):
    shelters = [Shelter(y.name, y.demand, by_road=True) for y in s.pickups]
    return Scenario(s.sources, s.roads, shelters=shelters)


def with_lanes(pick, s):
    wide = [replace(r, capacity=pick(1, 5), lanes=pick(1, 3)) if pick(0, 3) else r for r in s.roads]
    return replace(s, roads=wide)


def on_the_roads(pick, s):
    junctions = sorted({r.tail for r in s.roads} | {r.head for r in s.roads})

    def placed(places):
        return [replace(x, junction=junctions[pick(0, len(junctions) - 1)]) for x in places]

    return replace(s, shelters=placed(s.shelters), depots=placed(s.depots), bus_times=None, unloading_time=1)


def with_little_room(pick, s):
    return replace(
        s, shelters=[replace(z, capacity=pick(1, s.evacuees // len(s.shelters) + 1)) for z in s.shelters]
    )


def with_gaps(pick, s):
    """Missing bus times, tight demands, a pickup at a source, and one-way, parallel and shut roads."""
    times = {pair: time for pair, time in s.bus_times.items() if pick(0, 5)}
    roads = [replace(r, capacity=r.capacity * (pick(0, 9) > 0)) for r in s.roads if r.id <= 2 or pick(0, 4)]
    roads += [replace(r, id=100 + r.id, time=pick(0, 3)) for r in s.roads if pick(0, 5) == 0]
    near = Pickup("near", pick(1, 3), junction="v0")
    times |= {("near", s.shelters[0].name): pick(1, 4), ("d0", "near"): pick(0, 4)}
    return replace(s, roads=roads, bus_times=times, pickups=(*s.pickups, near))


def on_a_map(pick, s):
    times = {r.id: max(0, r.time + pick(-4, 4) / 8) for r in s.roads}
    return replace(s, map=Map(unrounded_times=times))


def with_two_way_streets(pick, s):
    """On a map where the two directions of most streets take as long, in quarters of a step."""
    street = {frozenset((r.tail, r.head)): max(0, r.time + pick(-2, 2) / 4) for r in s.roads}
    times = {r.id: street[frozenset((r.tail, r.head))] + (pick(0, 5) == 0) for r in s.roads}
    roads = [replace(r, time=round(times[r.id])) for r in s.roads]
    return replace(s, roads=roads, map=Map(unrounded_times=times))


def with_junction_limits(pick, s):
    limits = []
    for name in sorted({r.tail for r in s.roads}):
        beside = sorted({r.head for r in s.roads if r.tail == name})
        if len(beside) > 1 and pick(0, 2) == 0:
            first = pick(0, len(beside) - 2)
            limits.append(Junction(name, pick(2, 4), tuple(beside[first : first + 2]), pick(1, 2)))
        elif pick(0, 2):
            limits.append(Junction(name, pick(0 if pick(0, 9) == 0 else 1, 3)))
    return replace(s, junctions=limits)


def with_banned_turns(pick, s):
    turns = [(a.id, b.id) for a, b in product(s.roads, repeat=2) if a.head == b.tail and pick(0, 3) == 0]
    return replace(s, banned_turns=[Turn(*turn, (None, None, "drive", "bus")[pick(0, 3)]) for turn in turns])


def with_a_hazard(pick, s):
    """It reaches some points of the streets, in most of them both directions, and some sources."""
    streets = sorted({tuple(sorted((r.tail, r.head))) for r in s.roads})
    points = {x: [(pick(0, 4) / 4, pick(2, 18) / 2) for _ in range(max(0, pick(-1, 2)))] for x in streets}
    points |= {(b, a): [(1 - share, time) for share, time in points[a, b]] for a, b in streets}
    roads = [replace(r, hazard=tuple(sorted(points[r.tail, r.head])) * (pick(0, 7) > 0)) for r in s.roads]
    sources = [x if pick(0, 2) else replace(x, closes=pick(1, 10) / 2) for x in s.sources]
    return replace(s, roads=roads, sources=sources)


def with_both_modes(pick, s):
    """Walkers get roads of their own, and the drivers an exit."""
    ways = [
        Road(200 + r.id, r.tail, r.head, pick(1, 2), pick(0, 3), False, bus_time=math.inf) for r in s.roads
    ]
    walkers = Source("walkers", pick(1, 4), "walk", junction=s.sources[-1].at)
    junctions = sorted({r.head for r in s.roads})
    way_out = Shelter("exit", by_road=("drive", True)[pick(0, 1)], junction=junctions[-pick(1, 2)])
    roads = [*s.roads, *(replace(r, travel="walk") for r in ways)]
    return replace(s, sources=(*s.sources, walkers), roads=roads, shelters=(*s.shelters, way_out))


def with_low_bridges(pick, s):
    roads = [r if pick(0, 3) else replace(r, max_height=3.5) for r in s.roads]
    rows = [replace(row, name=f"kind{k}", height=pick(3, 4)) for k, row in enumerate(s.vehicles)]
    return replace(s, roads=roads, fleet=rows, depots=[replace(d, buses=0) for d in s.depots])


def with_a_zone(pick, s):
    return replace(s, zones=frozenset({f"v{pick(0, 3)}"}))


FEATURES = {
    "gaps": with_gaps,
    "driving": on_the_roads,
    "lanes": with_lanes,
    "by_road": with_by_road,
    "fleet": with_fleet,
    "late crowds": with_late_crowds,
    "no buses": without_buses,
    "departures": with_departures,
    "closing roads": closing("roads", -1, 8),
    "closing pickups": closing("pickups", 2, 14),
    "closing shelters": closing("shelters", 3, 18),
    "little room": with_little_room,
    "map": on_a_map,
}
FORMAT_3 = {
    "modes": with_both_modes,
    "streets": with_two_way_streets,
    "junctions": with_junction_limits,
    "turns": with_banned_turns,
    "hazard": with_a_hazard,
    "low bridges": with_low_bridges,
    "zone": with_a_zone,
}


def small_town(seed, *features):
    """A connected town of a few people with these `FEATURES` or keys of `FORMAT_3`; most end by step 30.

    Bus times are multiples of a half, for `oracles.most_moved`.
    """
    pick = random.Random(seed).randint
    names = [f"v{k}" for k in range(pick(3, 5))]
    pairs = [(names[pick(0, k - 1)], names[k]) for k in range(1, len(names))]
    pairs += [(names[pick(0, len(names) - 1)], names[pick(0, len(names) - 1)]) for _ in range(pick(0, 2))]
    pairs = [(a, b) for a, b in pairs if a != b]
    pairs += [(b, a) for k, (a, b) in enumerate(pairs) if k < len(names) - 1 or pick(0, 1)]
    size, full, slow = pick(2, 3), pick(0, 7) == 0, pick(0, 4) > 0
    sources = [Source(name, size * pick(1, 2) if full else pick(2, 6)) for name in names[: pick(1, 2)]]
    people = sum(x.evacuees for x in sources)
    stops = names[len(sources) :][-pick(1, 2) :]
    pickups = [
        Pickup(y, None if k or len(stops) == 1 or pick(0, 1) else pick(1, people))
        for k, y in enumerate(stops)
    ]
    shelters = [Shelter("z0", pick(1, people)), Shelter("z1")][pick(0, 1) :]
    depots = [Depot("d0", pick(1, 2)), Depot("d1", 1)][: pick(1, 2)]
    times = {
        (a.name, b.name): pick(1, 3) for a, b in (*product(depots, pickups), *product(pickups, shelters))
    }
    times |= {(z.name, y.name): pick(1, 3) for z, y in product(shelters, pickups) if pick(0, 2) == 0}
    roads = [
        Road(k, a, b, pick(1, 3), pick(0, 2) * slow, pick(0, 5) > 0) for k, (a, b) in enumerate(pairs, 1)
    ]
    s = Scenario(sources, roads, pickups, shelters, depots, times, size, full, boarding_time=pick(0, 3) // 3)
    assert set(features) <= {*FEATURES, *FORMAT_3}, features
    for name, add in (FEATURES | FORMAT_3).items():
        if name in features and (s.pickups or name != "closing pickups"):
            s = add(pick, s)
    return s


def any_mix(seed, features=tuple(name for name in FEATURES if name not in ("gaps", "map"))):
    """One to four of these features, for `small_town`."""
    chance = random.Random(f"mix {seed}")
    return tuple(chance.sample(features, min(len(features), chance.randint(1, 4))))


def grid(seed, side=6, sources=4):
    """A map of streets in a square, with homes in one corner and two bus stops at its edges."""
    pick, name = random.Random(seed), "{} {}".format
    pairs = [
        (name(x, y), name(x + dx, y + 1 - dx)) for x in range(side) for y in range(side) for dx in (0, 1)
    ]
    pairs += [pair[::-1] for pair in pairs]
    true = {k: pick.uniform(0.1, 1.4) for k in range(len(pairs))}
    lanes = {k: pick.randint(1, 2) for k in true}
    roads = [Road(k, *pairs[k], 5 * lanes[k], round(true[k]), lanes=lanes[k]) for k in true]
    homes = [name(pick.randrange(3), pick.randrange(3)) for _ in range(sources)]
    town = Scenario(
        [Source(f"s{k}", pick.randint(1, 600 // sources), junction=at) for k, at in enumerate(homes)],
        roads,
        [Pickup("north", junction=name(1, side)), Pickup("east", junction=name(side, 1))],
        [Shelter("hall", junction=name(side - 1, side))],
        [Depot("yard", 6, junction=name(side, side - 1))],
        bus_capacity=25,
    )
    return replace(town, map=Map(unrounded_times=true))
