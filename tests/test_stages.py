"""How a table of stages shares one budget."""

import pytest

from evaclib.backend.clock import Clock
from evaclib.backend.stages import Stage, run_stages


@pytest.mark.parametrize(("spent", "last"), [(10, 90), (80, 20), (500, 20)])
def test_a_stage_gets_its_assured_share_whatever_came_before(spent, last):
    given = []

    def spend(clock):
        given.append(clock.work)
        clock.spend(spent)

    run_stages([Stage(spend), Stage(spend, assured=0.2)], Clock(work=100), lambda _: True, assured=0.2)
    assert given == [80, last]


def test_an_interrupt_ends_an_assured_stage_too():
    clock, expired = Clock(100), []
    clock.stopped = True
    run_stages([Stage(lambda part: expired.append(part.expired), assured=0.5)], clock, lambda _: True, 0.5)
    assert expired == [True]
