# A scenario without a map, searched by the clock.
scenario: example3
fleets: [2, 4, 8, 10]
deadline: 10
time_limit: 10
