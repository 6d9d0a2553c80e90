"""The largest inputs that evaclib accepts. `data/README.md` states them for users."""

PEOPLE = 10**10  # evacuees in one scenario
ROADS = 1_000_000
PLACES = 2_000  # rows in each of the sources, pickups, shelters and depots
BUSES = 100_000
BUSLOADS = 200_000  # in a plan; collecting people at the pickups has no such limit
ROAD_TIME = 10**6  # steps along one road
BUS_TIME = 10**15
EXPANDED_ARCS = 30_000_000  # roads times steps, in a time-expanded network
