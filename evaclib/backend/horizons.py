"""The search over the horizon, which serves flows over time and the buses' bounds."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass

ENDLESS = sys.maxsize


@dataclass
class HorizonSearch:
    """Names horizons from `low` on and below `high`, until the two meet at the least that is long enough.

    Whoever finds one long enough lowers `high` to it. Any other counts as too short, and what it has taught
    may raise `low` further. Short horizons are the cheapest to try, so each is only a `stride` above `low`,
    and never past halfway. While there is no `high`, each is twice the last.

    >>> search = HorizonSearch(10, 100)
    >>> for horizon in search:
    ...     if horizon >= 17:
    ...         search.high = horizon
    >>> search.low
    17
    """

    low: int
    high: int = ENDLESS
    stride: int = 0
    gallops: bool = True  # whether the stride grows with each horizon that is too short

    def __iter__(self) -> Iterator[int]:
        while self.low < self.high:
            yield (horizon := min(self.low + self.stride, (self.low + self.high) // 2))
            if horizon < self.high:
                self.low = max(self.low, horizon + 1)
                if self.gallops:
                    self.stride = horizon - 1 if self.high == ENDLESS else 4 * self.stride + 1


def worth_asking(bound: int, time: int, asked: int, exact_bound: bool) -> list[int]:
    """Horizons between a bound and a plan, for an exact programme that may be too large or have no answer.

    The first is preferred, and each later one makes a smaller programme. A bound on exact times is often the
    answer, so the first few questions are about that. Later ones take turns: just below the plan, which ends
    the search, and halfway, which limits their number.
    """
    if exact_bound and asked < 3:
        return [bound]
    top = (bound + time - 1) // 2 if asked % 2 else time - 1
    nearer = [bound + (top - bound) // divisor for divisor in (1, 2, 4, 16, 64)]
    return list(dict.fromkeys([*nearer, bound]))
