# Fractional times, a third bus, and a larger crowd on other streets.
depot_times: [1.5, 3]
times: [[3, 1], [5, 2.5]]
loads: [2, 2]
room: [2, 3]
buses: 3
streets: [[s, a, 6, 1], [a, y, 3, 2], [s, y, 2, 5]]
evacuees: 5000
samples: 2
