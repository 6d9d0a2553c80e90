"""What the paper prints. These values are compared against, and never computed from."""

# Table 1, by fleet size: the duration without and with split delivery, and their ratio.
TABLE_1 = {
    1: ("26τ", "16τ + 2ε", 1.625),
    2: ("16τ", "6τ + ε", 2.67),
    3: ("6τ", "6τ", 1),
    4: ("6τ", "6τ", 1),
}

# Table 2, by heuristic and fleet size: the duration, and the drives of each bus.
_NEAR, _FAR = ["τ1 + τ12", "τ1 + τ12", "τ2 + τ22"], ["τ2 + τ21", "τ1 + τ11", "τ1 + τ12"]
_H1_AND_H4 = {
    1: (8, ["τ1 + 3τ12 + 2τ22"]),
    2: (6, ["τ1 + τ12 + 2τ22", "τ1 + τ12"]),
    3: (5, _NEAR),
    4: (5, _NEAR),
}
TABLE_2 = {
    "H1": _H1_AND_H4,
    "H2": {
        1: (18, ["τ2 + τ21 + 3τ11 + τ12"]),
        2: (8, ["τ2 + τ21", "τ1 + 2τ11 + τ12"]),
        3: (8, _FAR),
        4: (8, _FAR),
    },
    "H3": {
        1: (16, ["τ1 + 2τ12 + τ11 + 2τ21"]),
        2: (8, ["τ2 + τ21", "τ1 + 2τ12 + τ11"]),
        3: (8, _FAR),
        4: (8, _FAR),
    },
    "H4": _H1_AND_H4,
}
EXAMPLE_2_THRESHOLD = 3

# Example 3. Each pair is (without, with) lane reversal.
EXAMPLE_3_COLLECTION = (4, 2)
EXAMPLE_3_RATES = (1, 2)  # people a step, on each of these paths
EXAMPLE_3_PATHS = (("s", "v1", "y1"), ("s", "v1", "y2"), ("s", "v2", "y1"))
EXAMPLE_3_COLLECTED = {"y1": 8, "y2": 4}
EXAMPLE_3_CLEARANCE = {1: (41, 39), 12: (7, 5)}
EXAMPLE_3_THRESHOLD = 12
