"""A student's methods against the heuristics of Section 3.2 and the optimum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas

from evaclib import show
from evaclib.backend import interrupts
from evaclib.buses.custom import Function
from evaclib.checker import InvalidPlanError, Verdict
from evaclib.errors import InputError
from evaclib.notebook.display import display
from evaclib.planning import plan
from evaclib.planning.methods import DEFAULT, METHODS
from evaclib.quantities import brief, counted
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study.attempts import explained, named

_RIVALS = {"H1": "h1", "H2": "h2", "H3": "h3", "H4": "h4"}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. As the last line of a notebook cell, it shows its table and timetables.

    `table` is a pandas frame with a row for each method, best first; one without a valid plan has no rank.
    `plans` holds every plan by name, valid or not, and `verdicts` the faults of those that are not.
    """

    scenario: Scenario
    table: Any
    plans: dict[str, Plan]
    verdicts: dict[str, Verdict]
    summary: str
    _drawn: tuple[str, ...]

    @property
    def ranking(self) -> Any:
        """The table, with its column of notes only if something went wrong."""
        return self.table if any(self.table.note) else self.table.drop(columns="note")

    def draw(self, name: str | None = None, rival: str | None = None) -> Any:
        """The timetable of the method `name`, with its faults; by default the first that has any.

        If none has, yours are drawn beside the best plan and a `rival`: by default the best heuristic.
        """
        name = name or next(iter(self.verdicts), None)
        for absent in {name, rival} - {None, *self.plans}:
            raise InputError(f"{absent} has no plan to draw; these have: {', '.join(self.plans)}")
        if name is None:
            return self._valid(rival)
        return show.gantt(self.scenario, self.plans[name], self.verdicts.get(name, Verdict()).faults)

    def _valid(self, rival: str | None = None) -> Any:
        names = [rival if rival and name in _RIVALS else name for name in self._drawn]
        return show.gantts(self.scenario, {name: self.plans[name] for name in names})

    def __repr__(self) -> str:
        table = self.table.drop(columns="note").astype("string").fillna("-").to_string(index=False)
        rows = self.table[self.table.note != ""].itertuples()
        notes = [f"{row.method}: {self.verdicts.get(row.method, row.note)}" for row in rows]
        return "\n".join([self.summary, table, *notes])

    def _ipython_display_(self) -> None:
        display(self.summary, self.ranking)
        for name, verdict in self.verdicts.items():
            display(f"{name}: {verdict}", picture=self.draw(name))
        if not self.verdicts or len(self._drawn) > 2:
            display(picture=self._valid())


@interrupts.strict()
def compare(
    scenario: Scenario,
    *functions: Function,
    dispatch: str = "paper",
    buses: int | None = None,
    reversal: bool = True,
    time_limit: float | None = 30,
    seed: int = 0,
    paths: int | str | None = None,
) -> Comparison:
    """Check your functions' plans, and rank them against H1 to H4 and the optimum, under one dispatch rule.

    A function that raises, or whose plan is not valid, gets a row that says why. H2 and H3 are read as in
    Table 2. The summary names any heuristic that is left out because it cannot serve the scenario.

    Args:
        scenario, buses, reversal, paths: As in `plan`.
        functions: Your methods, as in `plan`.
        dispatch: "paper" or "rolling": a function chooses trips, not arrivals.
        time_limit: If it comes before a proof, the reference row is called "best found" and the gaps are
            to a lower bound. It does not stop your function; Ctrl-C does.
        seed: For H1's order, and the search.

    >>> import evaclib as ev
    >>> ev.compare(ev.load("example2"), buses=2).summary
    'With 2 buses and the dispatch paper, the optimum is 5, which is proven.'
    """
    if dispatch not in ("paper", "rolling"):
        raise InputError(f"dispatch must be paper or rolling here, not {dispatch!r}")
    for function in functions:
        if not callable(function):
            raise InputError(f"compare takes functions, such as mine without brackets, not {function!r:.60}")
    best = plan(scenario, DEFAULT, dispatch, buses, reversal, time_limit, seed, paths)
    rivals = {name: one for name, one in _RIVALS.items() if scenario.features <= METHODS[one].features}
    yours = named(functions, [*_RIVALS, "optimum", "best found"])
    plans, verdicts, notes = {}, {}, {}
    for name, method in (yours | rivals).items():
        try:
            plans[name] = plan(scenario, method, dispatch, buses, reversal, time_limit, seed, paths)
        except InvalidPlanError as error:
            plans[name], verdicts[name] = error.plan, error.verdict
            notes[name] = f"not valid: {explained(error)}"
        except (Exception, SystemExit) as error:
            notes[name] = f"no plan: {explained(error)}"
    reference = "optimum" if best.optimal else "best found"
    plans = {reference: best} | plans
    valid = {name: found for name, found in plans.items() if name not in verdicts}
    times = {name: found.clearance_time for name, found in valid.items()}
    alike = [found for found in valid.values() if found.routes == best.routes]
    bound, least = max(x.lower_bound for x in alike), min(x.clearance_time for x in alike)
    ranked = sorted(times, key=times.__getitem__)
    rows = [_row(name, times, bound) for name in ranked]
    rows += [{"method": name, "note": note} for name, note in notes.items()]
    summary = _optimum(best, bound, least)
    if len(alike) < len(valid):  # on a map, each plan keeps lanes for its own buses
        summary += f" That holds for the arrivals of the row {reference}; other rows have their own."
    if skipped := [name for name in _RIVALS if name not in rivals]:
        needs = " or ".join(sorted(scenario.features - METHODS[_RIVALS[skipped[0]]].features))
        summary += f" Left out, since they cannot serve {needs}: {', '.join(skipped)}."
    drawn = [name for name in yours if name in valid] + [name for name in ranked if name in _RIVALS][:1]
    table = pandas.DataFrame(rows).convert_dtypes()
    return Comparison(scenario.with_buses(buses), table, plans, verdicts, summary, (*drawn, reference))


def _row(name: str, times: dict[str, float], bound: float) -> dict[str, Any]:
    time = times[name]
    rank = 1 + sum(other < time for other in times.values())
    gap = round(100 * (1 - bound / time), 1) if time else 0.0
    return {"rank": rank, "method": name, "clearance_time": time, "gap_percent": gap, "note": ""}


def _optimum(best: Plan, bound: float, least: float) -> str:
    """What is known of the optimum, and for which plans."""
    fleet = counted(best.settings.buses or 0, "bus", "buses")
    given = f"{fleet}, {best.scope}" if best.scope else f"{fleet} and the dispatch {best.settings.dispatch}"
    if bound == least:
        return f"With {given}, the optimum is {brief(bound)}, which is proven."
    lies = f"it lies from {brief(bound)} to {brief(least)}, and the gaps are to the lower end"
    return f"With {given}, the optimum is not proven: {lies}."
