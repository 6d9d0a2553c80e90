# The paper's Example 2 (Figure 3, Table 2): a bus problem alone, counted in busloads.
format: 1
full_loads: true
pickups: [{name: y1, evacuees: 2}, {name: y2, evacuees: 1}]
shelters: [{name: z1, capacity: 2}, {name: z2, capacity: 3}]
depots: [{name: d, buses: 1}]
bus_times:
  - {from: d, to: y1, time: 1}
  - {from: d, to: y2, time: 3}
  - {from: y1, to: z1, time: 3}
  - {from: y1, to: z2, time: 1}
  - {from: y2, to: z1, time: 5}
  - {from: y2, to: z2, time: 2}
