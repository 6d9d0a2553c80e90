"""What the checker answers."""

from __future__ import annotations

from dataclasses import dataclass

from evaclib.errors import EvacError
from evaclib.quantities import counted
from evaclib.results import Plan


@dataclass(frozen=True)
class Fault:
    """One broken rule. `route`, `bus` and `trip` count from 0, and `place` or `road` says where, if known."""

    rule: int
    message: str
    bus: int | None = None
    trip: int | None = None
    place: str | None = None
    road: str | None = None
    since: int = 1  # the first format of plan that must keep this rule
    route: int | None = None

    def __str__(self) -> str:
        return f"rule {self.rule}: {self.message}"


@dataclass(frozen=True, repr=False)
class Verdict:
    """The checker's answer: true if the plan is valid, and otherwise its `faults` say why not.

    `excused` holds what would be faults in format 3. `left` counts the people whom the plan says it leaves.
    """

    faults: tuple[Fault, ...] = ()
    excused: tuple[Fault, ...] = ()
    left: int = 0

    def __bool__(self) -> bool:
        return not self.faults

    def __repr__(self) -> str:
        if not self.faults and self.left:
            return f"The plan is valid, but leaves {counted(self.left, 'person', 'people')} behind."
        if not self.faults:
            return "The plan is valid."
        more = [f"and {len(self.faults) - 20:,} more"] if len(self.faults) > 20 else []
        return "\n  ".join(["The plan is not valid:", *map(str, self.faults[:20]), *more])


class InvalidPlanError(EvacError):
    """A method's trips break the rules. It carries the `plan` and the `verdict`, to draw them."""

    def __init__(self, plan: Plan, verdict: Verdict) -> None:
        super().__init__(plan, verdict)
        self.plan, self.verdict = plan, verdict

    def __str__(self) -> str:
        return repr(self.verdict)
