# Example 3's network with five times the people, in buses of eight.
evacuees: 60
demands: [40, 20]
room: [30, 50]
bus_capacity: 8
buses: 6
