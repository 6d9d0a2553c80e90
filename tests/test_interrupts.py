"""One Ctrl-C ends a whole loop, and a lone plan still returns its best so far."""

import signal
from unittest.mock import Mock

import pytest
from IPython.core.interactiveshell import InteractiveShell

import evaclib as ev
from evaclib import planning
from evaclib.backend.clock import INTERRUPTED, Clock
from evaclib.coursework import Coursework

CASE = ev.load("example2")


@pytest.fixture
def solves(monkeypatch):
    """Counts the plans that are begun, and presses Ctrl-C once, during the first."""
    solve, before = planning.search, signal.signal(signal.SIGINT, signal.default_int_handler)

    def pressed(*given, **rules):
        if spy.call_count == 1:
            signal.raise_signal(signal.SIGINT)
        return solve(*given, **rules)

    monkeypatch.setattr(planning, "search", spy := Mock(side_effect=pressed))
    yield spy
    signal.signal(signal.SIGINT, before)


def test_a_lone_plan_returns_and_the_next_is_whole(solves):
    assert INTERRUPTED in ev.plan(CASE, "h4").notes
    assert INTERRUPTED not in ev.plan(CASE, "h4").notes


def helper(buses):
    return ev.plan(CASE, "h4", buses=buses)


def two_in_a_loop():
    for _ in range(2):
        helper(1)
        helper(2)


@pytest.mark.parametrize(
    "loop",
    [
        two_in_a_loop,
        lambda: [helper(n) for n in (1, 2)],
        lambda: list(map(helper, (1, 2))),
        lambda: [ev.fleet_curve(CASE, 3, method="h4") for _ in range(2)],
        lambda: ev.compare(CASE),
        lambda: ev.threshold(CASE, method="h4"),
        lambda: ev.fewest_buses(CASE, 6),
        lambda: Coursework(0).question(3),
    ],
)
def test_one_interrupt_ends_a_loop(solves, loop):
    with pytest.raises(KeyboardInterrupt):
        loop()
    assert solves.call_count == 1
    assert helper(2).clearance_time == 6


def test_a_while_loop_ends_when_it_comes_round(solves):
    with pytest.raises(KeyboardInterrupt):
        while solves.call_count < 5:
            helper(1)
    assert solves.call_count == 1


def test_a_curve_returns_the_sizes_so_far(solves):
    assert list(ev.fleet_curve(CASE, 3, method="h4")) == [1]


@pytest.mark.parametrize(("cell", "finished"), [("helper(1)\nhelper(2)", False), ("helper(1)", True)])
def test_stop_ends_its_cell_and_not_the_next(solves, cell, finished):
    shell = InteractiveShell.instance()
    shell.user_ns["helper"] = helper
    first, second = shell.run_cell(cell), shell.run_cell("helper(2)")
    InteractiveShell.clear_instance()
    assert (first.success, second.success, solves.call_count) == (finished, True, 2)


def test_an_excused_block_pauses_every_clock(monkeypatch):
    monkeypatch.setattr("evaclib.backend.clock._pauses", [])
    monkeypatch.setattr("evaclib.backend.clock.time", Mock(monotonic=(now := Mock(return_value=0))))
    clock = Clock(10)
    with Clock.excusing(3), Clock.excusing(4):
        now.return_value = 50
        assert clock.left == 7
    now.return_value = 52
    assert clock.left == 5
