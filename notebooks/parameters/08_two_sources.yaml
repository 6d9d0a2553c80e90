# Two sources, and pickups that fill.
roads:
  - [s1, a, 2, 1]
  - [a, s1, 1, 1]
  - [s2, a, 1, 0]
  - [s2, y2, 1, 3]
  - [a, y1, 2, 1]
  - [y1, a, 1, 1]
  - [a, y2, 1, 2]
sources: [[s1, 12], [s2, 8]]
demands: [12, 9]
fixed_roads: [2, 6]
