format: 3
name: Lowtown
notes: The town and its flood are invented.
step_seconds: 30
roads:    {file: streets.geojson, columns: {name: STREET, class: CLASS, lanes: LANES, speed: KMH}}
sources:  {file: census.geojson, columns: {name: BLOCK, evacuees: POP}, most: 8}
travel:   {drive: 80%, walk: 20%}
hazard:   {file: flood.geojson, columns: {at: MINUTES}, unit: min}
pickups:  gtfs
shelters: {file: halls.csv, columns: {name: Site, capacity: Beds}, where: {Status: open}, skip_distant: true}
depots:   [{name: Garage, longitude: 10.006, latitude: 50.015}]
fleet:    [{name: bus, depot: Garage, buses: 2, seats: 45, ready: 5 min, boarding_time: 2 min}]
departures: [{time: 5 min, share: 0}, {time: 15 min, share: 1}]
