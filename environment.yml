# Versions are those of requirements.lock, so that a seed gives the committed tables.
name: seqlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - matplotlib-base=3.11.2
  - numpy=2.4.6
  - scipy=1.17.1
  - pip
  - pip:
      - -r requirements.lock
      - -e .
