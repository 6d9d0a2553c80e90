# In this folder: conda env create -f environment.yml (or micromamba create -f environment.yml).
# The libraries come through pip, as they do for `make`, because conda-forge's OR-Tools is too old.
name: evaclib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c figures/versions.txt
      - -e .[maps,dask,book,dev]
