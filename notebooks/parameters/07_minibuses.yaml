# Example 3's network with more people, in buses of four, and pickups with room to spare.
evacuees: 24
demands: [24, 24]
room: [12, 20]
bus_capacity: 4
buses: 4
deadline: 12
time_limit: 5
