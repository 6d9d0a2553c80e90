# A starter scenario: an invented riverside town. Plan it, then put your own numbers in the tables.
#
#     evaclib plan scenario.yaml --out plan
#
# People go from sources along roads to pickups. Buses leave depots and carry them on to shelters.
format: 1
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
                          # optional: time (steps), reversible, name
bus_times: bus_times.csv  # a matrix, or the columns from, to, time; the way back takes as long

# For your own town, save its map (this needs the maps extra):
#
#     import osmnx as ox
#     ox.save_graphml(ox.graph_from_place("Piedmont, California", network_type="drive"), "town.graphml")
#
# Then give the four tables of places the columns longitude and latitude, delete the lines for
# roads and bus_times above, and use these:
#
# roads: town.graphml     # or .osm, .osm.bz2, .osm.pbf, .geojson, .tntp
# travel: walk            # or drive
# danger_zone: {longitude: -122.232, latitude: 37.824, radius: 500}  # metres; shelters in it are left out
# skip_incomplete: true   # leave out rows with empty cells, unless they may hold evacuees
# assumptions: {walking_speed_kmh: 4, people_per_vehicle: 2.5}
