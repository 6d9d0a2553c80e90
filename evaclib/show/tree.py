"""The search tree of the branch and bound (Section 3.2)."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from evaclib.buses.branching import Visit
from evaclib.quantities import brief
from evaclib.show import style

NODES, LEVELS = 40, 8
_FATES: dict[str, dict[str, Any]] = {
    "branched": {"facecolor": "#CFE6F5", "edgecolor": style.BLUE},
    "pruned": {"facecolor": "white", "edgecolor": style.GREY, "linestyle": "--"},
    "plan": {"facecolor": "#C5EBDD", "edgecolor": style.GREEN, "linewidth": 2.4},
}


def search_tree(visits: Sequence[Visit], ax: Axes | None = None) -> Axes:
    """A box for each node, with its move and bound: the root on the left, and later nodes further down.

    Of the first `NODES` nodes, it draws those in the first `LEVELS` levels.
    """
    spots: dict[int, tuple[int, int]] = {}
    rows = 0
    for k, visit in enumerate(visits[:NODES]):
        if visit.parent is None:
            spots[k] = 0, 0
        elif visit.parent in spots and spots[visit.parent][0] + 1 < LEVELS:
            rows += visit.parent != k - 1  # a first child stays on its parent's row
            spots[k] = spots[visit.parent][0] + 1, rows
    levels = 1 + max((x for x, _ in spots.values()), default=0)
    ax = ax or style.panels(1, max(5, 1.25 * levels), 0.9 + 0.43 * rows)[0]
    ax.set(xlim=(-0.5, levels - 0.5), ylim=(rows + 0.5, -0.5))
    ax.set_axis_off()
    for k, (x, y) in spots.items():
        parent, move, bound, fate = visits[k]
        if parent is not None:
            a, b = spots[parent]
            ax.plot([a, a, x], [b, y, y], color=style.GREY, linewidth=0.9)
        value = "no plan" if bound == math.inf else f"{'=' if fate == 'plan' else '≥'} {brief(float(bound))}"
        label, box = f"{style.literal(move, 17)}\n{value}", {"boxstyle": "round,pad=0.25", **_FATES[fate]}
        ax.text(x, y, label, ha="center", va="center", fontsize=style.FONT_SIZE - 1.5, bbox=box)
    style.legend(ax, {fate.replace("plan", "a better plan"): Patch(**look) for fate, look in _FATES.items()})
    return style.finish(ax)
