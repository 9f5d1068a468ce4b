"""Store what a user who extends the analyses could have stored. It adds to a release's folder.

PYTHONPATH=<checkout of the release> python tests/released/analyses.py <commit>
"""

import contextlib
import gzip
import json
import os
import pickle
import runpy
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

import seqlib
import seqlib_tools
from seqlib_tools.cli import main

HERE = Path(__file__).parent
STORED = runpy.run_path(HERE / "stored.py")
UNEQUAL = {"ratio": 1.5, "first_stage": (5, 10), "z2": 0.1}
RERUN = ["herrmann_szatrowski", "-p", "alphas", "0.1"]


@dataclass(frozen=True, kw_only=True)
class Wedge(seqlib.Procedure):
    """A user's rule, from public names alone."""

    height: float = 4
    first_look = 6

    def look(self, sample, first):
        z = sample.n * (sample.mean - 0.5) / sample.variance
        half_width = np.maximum(self.height - sample.n / 10, 0)
        return seqlib.Look.between(z, -half_width, half_width)


def races():
    """Seeded calls of `compare`, one for each way in which it draws."""
    one = {
        "fixed": seqlib.FixedTTest(n=12),
        "Stein": seqlib.SteinTest(mu0=0, first_stage=5, z=0.1),
        "Baker": seqlib.BakerTest(mu0=0, mu1=1, first_stage=6),
        "mine": Wedge(),
    }
    two = {
        "equal": seqlib.ChapmanTest(ratio=1, first_stage=5, z2=0.1),
        "unequal": seqlib.ChapmanTest(**UNEQUAL),
    }
    compare = seqlib_tools.compare
    return {
        "several chunks": compare(one, [0, 1], 1.2, replications=20_000, seed=3),
        "noise": compare(one, 0.5, [0.5, 1], replications=500, seed=4, noise=stats.expon()),
        "two groups": compare(two, (1, 0.5), (1, 2), replications=500, seed=5),
        "each run": compare(one, 0.5, 1, replications=8, seed=6, each_run=True),
    }


def run_own_paper(folder):
    """Run the notebook of a made-up paper in its folder. It writes under SEQLIB_OUTPUT."""
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for cell in json.loads(Path("mine.ipynb").read_bytes())["cells"]:
            exec("".join(cell["source"]), namespace)
    return namespace["chapter"]


if __name__ == "__main__":
    folder = HERE / sys.argv[1]
    test = seqlib.ChapmanTest(**UNEQUAL)
    outcomes = " ".join(str(STORED["outcome"](each)) for each in STORED["results"](test, 2))
    test.save(folder / "designs/unequal_ChapmanTest.json", {"then": outcomes})
    os.environ["SEQLIB_OUTPUT"] = str(folder / "own_paper")
    objects = {"unequal": test, "races": races(), "chapter": run_own_paper(folder / "own_paper")}
    (folder / "analyses.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))
    with tempfile.TemporaryDirectory() as scratch:
        assert main(["reproduce", *RERUN, "--out", scratch]) == 0
        for kind in ("tables", "figures"):
            without = shutil.ignore_patterns("*.png", "*.csv")
            shutil.copytree(Path(scratch, kind), folder / "rerun" / kind, ignore=without)
