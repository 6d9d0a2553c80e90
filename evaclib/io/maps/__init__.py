"""Maps: one reader a format, each of which returns the `RoadMap` of `links`.

The modules that import NumPy at the top are themselves imported only when a scenario needs them.
"""
