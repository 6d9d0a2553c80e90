"""The tuned solvers' thresholds, each with its reason. None can make a plan invalid or a bound false.

They are read at each use, so a test can lower one to send a tiny instance down the path for large ones.
"""
