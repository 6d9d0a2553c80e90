"""The one search: a table of stages, which share one `Incumbent` and one clock.

Where every road takes whole steps, flows over time are exact (`on_flows`). On a map, or under a limit on
paths, plans come from the path problem (`on_paths`), and `bounds` says how good they are.
"""

from __future__ import annotations

from functools import partial

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.stages import Stage, run_stages
from evaclib.results import Flow
from evaclib.search import by_negotiation, on_flows
from evaclib.search.bounds import Bounds
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch
from evaclib.search.post_optimisation import hasten, simplify
from evaclib.search.unplanned import UNPLANNED, unplanned


def stages(incumbent: Incumbent) -> list[Stage]:
    """What a search does, in order."""
    model, settings, paths = incumbent.model, incumbent.settings, PathSearch(incumbent)
    bounds, alone = Bounds(incumbent), settings.method == UNPLANNED
    by_flows = on_flows.is_exact(model.network) and not alone
    by_paths = model.network.people > 0 and not alone and (settings.paths is not None or not by_flows)
    joint = by_paths and incumbent.joint
    first_assured = 0 if by_flows else 0.5  # a city may take all of a short limit to prepare
    negotiated = joint and by_negotiation.suits(paths)
    first_share = 0.9 if paths.many_sources else 0.2 if negotiated else 0.5
    trials_share = 0.6 if model.fleet.starts else 0.85
    return [
        Stage(bounds.on_the_people, 0.1, not by_flows or settings.partial),
        Stage(partial(unplanned, incumbent, paths), 1, alone),
        Stage(partial(on_flows.search, incumbent, paths), 0.4 if by_paths else 1, by_flows),
        Stage(paths.prepare, 1, by_paths),
        Stage(paths.collect_then_dispatch, 1, by_paths and not joint),
        Stage(
            paths.first_trial,
            first_share,
            joint,
            even_if_proven=model.scenario.rounded,
            assured=first_assured,
        ),
        Stage(bounds.on_the_plan, 0.8 if paths.many_sources else 0.25, joint and not by_flows),
        Stage(partial(by_negotiation.search, incumbent, paths), 0.9, negotiated),
        Stage(paths.further_trials, trials_share, joint),
        Stage(paths.intensify, 0.85, joint),
        Stage(paths.further_trials, 0.9, joint),
        Stage(partial(simplify, incumbent, paths), 0.85, joint, even_if_proven=True, assured=0.15),
        Stage(partial(by_negotiation.last_attempt, incumbent, paths), 0.95, negotiated),
        Stage(bounds.on_the_plan, 1, joint or (incumbent.joint and model.fleet.on_roads)),
        Stage(partial(hasten, incumbent), 1, incumbent.dispatcher is None, even_if_proven=True),
    ]


def search(incumbent: Incumbent, clock: Clock) -> None:
    """Run the stages. Each finishes a first plan even if time is up, and otherwise stops when it is."""
    clock.reserve(len(incumbent.model.network.roads) / tuning.ROADS_A_SECOND)

    def needed(stage: Stage) -> bool:
        return not incumbent.settled or (stage.even_if_proven and incumbent.best is not None)

    table = [stage for stage in stages(incumbent) if stage.applies]
    run_stages(table, clock, needed, assured=sum(stage.assured for stage in table))
    if incumbent.settings.partial and incumbent.best is None:  # to move nobody is a partial plan too
        incumbent.offer(incumbent.model.evaluate(Flow(), []), clock)
