"""A search is a table of stages, which take turns on one budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from evaclib.backend.clock import Clock


class Stage(NamedTuple):
    """If it `applies`, it `runs` on this `share` of what is then left of the budget."""

    runs: Callable[[Clock], object]
    share: float = 1
    applies: bool = True
    even_if_proven: bool = False  # it may still make the best plan simpler, or its people safe sooner
    assured: float = 0  # the share of the whole budget that is left for it, whatever came before


def run_stages(
    stages: Iterable[Stage], clock: Clock, needed: Callable[[Stage], bool], assured: float = 0
) -> None:
    """Run those that apply, and are still `needed` when their turn comes. Together they are `assured` of so
    much of the budget."""
    for stage in (stage for stage in stages if stage.applies):
        assured -= stage.assured
        if needed(stage):
            if stage.assured:
                clock.restore(stage.assured)
            stage.runs(clock.part(stage.share, keeping=assured))
