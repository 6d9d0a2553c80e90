format: 1
name: random bus problem 0
pickups:
- {name: y1, evacuees: 2}
- {name: y2, evacuees: 3}
- {name: y3, evacuees: 2}
- {name: y4, evacuees: 3}
shelters:
- {name: z1, capacity: 3}
- {name: z2, capacity: 4}
- {name: z3, capacity: 6}
depots:
- {name: d1, buses: 3}
bus_times:
- {from: d1, to: y1, time: 7}
- {from: d1, to: y2, time: 5}
- {from: d1, to: y3, time: 5}
- {from: d1, to: y4, time: 5}
- {from: y1, to: z1, time: 6}
- {from: y1, to: z2, time: 6}
- {from: y1, to: z3, time: 2}
- {from: y2, to: z1, time: 5}
- {from: y2, to: z2, time: 5}
- {from: y2, to: z3, time: 2}
- {from: y3, to: z1, time: 3}
- {from: y3, to: z2, time: 7}
- {from: y3, to: z3, time: 2}
- {from: y4, to: z1, time: 5}
- {from: y4, to: z2, time: 3}
- {from: y4, to: z3, time: 4}
full_loads: true
