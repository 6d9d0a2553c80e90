# Three pickups, and little room in the nearest shelter.
depot_times: [2, 1, 3]
times: [[2, 5], [3, 4], [1, 3]]
loads: [2, 1, 3]
room: [3, 4]
buses: 5
samples: 60
seed: 1
