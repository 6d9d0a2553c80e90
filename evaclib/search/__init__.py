"""The one search: a table of stages, which share one `Incumbent` and one clock.

Where every road takes whole steps, flows over time are exact (`on_flows`). On a map, or under a limit on
paths, plans come from the path problem (`on_paths`), and `bounds` says how good they are.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.results import Flow
from evaclib.search import on_flows, post_optimisation
from evaclib.search.bounds import Bounds
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch
from evaclib.search.unplanned import UNPLANNED, unplanned


class Stage(NamedTuple):
    """If it `applies`, it `runs` on this `share` of what is then left of the budget."""

    runs: Callable[[Clock], object]
    share: float
    applies: bool
    tidies: bool = False  # it runs even once the best plan is proven


def stages(incumbent: Incumbent) -> list[Stage]:
    """What a search does, in order."""
    settings, paths = incumbent.settings, PathSearch(incumbent)
    bounds, alone = Bounds(incumbent, paths), settings.method == UNPLANNED
    by_flows = on_flows.is_exact(incumbent.model.network) and not alone
    by_paths = not alone and incumbent.model.network.people > 0 and not (by_flows and settings.paths is None)
    joint = by_paths and incumbent.joint
    return [
        Stage(bounds.on_the_people, 0.1, not by_flows or settings.partial),
        Stage(lambda clock: unplanned(incumbent, paths, clock), 1, alone),
        Stage(lambda clock: on_flows.search(incumbent, paths, clock), 0.4 if by_paths else 1, by_flows),
        Stage(paths.collect_then_dispatch, 1, by_paths and not joint),
        Stage(
            paths.first_trial,
            0.85 if paths.many_sources else 0.5,
            joint,
            tidies=incumbent.model.scenario.rounded,
        ),
        Stage(bounds.on_the_plan, 0.25, joint and not by_flows),
        Stage(paths.further_trials, 0.6, joint and not paths.many_trips),
        Stage(paths.intensify, 0.85, joint),
        Stage(lambda clock: post_optimisation.simplify(incumbent, paths, clock), 0.7, joint, tidies=True),
        Stage(bounds.on_the_plan, 1, joint or incumbent.joint and incumbent.model.fleet.on_roads),
        Stage(
            lambda clock: post_optimisation.hasten(incumbent, clock), 1, not incumbent.dispatcher, tidies=True
        ),
    ]


def search(incumbent: Incumbent, clock: Clock) -> None:
    """Run the stages. Each finishes a first plan even if time is up, and otherwise stops when it is."""
    clock.reserve(len(incumbent.model.network.roads) / tuning.ROADS_A_SECOND)
    for stage in stages(incumbent):
        if stage.applies and (not incumbent.settled or (stage.tidies and incumbent.best)):
            stage.runs(clock.part(stage.share))
    if incumbent.settings.partial and incumbent.best is None:  # to move nobody is a partial plan too
        incumbent.offer(incumbent.model.evaluate(Flow(), []), clock)
