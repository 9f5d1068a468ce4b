"""Store what a user of the t-test in looks could have stored. It writes a release's folder.

PYTHONPATH=<checkout of the release> python tests/released/studies.py <commit>
"""

import contextlib
import gzip
import io
import json
import pickle
import pkgutil
import re
import runpy
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import seqlib
import seqlib.experiment
from seqlib.cli import main

HERE = Path(__file__).parent
STORED = runpy.run_path(HERE / "stored.py")
SMALL = {"mu0": 1, "mu1": 2.5, "sigma": (1, 2)}
# One for each argument of `design_ttest`.
TTESTS = {
    "defaults": SMALL,
    "one_side": SMALL | {"two_sided": False, "alpha": 0.025, "power": 0.9, "looks": 3, "seed": 4},
    "below": {"mu0": 1, "mu1": -0.5, "sigma": 2, "two_sided": False, "looks": 4, "max_n": 20},
    "two_groups": SMALL | {"groups": 2, "looks": [8, 16, 24, 36]},
    "ratio": SMALL | {"groups": 2, "ratio": 1.5, "looks": 3, "futility": False},
    "effect": {"mu0": 1, "effect": 0.8},
    "pocock": {"effect": 0.8, "boundaries": "Pocock", "futility": False},
    "obrien_fleming": SMALL | {"groups": 2, "boundaries": "O'Brien-Fleming", "futility": False},
    "spent_futility": SMALL | {"two_sided": False, "boundaries": "O'Brien-Fleming"},
    # These two arguments came with 9fd326f.
    "not_binding": SMALL | {"binding": False},
    "spaced": SMALL | {"looks": 3, "spacing": "optimal"},
}
MICE = "--groups treated,control --mu1 2 --sigma 1.5,2.5 --looks 8,16,24,32,40"
LONG = "--column mass --by group"
WAVE = np.sin(np.arange(1.0, 9) ** 2)


def mice(*effects):
    """A cohort of 8 a group for each effect, with a standard deviation of about 2.5."""
    scores = (WAVE - WAVE.mean()) / WAVE.std(ddof=1)
    rows = [
        (8 * week + i + 1, week + 1, label, round(25 + shift + 2.5 * score + week / 100, 3))
        for week, effect in enumerate(effects)
        for i in range(8)
        for label, shift, score in [("treated", effect, scores[i]), ("control", 0, scores[i - 3])]
    ]
    return pd.DataFrame(rows, columns=["animal", "week", "group", "mass"])


def corrected(sheet):
    return sheet.assign(mass=sheet.mass + 0.25 * (sheet.index == 2))


# Each study: its plan, the runs that wrote its log, and a sheet and flags to continue with.
STUDIES = {
    "under_way": (MICE, [(mice(1.8), LONG)], (mice(1.8, 4), LONG)),
    "by_cohort": (
        MICE,
        [(mice(1.8, 1.2), f"{LONG} --id animal --cohort week")],
        (mice(1.8, 1.2, 5)[::-1], f"{LONG} --id animal --cohort week"),
    ),
    "short_look": (MICE, [(mice(1.8)[1:], f"{LONG} --look")], (mice(1.8, 4)[1:], f"{LONG} --look")),
    "amended": (
        MICE,
        [(mice(1.8), f"{LONG} --id animal"), (corrected(mice(1.8)), f"{LONG} --id animal --amend")],
        (corrected(mice(1.8, 4)), f"{LONG} --id animal"),
    ),
    "closed": (
        MICE,
        [(mice(1.8), LONG), (mice(1.8, 1.8)[:22], f"{LONG} --final")],
        (mice(1.8, 1.8, 9), LONG),
    ),
    "decided": (MICE, [(mice(1.8, 4), LONG)], (mice(1.8, 4, -9), LONG)),
    "pairs": (
        "--paired treated,control --effect 0.6 --looks 8,16,24,32 --boundaries Pocock",
        [(mice(2.2), f"{LONG} --id animal")],
        (mice(2.2, 6), f"{LONG} --id animal"),
    ),
}


def said(*words):
    """What the command prints."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        assert main([str(word) for word in words]) == 0
    return text.getvalue()


def verdict(text):
    """The decision and the sizes, without the words about them."""
    return [text.split()[0].rstrip(":"), re.search(r"after (\d+( and \d+)?)", text)[1]]


def flags(command):
    """Each flag of a command, and whether it takes a value."""
    found = re.findall(r"^  (--[\w-]+)( \S)?", said(command, "--help"), re.M)
    return {flag: bool(value) for flag, value in found}


def decisions(test):
    """As `results` has them; for a t-test, also when its study is closed early."""
    wave = np.sin(np.arange(1.0, 301) ** 2)
    results = STORED["results"](test, test.groups)
    size = test.sizes[0][-1] + 2
    for mean in (0.2, 1.6, 2.5, 12):
        data = [mean + 2 * wave[:size], 2 * wave[::-1][:size]][: test.groups]
        results.append(test.run(*data, final=True))
    return " ".join(str(STORED["outcome"](each)) for each in results)


def store_study(folder, plan, runs, then):
    folder.mkdir(parents=True)
    design, sheet = folder / "trial.json", folder / "sheet.csv"
    said("plan", design, *plan.split())
    for table, options in runs:
        table.to_csv(sheet, index=False)
        said("run", design, sheet, *options.split())
    for page in folder.glob("*.html"):
        page.unlink()
    then[0].to_csv(sheet, index=False)
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch) / "study")
        text = said("run", copy / "trial.json", sheet, *then[1].split())
    return {"flags": then[1], "verdict": verdict(text)}


def store_planned(folder):
    """The solver's tests, and one of each other kind that `plan` makes."""
    folder.mkdir()
    asked = [each | {"procedures": "optimal"} for each in STORED["OPTIMAL"]]
    asked += [STORED["PLANS"][name] for name in ("two sides", "batches", "two groups")]
    tests = [test for each in asked for test in seqlib.plan(**STORED["SMALL"], **each).test]
    for number, test in enumerate(tests):
        results = STORED["results"](test, STORED["groups_of"](test))
        outcomes = " ".join(str(STORED["outcome"](each)) for each in results)
        test.save(folder / f"{number:02}_{type(test).__name__}.json", {"then": outcomes})


def modules():
    tops = [import_module(name) for name in STORED["SNAPSHOT"]["PACKAGES"] if "." not in name]
    found = [
        each for top in tops for each in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
    ]
    return sorted(each.name for each in found if not each.name.endswith("__main__"))


def objects(tests):
    """What the study's functions return, and results of the t-test."""
    found = {
        "tests": tests,
        "results": [STORED["results"](t, t.groups)[15] for t in tests.values()],
    }
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        found["protocol"] = seqlib.experiment.plan_study(
            "d.json", groups=["treated", "control"], mu1=2, sigma=(1.5, 2.5), looks=[8, 16, 24, 40]
        )
        for name, sheet in {"open": mice(1.8), "decided": mice(1.8, 4, 1)}.items():
            sheet.to_csv("mice.csv", index=False)
            found[name] = seqlib.experiment.run_study(
                "d.json", "mice.csv", column="mass", by="group"
            )
            repr(found[name])  # as a user would have, which leaves cached values in the pickle
        mice(1).to_csv("mice.csv", index=False)
        found["read"] = seqlib.read_observations("mice.csv", "mass")
    compendium = seqlib.compendium
    data, test = compendium.Measurements.demonstration(), tests["defaults"]
    design = compendium.Design(test, {"sigma": [1, 2]}, {"procedure": "optimal t"})
    found["report"] = compendium.Report(test.run(data.samples[0]), data, design)
    found["table"] = seqlib.plan(**SMALL, procedures=["Welch", "Pocock"], groups=2)
    found["references"] = STORED["references"]() | {
        f"seqlib.experiment.{name}": getattr(seqlib.experiment, name)
        for name in seqlib.experiment.__all__
    }
    return found


if __name__ == "__main__":
    folder = HERE / sys.argv[1]
    for part in ("ttests", "notebooks"):
        (folder / part).mkdir(parents=True)
    tests = {name: seqlib.design_ttest(**asked) for name, asked in TTESTS.items()}
    for name, test in tests.items():
        test.save(folder / f"ttests/{name}.json", {"then": decisions(test)})
    for path in Path(seqlib.__file__).parents[1].glob("notebooks/*.ipynb"):
        (folder / "notebooks" / path.name).write_text(STORED["without_outputs"](path))
    interface = STORED["documented_interface"]()
    for name in seqlib.experiment.__all__:
        function = getattr(seqlib.experiment, name)
        interface[f"seqlib.experiment.{name}"] = STORED["SNAPSHOT"]["described"](function)
    store_planned(folder / "designs")
    stored = objects(tests)
    record = {
        "interface": interface,
        "modules": modules(),
        "flags": {command: flags(command) for command in ("plan", "run", "reproduce")},
        "studies": {k: store_study(folder / "studies" / k, *each) for k, each in STUDIES.items()},
        "results": [[STORED["outcome"](x), STORED["shown"](x)] for x in stored["results"]],
    }
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
    text = json.dumps(record).replace(' "seqlib.', '\n "seqlib.').replace(' [["', '\n [["')
    (folder / "record.json").write_text(text + "\n")
