# A bus problem alone: no sources and no roads.
scenario: example2
fleets: [1, 2, 3]
deadline: 5
