"""A student's methods against the heuristics of Section 3.2 and the optimum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas

from evaclib import show
from evaclib.backend import interrupts
from evaclib.buses.custom import Function
from evaclib.checker import InvalidPlanError, Verdict
from evaclib.errors import InputError
from evaclib.notebook.display import display
from evaclib.notebook.tables import Table
from evaclib.planning import plan
from evaclib.planning.methods import DEFAULT, METHODS
from evaclib.quantities import brief, counted
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study.attempts import explained, named
from evaclib.study.measures import Measure, judged

_RIVALS = {"H1": "h1-listed", "H2": "h2", "H3": "h3", "H4": "h4"}  # as in Table 2
_RULES = {
    "paper": 'buses that wait until everyone is collected (the dispatch "paper")',
    "rolling": 'buses that leave once their passengers are there (the dispatch "rolling")',
}
_COLUMNS = ("rank", "method", "clearance_time", "gap_percent", "own_bound", "note")
_GAP = " The gap_percent is (time − lower bound) ÷ time: at most this much of a plan's time can be saved."


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. As the last line of a notebook cell, it shows its table and timetables.

    `table` is a pandas frame with a row for each method, best first; one without a valid plan has no rank.
    Its `gap_percent` is (time − lower bound) ÷ time, and `own_bound` what a method returned with its trips.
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
        """The table, with its column of notes only if there are any."""
        return self.table if any(self.table.note) else self.table.drop(columns="note")

    def latex(self) -> str:
        """The `ranking` as a LaTeX `tabular`, which needs no package."""
        return Table.of(self.ranking).latex()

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
        display(self.summary + _GAP * ("gap_percent" in self.table), self.ranking)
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
    measure: str | Callable[[Plan], float] = "clearance",
) -> Comparison:
    """Check your functions' plans, and rank them against H1 to H4 and the optimum, under one dispatch rule.

    A function that raises, or whose plan is not valid, gets a row that says why. The heuristics are read as
    in Table 2, so H1 does not shuffle. The summary names any that cannot serve the scenario.

    Args:
        scenario, buses, reversal, paths: As in `plan`.
        functions: Your methods, as in `plan`. One may return `trips, bound` with a lower bound on the
            clearance time, or `trips, {"mean": bound}` with one on another measure, by its name.
        dispatch: "paper" or "rolling": a function chooses trips, not arrivals.
        time_limit: If it comes before a proof, the reference row is called "best found" and the gaps are
            to a lower bound. It does not stop your function; Ctrl-C does.
        seed: For the search.
        measure: What to rank by: "clearance", "mean" (the mean time to shelter), "90%" (when nine in ten
            are there), or a function from a `Plan` to a number, of which less is better.

    >>> import evaclib as ev
    >>> ev.compare(ev.load("example2"), buses=2).summary
    'With 2 buses, the optimum is 5, which is proven.'
    """
    if dispatch not in ("paper", "rolling"):
        raise InputError(f"dispatch must be paper or rolling here, not {dispatch!r}")
    for function in functions:
        if not callable(function):
            raise InputError(f"compare takes functions, such as mine without brackets, not {function!r:.60}")
    ranks_by = Measure.of(measure, _COLUMNS)
    settings: dict[str, Any] = {"dispatch": dispatch, "buses": buses, "reversal": reversal}
    settings |= {"time_limit": time_limit, "seed": seed, "paths": paths}
    best = plan(scenario, DEFAULT, **settings)
    reference = "optimum" if best.optimal else "best found"
    reference += "" if measure == "clearance" else " for clearance"
    rivals = {name: one for name, one in _RIVALS.items() if scenario.features <= METHODS[one].features}
    yours = named(functions, [*_RIVALS, "optimum", "best found"])
    plans, verdicts, notes, claims = {reference: best}, {}, {}, {}
    for name, method in (yours | rivals).items():
        try:
            plans[name], claims[name] = ranks_by.plan(scenario, method, **settings)
        except InvalidPlanError as error:
            plans[name], verdicts[name] = error.plan, error.verdict
            notes[name] = f"not valid: {explained(error)}"
        except (Exception, SystemExit) as error:
            notes[name] = f"no plan: {explained(error)}"
    valid = {name: found for name, found in plans.items() if name not in verdicts}
    values = {name: ranks_by(found) for name, found in valid.items()}
    alike = {name: found for name, found in valid.items() if found.routes == best.routes}
    bound = max(found.lower_bound for name, found in alike.items() if name not in yours)  # proofs, not claims
    ranked, rows = sorted(values, key=values.__getitem__), []
    for name in ranked:
        time, rank = valid[name].clearance_time, 1 + sum(other < values[name] for other in values.values())
        row = {"rank": rank, "method": name, ranks_by.column: values[name], "clearance_time": time}
        if measure == "clearance":
            row["gap_percent"] = round(100 * (1 - bound / time), 1) if time else 0.0
        if any(claim is not None for claim in claims.values()):
            row["own_bound"] = claims.get(name)
        peers = {peer: values[peer] for peer in valid if valid[peer].routes == valid[name].routes}
        rows.append(row | {"note": judged(claims.get(name), values[name], peers)})
    rows += [{"method": name, "note": note} for name, note in notes.items()]
    summary = _optimum(best, bound, min(found.clearance_time for found in alike.values()))
    if measure != "clearance":
        summary = f"Ranked by {ranks_by.column}. {summary.replace('the optimum', 'the least clearance time')}"
    if len(alike) < len(valid):  # on a map, each plan keeps lanes for its own buses
        summary += f" That holds for the arrivals of the row {reference}; other rows have their own."
    if skipped := [name for name in _RIVALS if name not in rivals]:
        needs = " or ".join(sorted(scenario.features - METHODS[_RIVALS[skipped[0]]].features))
        summary += f" Left out, since they cannot serve {needs}: {', '.join(skipped)}."
    drawn = [name for name in yours if name in valid] + [name for name in ranked if name in _RIVALS][:1]
    table = pandas.DataFrame(rows).convert_dtypes()
    return Comparison(scenario.with_buses(buses), table, plans, verdicts, summary, (*drawn, reference))


def _optimum(best: Plan, bound: float, least: float) -> str:
    """What is known of the optimum, and for which plans."""
    given = counted(best.settings.buses or 0, "bus", "buses")
    if best.scope:
        rule = _RULES[best.settings.dispatch or "paper"]
        given += ", " + best.scope.replace(f"the dispatch {best.settings.dispatch}", rule)
    if bound == least:
        return f"With {given}, the optimum is {brief(bound)}, which is proven."
    lies = f"it lies from {brief(bound)} to {brief(least)}, and the gaps are to the lower end"
    return f"With {given}, the optimum is not proven: {lies}."
