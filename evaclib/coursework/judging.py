"""Judges of answers. Each returns a hint that does not give the answer away, or "" if it is right."""

import sys
from collections.abc import Mapping, Sequence
from numbers import Real
from types import FrameType
from typing import Any

import numpy as np

from evaclib.errors import InputError
from evaclib.planning import plan
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.scenario import Scenario
from evaclib.study.attempts import explained

Slips = Mapping[str, Sequence[Span | None]]  # a hint, and the numbers that its common mistake changes
_SOLVERS = ("evaclib.buses.branching", "evaclib.buses.model", "evaclib.auto.", "evaclib.paths.")


class NotAttempted(Exception):
    """The answer is a function that is still a stub."""


def numbers(answer: Any, right: Mapping[str, float], advice: str, slips: Slips) -> str:
    """A list of numbers, one for each label of `right`."""
    answer = answer.tolist() if isinstance(answer, np.ndarray) else answer
    if not isinstance(answer, list | tuple) or len(answer) != len(right) or not all(map(_number, answer)):
        return f"Give a list of numbers, one for each of these: {'; '.join(right)}."
    wrong = {k: label for k, label in enumerate(right) if float(answer[k]) != right[label]}
    if not wrong:
        return ""
    likely = [hint for hint, values in slips.items() if any(answer[k] == values[k] for k in wrong)]
    return f"Look again at {'; '.join(wrong.values())}. {(likely or [advice])[0]}"


def best_trips(answer: Any, scenario: Scenario, optimum: float) -> str:
    """A clearance time, and trips that are valid, end then, and cannot be beaten."""
    if not isinstance(answer, list | tuple) or len(answer) != 2 or not _number(answer[0]):
        return "Give a pair: the clearance time, and a list of trips for each bus."
    if not isinstance(answer[1], list | tuple):
        example = '[[("y1", "z2"), ("y2", "z1")], [("y1", "z1")]]'
        return f"Give the trips as a list for each bus, such as {example}."
    time = plan(scenario, lambda _: answer[1]).clearance_time
    if time > optimum:
        return "These trips are valid, but others end sooner. A bus's last trip needs no drive back."
    return "" if float(answer[0]) == time else "The trips are optimal. Add up the drives of each bus again."


def paradox(answer: Any, times: Sequence[int]) -> str:
    """A bus problem on which H4 takes these times with one bus and with two."""
    if not isinstance(answer, Scenario) or answer.sources or answer.evacuees > 100:
        return "Give a scenario made by bus_scenario, with at most 100 busloads."
    one, two = (plan(answer, "h4", buses=n).clearance_time for n in (1, 2))
    if [one, two] == list(times):
        return ""
    return f"On your instance H4 takes {one} and {two}. " + (
        "That is the paradox. What happens to both if you scale every drive, or move the depot further away?"
        if two > one
        else "Let the second bus take the last place in a shelter that another pickup needs more."
    )


def heuristic(answer: Any, trials: Sequence[tuple[Scenario, float]]) -> str:
    """A function that ends sooner than the given time on each scenario, and calls no exact method."""
    if not callable(answer):
        return "Give the function itself, without brackets."
    called: set[str] = set()

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call":
            called.add(frame.f_globals.get("__name__", ""))

    def watched(problem: BusProblem) -> Any:
        before = sys.getprofile()
        sys.setprofile(watch)
        try:
            if (tours := answer(problem)) is None:
                raise NotAttempted
            tours = [*tours] if hasattr(tours, "__next__") else tours  # a generator works when it is read
        finally:
            sys.setprofile(before)
        if any(name.startswith(_SOLVERS) for name in called):
            raise InputError("it calls one of the library's solvers, and the search must be your own")
        return tours

    beaten = 0
    for k, (scenario, time) in enumerate(trials):
        try:
            beaten += plan(scenario, watched).clearance_time < time
        except (Exception, SystemExit) as error:
            if isinstance(error, NotAttempted) and k == 0:
                raise
            why = "it returns None" if isinstance(error, NotAttempted) else explained(error)
            return f"Your function fails on trials[{k}]: {why}."
    if beaten == len(trials):
        return ""
    return (
        f"Its plans are valid, and win on {beaten} of the {len(trials)} trials. "
        "Start from a good plan: which small changes could relieve the bus that finishes last?"
    )


def _number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < float("inf")
