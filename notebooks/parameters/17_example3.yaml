# A town with no hazard, no map and no candidate sites: everyone gets out.
scenario: example3
earlier: 1
work: 1
