# More pickups, further apart, and one with more than a busload.
demands: [25, 70, 35, 45, 20]
bus_capacity: 40
room: 200
tau: 2
epsilon: 0.5
buses: 6
