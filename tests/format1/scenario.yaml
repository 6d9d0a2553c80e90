# The paper's Example 3 (Figures 4 and 5). A reconstruction: the head counts are the paper's, and the
# road capacities and bus times were fitted to its printed results.
format: 1
sources: [{name: s, evacuees: 12}]
roads:
  - {from: s, to: v1, capacity: 2}
  - {from: v1, to: s, capacity: 2}
  - {from: s, to: v2, capacity: 1}
  - {from: v2, to: s, capacity: 1}
  - {from: v1, to: y1, capacity: 1}
  - {from: y1, to: v1, capacity: 1}
  - {from: v2, to: y1, capacity: 1}
  - {from: y1, to: v2, capacity: 1}
  - {from: v1, to: y2, capacity: 1}
  - {from: y2, to: v1, capacity: 1}
pickups: [{name: y1, demand: 8}, {name: y2, demand: 4}]
shelters: [{name: z1, capacity: 6}, {name: z2, capacity: 10}]
depots: [{name: d, buses: 1}]
bus_times:
  - {from: d, to: y1, time: 1}
  - {from: d, to: y2, time: 2}
  - {from: y1, to: z1, time: 1}
  - {from: y1, to: z2, time: 3}
  - {from: y2, to: z1, time: 5}
  - {from: y2, to: z2, time: 2}
