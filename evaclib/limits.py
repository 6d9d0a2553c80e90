"""The largest inputs that evaclib accepts. `data/README.md` states them for users."""

PEOPLE = 10**10  # evacuees in one scenario
ROADS = 1_000_000
PLACES = 2_000  # rows in each of the sources, pickups, shelters and depots
PAIRS = 250_000  # pickups times shelters, in a plan
BUSES = 100_000
BUSLOADS = 200_000  # in a plan; collecting people at the pickups has no such limit
ROAD_TIME = 10**6  # steps along one road
BUS_TIME = 10**15
EXPANDED_ARCS = 30_000_000  # roads times steps, in a time-expanded network
FILE_BYTES = 50_000_000  # a table or a TNTP file
MAP_BYTES = 300_000_000  # a scenario, or a map once unpacked
PBF_BYTES = 100_000_000  # an .osm.pbf extract, as it is
RASTER_BYTES = 4_000_000_000  # only the part of a raster that lies on the map is read
RASTER_CELLS = 100_000_000  # in that part
WORKBOOK_BYTES = 100_000_000  # a workbook, once unpacked
YAML_LINES = 1_000_000
NESTING = 20  # lists and mappings inside each other
ALIASED_VALUES = 1_000_000  # values that the aliases of one YAML file stand for
COLUMNS = 5_000  # in a table
CELLS = 20_000_000  # in a table
STEPS = 100_000  # of collection, with travel times or several sources
