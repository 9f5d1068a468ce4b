"""Describe the installed interface. Run under a release, it writes that release's record.

PYTHONPATH=<checkout of the release> python tests/released/snapshot.py
"""

import dataclasses
import inspect
import json
import pickle
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np

import seqlib

HERE = Path(__file__).parent
PACKAGES = ["seqlib", "seqlib.compendium"]
if Path(seqlib.__file__).parents[1].joinpath("seqlib_tools").is_dir():  # it came with a9bd7d2
    PACKAGES += ["seqlib_tools", "seqlib_tools.compendium", "seqlib_tools.experiment"]
PROBLEMS = [
    {"mu0": 0, "mu1": 0.5, "sigma": (0.5, 2)},
    {"mu0": 10, "mu1": 7, "alpha": 0.01, "beta": 0.2, "sigma": (2, 3), "sigma_guess": 2.2},
]


def described(thing):
    """A callable's parameters as [name, kind, default]; None for anything else."""
    if not (inspect.isroutine(thing) or inspect.isclass(thing)) or thing is seqlib.Decision:
        return None
    parameters = inspect.signature(thing).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters if p.name[0] != "_"]


def named(name):
    """What a dotted name gives, once its first part is imported."""
    package, *parts = name.split(".")
    return reduce(getattr, parts, import_module(package))


def interface():
    found = {}
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            thing, name = getattr(module, name), f"{package}.{name}"
            found[name] = described(thing)
            if inspect.isclass(thing) or inspect.ismodule(thing):
                for key in dir(thing):
                    member = getattr(thing, key, None)
                    ours = str(getattr(member, "__module__", "")).startswith("seqlib")
                    if inspect.ismodule(thing):
                        ours = ours and member.__module__ == thing.__name__
                    if key[0] != "_" and (ours or isinstance(member, property)):
                        found[f"{name}.{key}"] = described(member)
    return found


def outcomes(test, problem):
    """The decision, n and needed on fixed data: a sine wave, scrambled, about several means."""
    wave = np.sin(np.arange(1.0, 401) ** 2) * problem["sigma"][1]
    means = np.linspace(problem["mu0"], problem["mu1"], 4)
    results = [test.run(mean + wave[:size]) for mean in means for size in (9, 400)]
    return [[str(result.decision), result.n, result.needed] for result in results]


def planned(table, problem):
    return [
        {
            "procedure": row.procedure,
            "class": type(row.test).__name__,
            "fields": dataclasses.asdict(row.test),
            "outcomes": outcomes(row.test, problem),
        }
        for row in table.itertuples()
    ]


def unplanned_tests():
    three = seqlib.ThreeStageTest(
        mu0=0, mu1=1, mean_range=(-1, 2), variance_range=(0.5, 2), thresholds=(3, 3)
    )
    return [
        seqlib.ChapmanTest(ratio=1, first_stage=5, z2=0.1),
        seqlib.ChapmanSlopeTest(x1=0, x2=2, slope=0, first_stage=5, z=0.1),
        seqlib.CurtailedHotellingTest(n=12, p=1),
        seqlib.WaldSPRT(mu0=0, mu1=1, sigma=1),
        three.fully_sequential(),
    ]


if __name__ == "__main__":
    tables = [seqlib.plan(**problem) for problem in PROBLEMS]
    record = {
        "interface": interface(),
        "columns": list(tables[0].columns),
        "plans": [planned(*pair) for pair in zip(tables, PROBLEMS, strict=True)],
    }
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in record.items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    for mark in ('"seqlib.', '{"procedure"'):
        text = text.replace(f" {mark}", f"\n {mark}")
    (HERE / "record.json").write_text(text)
    (HERE / "tests.pickle").write_bytes(pickle.dumps([*tables[0].test, *unplanned_tests()]))
