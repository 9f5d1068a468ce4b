# The versions are those of requirements.lock; a test keeps the two in step.
name: seqlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer=3.5.3
  - distributed=2026.11.0
  - hatchling=1.33.0
  - hypothesis=6.177.1
  - ipykernel=7.4.0
  - jupyter_client=8.10.0
  - jupyterlab=4.7.0
  - matplotlib=3.11.2
  - mpmath=1.4.1
  - mypy=2.5.0
  - nbconvert=7.18.0
  - nbformat=5.11.1
  - nbval=0.11.0
  - numpy=2.4.6
  - openpyxl=3.1.5
  - pandas=3.1.2
  - papermill=2.7.0
  - pytest-xdist=3.9.0
  - pytest=9.2.0
  - python-calamine=0.11.0
  - pyyaml=6.0.5
  - ruff=0.17.8
  - scipy=1.17.1
  - tqdm=4.70.2
  - xlwt=1.3.0
  - pip
  - pip:
      - -e .
