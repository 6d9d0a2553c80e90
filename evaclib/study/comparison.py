"""A student's methods against the heuristics of Section 3.2 and the optimum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas

from evaclib import show
from evaclib.buses.custom import Method
from evaclib.checker import InvalidPlanError, Verdict
from evaclib.errors import InputError
from evaclib.notebook.display import display
from evaclib.planning import plan
from evaclib.results import Plan, brief, counted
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

    def draw(self, name: str | None = None) -> Any:
        """One method's timetable with its faults; or your valid ones, the best heuristic's and the best."""
        if name is None:
            return show.gantts(self.scenario, {name: self.plans[name] for name in self._drawn})
        if name not in self.plans:
            raise InputError(f"{name} has no plan to draw; these have: {', '.join(self.plans)}")
        return show.gantt(self.scenario, self.plans[name], self.verdicts.get(name, Verdict()).faults)

    def __repr__(self) -> str:
        table = self.table.drop(columns="note").astype(object).fillna("-").to_string(index=False)
        rows = self.table[self.table.note != ""].itertuples()
        notes = [f"{row.method}: {self.verdicts.get(row.method, row.note)}" for row in rows]
        return "\n".join([self.summary, table, *notes])

    def _ipython_display_(self) -> None:
        display(self.summary, self.table if any(self.table.note) else self.table.drop(columns="note"))
        for name, verdict in self.verdicts.items():
            display(f"{name}: {verdict}", picture=self.draw(name))
        if not self.verdicts or len(self._drawn) > 2:
            display(picture=self.draw())


def compare(
    scenario: Scenario,
    *functions: Method,
    dispatch: str = "paper",
    buses: int | None = None,
    reversal: bool = True,
    time_limit: float | None = 30,
    seed: int = 0,
) -> Comparison:
    """Check your functions' plans, and rank them against H1 to H4 and the optimum, under one dispatch rule.

    `dispatch` is "paper" or "rolling": a function chooses trips, not arrivals. H1's order comes from `seed`,
    and H2 and H3 are read as in Table 2. If `time_limit` comes before a proof, the reference row is called
    "best found" and the gaps are to a lower bound. The limit does not stop your function; Ctrl-C does.
    A function that raises, or whose plan is not valid, gets a row that says why.
    """
    if dispatch not in ("paper", "rolling"):
        raise InputError(f"dispatch must be paper or rolling here, not {dispatch!r}")
    for function in functions:
        if not callable(function):
            raise InputError(f"compare takes functions, such as mine without brackets, not {function!r:.60}")
    best = plan(scenario, "auto", dispatch, buses, reversal, time_limit, seed)
    yours = named(functions, [*_RIVALS, "optimum", "best found"])
    plans, verdicts, notes = {}, {}, {}
    for name, method in (yours | _RIVALS).items():
        try:
            plans[name] = plan(scenario, method, dispatch, buses, reversal, time_limit, seed)
        except InvalidPlanError as error:
            plans[name], verdicts[name] = error.plan, error.verdict
            notes[name] = f"not valid: {explained(error)}"
        except (Exception, SystemExit) as error:
            notes[name] = f"no plan: {explained(error)}"
    reference = "optimum" if best.optimal else "best found"
    plans = {reference: best} | plans
    valid = {name: found for name, found in plans.items() if name not in verdicts}
    times = {name: found.clearance_time for name, found in valid.items()}
    bound = max(found.lower_bound for found in valid.values() if found.routes == best.routes)
    ranked = sorted(times, key=times.__getitem__)
    rows: list[dict[str, Any]] = [
        {
            "rank": 1 + sum(time < times[name] for time in times.values()),
            "method": name,
            "clearance_time": times[name],
            "gap_percent": round(100 * (1 - bound / times[name]), 1) if times[name] else 0.0,
            "note": "",
        }
        for name in ranked
    ]
    rows += [{"method": name, "note": note} for name, note in notes.items()]
    summary = f"With {counted(best.settings.buses or 0, 'bus', 'buses')} and the dispatch {dispatch}, " + (
        f"the optimum is {brief(bound)}, which is proven."
        if bound == times[ranked[0]]
        else f"the optimum is not proven: it lies from {brief(bound)} to {brief(times[ranked[0]])}, "
        "and the gaps are to the lower end."
    )
    drawn = [name for name in yours if name in valid] + [name for name in ranked if name in _RIVALS][:1]
    table = pandas.DataFrame(rows).convert_dtypes()
    return Comparison(scenario.with_buses(buses), table, plans, verdicts, summary, (*drawn, reference))
