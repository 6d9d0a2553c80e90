# Another student's instance, with more places and a larger fleet.
pickups: 5
shelters: 2
loads: 12
buses: 4
samples: 4
seed: 7
