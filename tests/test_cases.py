"""Small inputs that once went wrong, in `cases/`, each with its right result."""

from pathlib import Path

import pytest

import evaclib as ev
from evaclib.errors import NoPlanError, NotFoundError

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.errors.EvacWarning")
CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("reversed-parallel-street", 12),
        ("maxheight", 2),
        ("no-left-turn", 2.4),
        ("bus-on-a-closing-road.yaml", 2),
        ("zone-dry-patch", 24),
    ],
)
def test_the_right_time(name, time):
    assert ev.plan(ev.load(CASES / name), work=1).clearance_time == pytest.approx(time, abs=0.01)


@pytest.mark.slow
def test_a_planted_flood_costs_little():
    town = ev.load(CASES / "planted-flood/scenario.json")
    known = ev.load_plan(CASES / "planted-flood/known.plan.json")
    plan = ev.plan(town, work=25)
    assert ev.check(town, known)
    assert plan.lower_bound <= known.clearance_time
    assert plan.clearance_time <= 1.1 * known.clearance_time


@pytest.mark.slow
def test_huge_counts_give_no_false_bound():
    """A raw bound above the plan's time would fail this test, by its `ContradictionWarning`."""
    small = ev.plan(ev.load(CASES / "huge-counts-divided.json"))
    huge = ev.plan(ev.load(CASES / "huge-counts.json"), seed=2, work=5)
    assert (small.clearance_time, small.optimal, huge.clearance_time) == (17, True, 17)


@pytest.mark.slow
def test_shelters_that_are_cut_off_are_the_cause():
    with pytest.raises(NoPlanError, match=r"no plan exists: only 1,600 of 4,000 people") as refusal:
        ev.plan(ev.load(CASES / "shelters-cut-off.yaml"), work=0)
    assert not isinstance(refusal.value, NotFoundError)


def test_nobody_gets_a_new_order_for_a_time_that_has_passed():
    before = ev.plan(ev.load(CASES / "again/before.json"), work=1)
    after = ev.plan(ev.load(CASES / "again/after.json"), after=before, at=3, work=1)
    new = [route for route in after.routes if route not in before.routes]
    assert sum(route.people for route in new) == 80
    assert min(route.first for route in new) == 4  # step 4 begins at time 3
