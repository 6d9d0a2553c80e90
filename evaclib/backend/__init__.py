"""What the solvers stand on: OR-Tools' flows and integer programmes, shortest paths, and the clock."""
