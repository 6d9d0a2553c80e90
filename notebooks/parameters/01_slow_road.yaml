# One road that takes time, and so no earliest arrival flow.
roads:
  - [s, v, 2, 0]
  - [v, y1, 2, 0]
  - [v, y2, 1, 2]
evacuees: 6
demands: [3, 3]
samples: 10
seed: 1
