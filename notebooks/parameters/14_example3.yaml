# Less work, and the departure curves and the breakdown in a town without a map.
town: example3
spreads: [10]
breakdown: 4
work: 2
