"""Section 3.1: collecting the evacuees at the pickups, with partial lane reversal."""
