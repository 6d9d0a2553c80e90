# A third shelter and bus, decimal times, and numbers with no equal split.
depot_times: [2, 1.5, 3]
times: [[2, 5, 4], [3, 4, 2.5], [1, 3, 6]]
loads: [2, 1, 3]
room: [2, 3, 2]
buses: 3
wait: 4
numbers: [2, 4, 5, 9, 14]
samples: 2
node_limit: 300
seed: 1
