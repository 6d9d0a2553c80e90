"""Questions that take many plans: fleet size, bottlenecks, comparisons, sweeps and replays."""
