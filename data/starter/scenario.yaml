# A starter scenario: an invented riverside town. Plan it, then put your own numbers in the tables.
#
#     evaclib plan scenario.yaml --out plan
#
# People go from sources along roads to pickups. Buses leave depots and carry them on to shelters.
format: 2
name: Riverside
notes: [The town and all its numbers are invented.]  # shown in the report

step_seconds: 60   # every time is in steps of this length
bus_capacity: 40   # people
boarding_time: 2   # steps at the pickup
unloading_time: 1  # steps at the shelter

# Each table is a CSV or Excel file beside this one, or a list such as [{name: Garage, buses: 4}].
sources: sources.csv      # name, evacuees
pickups: pickups.csv      # name; optional: demand (the most it takes by road), evacuees (there at time 0)
shelters: shelters.csv    # name; optional: capacity (people, or unlimited)
depots: depots.csv        # name, buses
roads: roads.csv          # a row for each direction: from, to, capacity (people a step);
                          # optional: time (steps), reversible, name, lanes
bus_times: bus_times.csv  # a matrix, or the columns from, to, time; the way back takes as long

# To go further, remove the # before any of these. A time is in steps, or as 20 min, 90 s or 1.5 h.
#
# departures:  # when people are ready to leave; a row may also name its place
#   - {time: 0, share: 0}
#   - {time: 10 min, share: 60%}
#   - {time: 25 min, share: 100%}
# closures: [{street: Quay Road, at: 15 min}]  # on a map, also an area in any form of danger_zone
# fleet:  # kinds of vehicle; then delete the column buses from depots.csv
#   - {name: coach, depot: Garage, buses: 4, seats: 50, ready: 10 min, speed: 0.8}
#   - {name: minibus, depot: Garage, buses: 2, seats: 15, until: 1 h, stops: [Market, Sports Hall]}
#
# Roads, pickups and shelters may have a column closes, roads a column lanes, and shelters a column
# by_road (yes if people may come there with no bus).

# For your own town, save its map (this needs the maps extra):
#
#     import evaclib.io, osmnx as ox
#     ox.settings.useful_tags_way += evaclib.io.OSM_TAGS  # or it drops the tags that close streets
#     ox.save_graphml(ox.graph_from_place("Piedmont, California", network_type="all"), "town.graphml")
#
# Then give the four tables of places the columns longitude and latitude, or use GIS layers for them.
# Delete the lines for roads and bus_times above, and use these:
#
# roads: town.graphml     # or .osm, .osm.bz2, .osm.pbf, .geojson, .gpkg, .shp, .tntp, GMNS link.csv
# travel: walk            # or drive
# danger_zone: {longitude: -122.232, latitude: 37.824, radius: 500}  # metres; shelters in it are left out
# skip_incomplete: true   # leave out rows with empty cells, unless they may hold evacuees
# assumptions: {walking_speed_kmh: 4, people_per_vehicle: 2.5}
