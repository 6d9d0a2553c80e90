format: 2
name: two kinds of bus
sources:
- {name: s, evacuees: 40}
roads:
- {from: s, to: v, capacity: 4, time: 1, name: s-v street, lanes: 2}
- {from: v, to: s, capacity: 4, time: 1, name: s-v street, lanes: 2}
- {from: v, to: y1, capacity: 2, time: 1, name: v-y1 street, lanes: 2}
- {from: y1, to: v, capacity: 2, time: 1, name: v-y1 street, lanes: 2}
- {from: v, to: y2, capacity: 2, time: 2, name: v-y2 street, lanes: 2, closes: 30}
- {from: y2, to: v, capacity: 2, time: 2, name: v-y2 street, lanes: 2, closes: 30}
- {from: s, to: near, capacity: 1, time: 3, name: s-near street, lanes: 1}
- {from: near, to: s, capacity: 1, time: 3, name: s-near street, lanes: 1}
- {from: y1, to: z, capacity: 2, time: 3, name: y1-z street, lanes: 2}
- {from: z, to: y1, capacity: 2, time: 3, name: y1-z street, lanes: 2}
- {from: y2, to: z, capacity: 2, time: 2, name: y2-z street, lanes: 2}
- {from: z, to: y2, capacity: 2, time: 2, name: y2-z street, lanes: 2}
- {from: d, to: y1, capacity: 2, time: 1, name: d-y1 street, lanes: 2}
- {from: y1, to: d, capacity: 2, time: 1, name: d-y1 street, lanes: 2}
pickups:
- {name: y1, demand: 20}
- {name: y2, evacuees: 3, closes: 40}
shelters:
- {name: near, capacity: 5, by_road: true}
- {name: z, capacity: 30, closes: 90}
depots:
- {name: d}
bus_capacity: 4
boarding_time: 1
unloading_time: 0.5
fleet:
- {name: micro, depot: d, buses: 2, seats: 3}
- name: coach
  depot: d
  seats: 8
  ready: 2
  until: 80
  speed: 0.5
  stops: [y1, z]
  buses: 1
departures:
- {time: 0, share: 0.5}
- {time: 4, share: 1}
