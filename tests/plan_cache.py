"""Solve each row of a plan once for each state of the code, however many tests ask for it.

A notebook's kernel only writes here, so it still recomputes all that it shows.
"""

import hashlib
import os
import pickle
from pathlib import Path

import numpy as np
import scipy

import seqlib
from seqlib_tools.planning import planning
from seqlib_tools.planning.recipes import RECIPES

FOLDER_VARIABLE = "SEQLIB_TEST_PLANS"
solve_row = planning.row_or_refusal


def state_of_the_code():
    sources = sorted(Path(seqlib.__file__).parents[1].glob("seqlib*/**/*.py"))
    versions = f"{np.__version__} {scipy.__version__}".encode()
    return hashlib.sha256(versions + b"".join(map(Path.read_bytes, sources))).hexdigest()[:16]


def file_for(name, recipe, tuner):
    """None for a caller's own test or noise, which no text identifies."""
    if recipe is not RECIPES.get(name) or tuner.problem.noise:
        return None
    key = hashlib.sha256(repr((name, tuner)).encode()).hexdigest()
    return Path(os.environ[FOLDER_VARIABLE]) / key


def solve_and_keep(name, recipe, tuner, *others):
    row = solve_row(name, recipe, tuner, *others)
    if path := file_for(name, recipe, tuner):
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(row))
        draft.replace(path)
    return row


def recall_or_solve(name, recipe, tuner, *others):
    path = file_for(name, recipe, tuner)
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    return solve_and_keep(name, recipe, tuner, *others)


if __name__ == "__main__":  # as a kernel's startup file
    planning.row_or_refusal = solve_and_keep
