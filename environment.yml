# Versions are those of requirements.lock, so that a seed gives the committed tables.
# Matplotlib comes from pip, whose build carries the font renderer that drew the figures.
name: seqlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - numpy=2.4.6
  - scipy=1.17.1
  - pip
  - pip:
      - -r requirements.lock
      - -e .
