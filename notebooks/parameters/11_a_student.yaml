# One student's numbers. The run writes marks.json.
seed: 1234
