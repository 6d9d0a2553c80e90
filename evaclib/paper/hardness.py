"""Theorems 5 and 8: a reduction from PARTITION. The paper states the theorems; the construction is ours."""

from collections.abc import Sequence
from dataclasses import replace

from evaclib.generators import bus_scenario
from evaclib.results import Plan
from evaclib.scenario import Pickup, Road, Scenario, Source


def from_partition(numbers: Sequence[int]) -> Scenario:
    """Theorem 5: two buses clear this by twice the sum exactly if the positive numbers split equally."""
    drives = [*numbers, sum(numbers), sum(numbers)]
    return bus_scenario([0], [drives], [len(drives)], [1] * len(drives), buses=2)


def with_a_road(buses_only: Scenario) -> Scenario:
    """Theorem 8: the people of `from_partition` must first take a wide road, which adds one step."""
    people = buses_only.evacuees
    road, source = Road(1, "s", "y1", people), Source("s", people)
    return replace(buses_only, sources=(source,), roads=(road,), pickups=(Pickup("y1"),))


def split_of(numbers: Sequence[int], plan: Plan) -> list[list[int]]:
    """The numbers whose shelters each bus serves."""
    of_shelter = {f"z{j}": number for j, number in enumerate(numbers, 1)}
    return [sorted(of_shelter[t.shelter] for t in bus.trips if t.shelter in of_shelter) for bus in plan.buses]


def larger_half(numbers: Sequence[int]) -> int:
    """The larger sum in the most even split, found without any buses."""
    sums = {0}
    for number in numbers:
        sums |= {total + number for total in sums}
    return min(total for total in sums if 2 * total >= sum(numbers))
