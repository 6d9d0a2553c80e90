# Gather the verdicts of the runs that wrote to this folder.
output_dir: output/mine
