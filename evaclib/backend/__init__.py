"""What the solvers stand on: OR-Tools' flows and programmes, shortest paths, the clock and thresholds."""
