# The paper's Example 3, which has no map, under worse luck.
scenario: example3
people: 0.25
breakdowns: 0.2
spare_room: 0.25
samples: 100
