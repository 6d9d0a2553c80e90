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
from evaclib.search import on_flows
from evaclib.search.bounds import Bounds
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch
from evaclib.search.post_optimisation import hasten, simplify
from evaclib.search.unplanned import UNPLANNED, unplanned


def stages(incumbent: Incumbent) -> tuple[list[Stage], list[Stage]]:
    """What a search does, in order; and what it then does with the best plan."""
    model, settings, paths = incumbent.model, incumbent.settings, PathSearch(incumbent)
    bounds, alone = Bounds(incumbent), settings.method == UNPLANNED
    by_flows = on_flows.is_exact(model.network) and not alone
    by_paths = model.network.people > 0 and not alone and (settings.paths is not None or not by_flows)
    joint = by_paths and incumbent.joint
    first_share = 0.9 if paths.many_sources else 0.5
    trials_share = 0.6 if model.fleet.starts else 0.85
    searching = [
        Stage(bounds.on_the_people, 0.1, not by_flows or settings.partial),
        Stage(partial(unplanned, incumbent, paths), 1, alone),
        Stage(partial(on_flows.search, incumbent, paths), 0.4 if by_paths else 1, by_flows),
        Stage(paths.prepare, 1, by_paths),
        Stage(paths.collect_then_dispatch, 1, by_paths and not joint),
        Stage(paths.first_trial, first_share, joint, even_if_proven=model.scenario.rounded),
        Stage(bounds.on_the_plan, 0.8 if paths.many_sources else 0.25, joint and not by_flows),
        Stage(paths.further_trials, trials_share, joint),
        Stage(paths.until_a_plan, 0.9, joint),
        Stage(paths.intensify, 0.85, joint),
    ]
    return searching, [
        Stage(partial(simplify, incumbent, paths), 0.85, joint, even_if_proven=True),
        Stage(bounds.on_the_plan, 1, joint or (incumbent.joint and model.fleet.on_roads)),
        Stage(partial(hasten, incumbent), 1, incumbent.dispatcher is None, even_if_proven=True),
    ]


def search(incumbent: Incumbent, clock: Clock) -> None:
    """Run the stages. Each finishes a first plan even if time is up, and otherwise stops when it is."""
    clock.reserve(len(incumbent.model.network.roads) / tuning.ROADS_A_SECOND)

    def needed(stage: Stage) -> bool:
        return not incumbent.settled or (stage.even_if_proven and incumbent.best is not None)

    searching, finishing = stages(incumbent)
    if finishing[0].applies:  # a tenth is kept for `simplify`
        work = clock.part(0.1).work
        run_stages(searching, clock.part(0.9), needed)
        clock.restore(work)
    else:
        run_stages(searching, clock, needed)
    run_stages(finishing, clock, needed)
    if incumbent.settings.partial and incumbent.best is None:  # to move nobody is a partial plan too
        incumbent.offer(incumbent.model.evaluate(Flow(), []), clock)
