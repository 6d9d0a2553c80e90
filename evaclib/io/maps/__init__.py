"""Maps: one reader a format, each of which returns the `RoadMap` of `links`."""
