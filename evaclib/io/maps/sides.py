"""On which side of the road a place drives, from rough outlines of the lands that keep left."""

from collections.abc import Sequence
from itertools import pairwise

from evaclib.io.maps.geometry import foot
from evaclib.scenario import Point

SIDES = ("left", "right")
# Each outline, as longitude and latitude in turn, follows the metres within which it may be wrong.
_KEEP_LEFT = {
    "Britain and Ireland": (5e3, "-12 51 -7 49 -2.2 49 -1.85 49.1 -2.1 49.9 1 50.6 2.5 52 1 61.5 -9 59"),
    "Malta": (0, "14 35.6 14.8 35.6 14.8 36.2 14 36.2"),
    "Cyprus": (0, "32 34.4 34.8 34.4 34.8 35.8 32 35.8"),
    "Japan": (0, "122.7 23.5 155 23.5 145.8 43.5 145.3 43.7 145.4 44.5 142 45.7 139 45 129.2 34.7 122.7 25"),
    "Hong Kong and Macau": (12e3, "113.52 22.1 114.5 22.1 114.45 22.56 114.1 22.54 113.53 22.22"),
    "South Asia": (
        50e3,
        "61.6 24 61.8 26.2 63.3 27 60.9 29.8 66.2 29.8 66.5 31 69.3 31.9 70 33.8 71.1 34.2 71.5 36.6 "
        "75.3 37 77.8 35.5 79.3 33 78.8 31.3 81.5 30.3 86 28 88.7 28 92 27.8 95.8 29.3 97.3 28 95.2 26.6 "
        "94.2 23.9 93.3 24 92.3 20.8 94.5 6 71 -2",
    ),
    "Thailand to New Zealand": (
        40e3,
        "97 8 98.6 10.2 99.5 11.9 98.3 15 98.7 16.5 97.4 18.5 98 19.7 100.1 20.4 101.2 19.5 101 17.6 "
        "102.7 17.9 103.8 18.4 104.8 17.4 104.8 16.4 105.6 15.7 105.2 14.3 103 14.3 102.4 13.5 102.9 11.6 "
        "103 8 117.2 7.5 119.4 5.3 119 4.2 127 5 140 0 160 -2 180 4 180 -22 172 -22 168 -12 162 -13 162 -24 "
        "180 -28 180 -55 94 -40 94.7 6.3",
    ),
    "Samoa, Tonga and their neighbours": (0, "-180 -15 -173 -15 -173 -8 -171.2 -8 -171.2 -16 -156 -16 "
                                             "-156 -50 -180 -50"),
    "Southern and eastern Africa": (
        50e3,
        "10 -17.3 18.5 -17.4 21 -18 23.3 -17.6 22 -16.3 22 -13 24 -13 24 -11 27 -11.8 29.6 -13.3 29.8 -12.2 "
        "28.5 -11.8 28.9 -8.5 30.7 -8.2 29.4 -4.5 30.8 -3 30.6 -1.1 29.6 -1.4 29.9 0.8 31.3 2.2 30.9 3.6 "
        "34 4.2 35.8 4.6 38.2 3.6 41.9 4 41 2.8 41 -0.9 43 -3 41.5 -16 35 -37 15 -37",
    ),
    "Mauritius and the Seychelles": (0, "56.5 -21 64 -21 64 -3 54 -3 54 -8 56.5 -8"),
    "Trinidad, Guyana and Suriname": (
        30e3,
        "-61.9 10 -60 8.5 -61.3 5.9 -60 5 -59.8 1.8 -58.8 1.2 -54.5 2.3 -54.4 4.2 -53.9 6 -60 12 -61.9 12",
    ),
    "Barbados to Grenada": (0, "-62.2 11.8 -59 11.8 -59 14.25 -62.2 14.25"),
    "Dominica": (0, "-61.7 15.1 -61 15.1 -61 15.7 -61.7 15.7"),
    "Antigua and its neighbours": (0, "-62.4 16.6 -61.5 16.6 -61.5 17.8 -62.9 17.45 -62.9 17.2"),
    "The Virgin Islands and Anguilla": (0, "-65.15 17.5 -64 17.5 -64 18.14 -62.8 18.14 -62.8 19 -65.15 19"),
    "Jamaica and the Cayman Islands": (0, "-82 19 -76 17 -76 19 -79.5 19.9 -82 19.9"),
    "The Bahamas, Turks and Caicos": (0, "-79.6 27.5 -79.6 24 -73.8 20.7 -70.5 20.7 -76 27.5"),
    "Bermuda": (0, "-65.2 32 -64.4 32 -64.4 32.6 -65.2 32.6"),
    "The South Atlantic": (0, "-62 -53 -30 -59 -4 -38 -4 -7 -16 -7 -62 -50"),
}  # fmt: skip


def side_at(point: Point) -> tuple[str, bool]:
    """The side, "left" or "right", and whether a border is so near that it is in doubt.

    >>> side_at((85.31, 27.1)), side_at((24.94, 60.17))
    (('left', False), ('right', False))
    """
    side, doubt = "right", False
    for margin, text in _KEEP_LEFT.values():
        numbers = list(map(float, text.split()))
        ring = tuple(zip(numbers[::2], numbers[1::2], strict=True))
        ring += ring[:1]
        if _encloses(ring, point):
            side = "left"
        doubt |= foot(point, ring).away < margin
    return side, doubt


def _encloses(ring: Sequence[Point], point: Point) -> bool:
    """Whether a ray from the point to the east crosses the ring an odd number of times."""
    x, y = point
    level = ((a, b) for a, b in pairwise(ring) if (a[1] > y) != (b[1] > y))
    return sum(x < x1 + (x2 - x1) * (y - y1) / (y2 - y1) for (x1, y1), (x2, y2) in level) % 2 == 1
