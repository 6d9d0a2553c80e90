"""What replays found: a `Sample` for each, and a `Replay` that sums them up."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from evaclib.io.wording import time_90, when
from evaclib.quantities import brief, counted
from evaclib.scenario import RoadId, Scenario
from evaclib.study.replay.drivers import RULE, Evacuation


class Passage(NamedTuple):
    """One vehicle on one road to a `junction` in SUMO, in steps. `lost` is the time beyond the model's.

    In a queue, `front` is the junction where the queue ends, and the `cause` is that junction's.
    """

    road: RoadId
    junction: str
    by_bus: bool
    exit: float
    lost: float
    front: str
    cause: str


@dataclass(frozen=True)
class Sample:
    """One replay. The clearance time is that of the last person who does reach a shelter."""

    clearance_time: float
    time_90: float | None  # when 90% of everyone is sheltered, if they ever are
    left: Mapping[tuple[str, str], int]  # by place and reason
    first_failure: str | None
    trips: Mapping[tuple[int, int], tuple[float, float]]  # when each bus's k-th trip left and was unloaded
    teleports: int = 0
    never_inserted: int = 0
    passages: Sequence[Passage] = ()

    @classmethod
    def of(cls, done: Evacuation) -> Sample:
        """Sum up an evacuation that has been played."""
        arrivals, left = sorted(done.sheltered), +done.world.left
        everyone = sum(people for _, people in arrivals) + left.total()
        first = " ".join(min(done.world.failures)[1:]) if done.world.failures else None
        end = arrivals[-1][0] if arrivals else 0
        return cls(end, time_90(arrivals, everyone), left, first, done.made)


@dataclass(frozen=True, repr=False)
class Replay:
    """A plan's promise, `planned`, beside what became of it in each of the `samples`. Times are in steps."""

    scenario: Scenario
    planned: float
    samples: tuple[Sample, ...]
    sumo: bool = False
    notes: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)  # SUMO's, for the first sample

    @property
    def clearance_times(self) -> list[float]:
        """When the last person who is sheltered at all arrives, in each sample."""
        return [sample.clearance_time for sample in self.samples]

    @property
    def times_90(self) -> list[float | None]:
        """When 90% of everyone is sheltered, in each sample; None if they never are."""
        return [sample.time_90 for sample in self.samples]

    @property
    def left(self) -> list[int]:
        """How many reach no shelter, in each sample."""
        return [sum(sample.left.values()) for sample in self.samples]

    @property
    def teleports(self) -> int:
        """The vehicles that SUMO had to lift out of a jam or a collision, in all samples."""
        return sum(sample.teleports for sample in self.samples)

    @property
    def never_inserted(self) -> int:
        """The vehicles that never found room on their first street, in all samples."""
        return sum(sample.never_inserted for sample in self.samples)

    @property
    def failed(self) -> int:
        """Both of those."""
        return self.teleports + self.never_inserted

    @property
    def first_failures(self) -> dict[str, int]:
        """In how many samples each pickup or shelter is the first to fail, and how."""
        return dict(Counter(x.first_failure for x in self.samples if x.first_failure).most_common())

    @property
    def reasons(self) -> dict[tuple[str, str], float]:
        """How many are left in a mean sample, by place and reason."""
        return self._mean([item for sample in self.samples for item in sample.left.items()])

    @property
    def passages(self) -> list[Passage]:
        """Every vehicle on every road in SUMO, in all samples."""
        return [passage for sample in self.samples for passage in sample.passages]

    @property
    def lost_by_cause(self) -> dict[str, float]:
        """The steps that all vehicles together lose in a mean sample in SUMO, by cause."""
        return self._mean([(x.cause, x.lost) for x in self.passages])

    @property
    def lost_by_road(self) -> dict[RoadId, float]:
        """The same, by road. Waiting to leave a place counts on the first road."""
        return self._mean([(x.road, x.lost) for x in self.passages])

    def _mean(self, items: Sequence[tuple[Any, float]]) -> dict[Any, float]:
        totals = defaultdict[Any, float](float)
        for key, amount in items:
            totals[key] += amount / len(self.samples)
        return {key: total for key, total in sorted(totals.items(), key=lambda x: -x[1]) if total > 0}

    @property
    def row(self) -> dict[str, str]:
        """The main figures, for a table: two clearance times, and how often and how many are left."""
        times = {"median": 50, "95th percentile": 95}
        row = {name: when(self.scenario, percentile(self.clearance_times, p)) for name, p in times.items()}
        share = sum(map(bool, self.left)) / len(self.samples)
        return row | {"leave people": f"{share:.0%}", "most left": f"{max(self.left):,}"}

    def to_dict(self) -> dict[str, Any]:
        """What `evaclib simulate --json` prints."""
        keys = ["planned", "clearance_times", "times_90", "left", "first_failures", "notes"]
        keys += ["teleports", "never_inserted", "lost_by_cause", "lost_by_road"] * self.sumo
        reasons = [{"place": place, "reason": why, "people": n} for (place, why), n in self.reasons.items()]
        return {key: getattr(self, key) for key in keys} | {"reasons": reasons}

    def __repr__(self) -> str:
        times_90 = [math.inf if time is None else time for time in self.times_90]
        planned, where = when(self.scenario, self.planned), " in SUMO" if self.sumo else ""
        count, bad = counted(len(self.samples), "replay"), sum(map(bool, self.left))
        lines = [
            f"The plan ends at {planned}. In {count}{where}:",
            f"  the last person is sheltered {self._spread(self.clearance_times)}",
            f"  90% are sheltered {self._spread(times_90)}",
            f"  people are left in {bad:,}, at worst {max(self.left):,}" if bad else "  nobody is left",
        ]
        for (place, why), people in list(self.reasons.items())[:5]:
            lines.append(f"    {place}: {brief(round(people, 1))} on average, because {why}")
        for what, samples in list(self.first_failures.items())[:3]:
            lines.append(f"  first to fail in {samples:,}: {what}")
        if self.sumo:
            lifted, waiting = self.teleports, self.never_inserted
            lines.append(f"  in all, {lifted:,} vehicles teleported, and {waiting:,} never set out")
        if lost := self.lost_by_cause:
            shares = ", ".join(f"{time / sum(lost.values()):.0%} {cause}" for cause, time in lost.items())
            lines.append(f"  of the time that vehicles lose: {shares}")
        return "\n".join([*lines, RULE, *self.notes])

    def _spread(self, times: Sequence[float]) -> str:
        low, middle, high, worst = (when(self.scenario, percentile(times, p)) for p in (5, 50, 95, 100))
        text = middle if middle == "never" else f"at {middle}"
        if min(times) == max(times):
            return text
        return f"{text} in the median (nine in ten from {low} to {high}; worst {worst})"


def percentile(values: Sequence[float], percent: int) -> float:
    """The least of the values that at least so many percent of them do not exceed."""
    return sorted(values)[max(0, -(-len(values) * percent // 100) - 1)]
