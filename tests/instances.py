"""Small, awkward scenarios for the property tests. Each builder takes `pick(low, high)`."""

from dataclasses import replace
from itertools import product

from hypothesis import strategies as st

from evaclib import Depot, Pickup, Road, Scenario, Shelter, Source


def drawn(builder, **options):
    return st.randoms(use_true_random=True).map(lambda random: builder(random.randint, **options))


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
