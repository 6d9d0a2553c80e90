# A quick run, to see that every part of the benchmark works.
time_limit: 2
mip_limit: 1
