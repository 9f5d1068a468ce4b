"""Store what a user of a release could have stored, in a folder named after its commit.

Run it on that commit: python tests/stored/store.py COMMIT
"""

import contextlib
import gzip
import inspect
import json
import os
import pickle
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats

import seqlib
import seqlib_tools
from seqlib_tools import compendium, experiment

HERE = Path(__file__).parent.resolve()
probes = SimpleNamespace(**runpy.run_path(HERE / "probes.py"))

MEANS = {"mu0": 1, "mu1": 2.5}
SMALL = MEANS | {"sigma": (1, 2)}
CAPPED = ["Stein", "Baker", "sequential t", "profile SPRT", "shaped SPRT"]
# One for each way in which `plan` makes or adapts a rule.
PLANS = {
    "defaults": {},
    "capped": {"max_n": 24, "procedures": [*CAPPED, "Schwarz", "three-stage"]},
    "capped_groups": {
        "groups": 2,
        "two_sided": True,
        "batch": 8,
        "max_n": 40,
        "procedures": CAPPED,
    },
    "two_sides": {"two_sided": True, "procedures": ["fixed t", "Stein", "sequential t"]},
    "stages": {"stages": 3, "cost": "range", "procedures": ["profile SPRT", "Stein"]},
    "noise": {"noise": stats.t(6), "procedures": ["curtailed t", "shaped SPRT"]},
    "groups": {"groups": 2, "batch": 5, "procedures": ["Welch", "Chapman", "Schwarz", "Pocock"]},
    "optimal": {"cost": "range", "procedures": "optimal"},
}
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
    "not_binding": SMALL | {"binding": False},
    "spaced": SMALL | {"looks": 3, "spacing": "optimal"},
}


def planned(name):
    return seqlib_tools.plan(**SMALL, beta=0.2, **PLANS[name])


def unplanned_tests():
    three = seqlib.ThreeStageTest(
        **MEANS, mean_range=(0, 3), variance_range=(0.5, 4), thresholds=(3, 3)
    )
    return {
        "baker_unequal_rates": seqlib.BakerTest(**MEANS, first_stage=5, alpha=0.001, beta=0.2),
        "baker_unequal_reversed": seqlib.BakerTest(**MEANS, first_stage=3, alpha=0.2, beta=0.01),
        "baker_resampled": seqlib.BakerTest(**MEANS, first_stage=5, resample=True),
        "chapman_unequal": seqlib.ChapmanTest(ratio=1.5, first_stage=(5, 10), z2=0.1),
        "chapman_slope": seqlib.ChapmanSlopeTest(x1=0, x2=2, slope=0, first_stage=5, z=0.1),
        "hotelling": seqlib.CurtailedHotellingTest(n=12, p=1),
        "wald": seqlib.WaldSPRT(**MEANS, sigma=1),
        "bartroff": three,
        "bartroff_sequential": three.fully_sequential(),
    }


def races():
    """Seeded calls of `compare`, one for each way in which it draws."""
    one = {
        "fixed": seqlib.FixedTTest(n=12),
        "Stein": seqlib.SteinTest(mu0=0, first_stage=5, z=0.1),
        "Baker": seqlib.BakerTest(mu0=0, mu1=1, first_stage=6),
    }
    two = {
        "equal": seqlib.ChapmanTest(ratio=1, first_stage=5, z2=0.1),
        "unequal": seqlib.ChapmanTest(ratio=1.5, first_stage=(5, 10), z2=0.1),
    }
    compare = seqlib_tools.compare
    return {
        "several chunks": compare(one, [0, 1], 1.2, replications=20_000, seed=3),
        "noise": compare(one, 0.5, [0.5, 1], replications=500, seed=4, noise=stats.expon()),
        "two groups": compare(two, (1, 0.5), (1, 2), replications=500, seed=5),
        "each run": compare(one, 0.5, 1, replications=8, seed=6, each_run=True),
    }


def mice(*effects):
    """A cohort of 8 a group for each effect, with a standard deviation of about 2.5."""
    wave = probes.WAVE[:8]
    scores = (wave - wave.mean()) / wave.std(ddof=1)
    rows = [
        (8 * week + i + 1, week + 1, label, round(25 + shift + 2.5 * score + week / 100, 3))
        for week, effect in enumerate(effects)
        for i in range(8)
        for label, shift, score in [("treated", effect, scores[i]), ("control", 0, scores[i - 3])]
    ]
    return pd.DataFrame(rows, columns=["animal", "week", "group", "mass"])


def corrected(sheet):
    return sheet.assign(mass=sheet.mass + 0.25 * (sheet.index == 2))


def with_a_blank(sheet):
    """Line 6 is the scale's reading with no animal on it."""
    blank = pd.DataFrame([(0, 1, "treated", 0.02)], columns=sheet.columns)
    return pd.concat([sheet[:4], blank, sheet[4:]])


MICE = "--groups treated,control --mu1 2 --sigma 1.5,2.5 --looks 8,16,24,32,40"
LONG = "--column mass --by group"
BY_ID = f"{LONG} --id animal"
BY_WEEK = f"{BY_ID} --cohort week"
NAMED = f"{LONG} --groups treated,control"
# Each study: its plan or saved design, the runs that wrote its log, and the run that continues it.
STUDIES = {
    "under_way": (MICE, [(mice(1.8), LONG)], (mice(1.8, 4), LONG)),
    "by_cohort": (MICE, [(mice(1.8, 1.2), BY_WEEK)], (mice(1.8, 1.2, 5)[::-1], BY_WEEK)),
    "skip_remembered": (
        MICE,
        [(with_a_blank(mice(1.8)), f"{BY_WEEK} --skip 6"), (with_a_blank(mice(1.8, 1.2)), "")],
        (with_a_blank(mice(1.8, 1.2, 5)), ""),
    ),
    "short_look": (MICE, [(mice(1.8)[1:], f"{LONG} --look")], (mice(1.8, 4)[1:], f"{LONG} --look")),
    "amended": (
        MICE,
        [(mice(1.8), BY_ID), (corrected(mice(1.8)), f"{BY_ID} --amend")],
        (corrected(mice(1.8, 4)), BY_ID),
    ),
    "closed": (
        MICE,
        [(mice(1.8), LONG), (mice(1.8, 1.8)[:22], f"{LONG} --final")],
        (mice(1.8, 1.8, 9), LONG),
    ),
    "decided": (MICE, [(mice(1.8, 4), LONG)], (mice(1.8, 4, -9), LONG)),
    "overruled": (
        f"{MICE} --non-binding",
        [(mice(0.01, 0.01), BY_WEEK), (mice(0.01, 0.01), "--go-on")],
        (mice(0.01, 0.01, 9), ""),
    ),
    "pairs": (
        "--paired treated,control --effect 0.6 --looks 8,16,24,32 --boundaries Pocock",
        [(mice(2.2), BY_ID)],
        (mice(2.2, 6), BY_ID),
    ),
    "capped": (
        "designs/capped_groups_profile_SPRT.json",
        [(mice(2), NAMED)],
        (mice(2, 1.8, 2, 1.9, 2), ""),
    ),
}
TWO_GROUPS = "groups=2 mu0=0 mu1=2 sigma=1.5,2.5 first_group=treated"
# The parameters with which the notebook `your_data` saves a design, and then reads a sheet.
YOUR_DATA = {
    "defaults": ("mu0=25 mu1=26.5 sigma=1.5,3", "column=treated"),
    "pairs": (
        "mu0=0 mu1=2 sigma=2,4 procedure=Stein column=treated minus_column=control",
        "column=treated",
    ),
    "capped_groups": (f"{TWO_GROUPS} batch=8 max_n=48", "column=treated minus_column=control"),
    "looks": (f"{TWO_GROUPS} looks=8,16,24,40", "column=treated minus_column=control"),
}


def store_study(folder, plan, runs, then):
    folder.mkdir(parents=True)
    design, sheet = folder / "trial.json", folder / "sheet.csv"
    if plan.endswith(".json"):
        shutil.copy(plan, design)
    else:
        probes.said("plan", design, *plan.split())
    for table, flags in runs:
        table.to_csv(sheet, index=False)
        probes.said("run", design, sheet, *flags.split())
    for other in [*folder.glob("*.html"), *folder.glob(".*")]:
        other.unlink()
    table, flags = then
    table.to_csv(sheet, index=False)
    text = probes.said("run", design, sheet, *flags.split(), "--dry-run")
    return {"flags": flags, "verdict": probes.verdict(text)}


def your_data(parameters):
    words = [word for each in parameters.split() for word in ("-p", each)]
    with tempfile.TemporaryDirectory() as scratch:
        return probes.said("reproduce", "your_data", *words, "--out", scratch)


def store_your_data(name, plan, reading):
    design = f"design=your_data/{name}.json"
    your_data(f"{design} {plan}")
    text = your_data(f"{design} file=your_data/sheet.csv {reading}")
    test = seqlib_tools.load_test(f"your_data/{name}.json")
    found = {"then": probes.decisions(test), "close_calls": probes.close_calls(test)}
    return {"parameters": reading, "verdict": probes.verdict(text)} | found


def store_own_paper():
    """A whole run, and then a part of one on other parameters, so that the record has both."""
    Path("own_paper").mkdir()
    for name in ("mine.csv", "mine.ipynb"):
        shutil.copy(HERE / "a9bd7d2/own_paper" / name, "own_paper")
    os.environ["SEQLIB_OUTPUT"] = os.path.abspath("own_paper")
    chapter = probes.run_own_paper("own_paper")
    later = compendium.Chapter("mine", {"first_stages": [7], "alphas": [0.1]})
    table = later.table("sizes", pd.Series({"Stein": 47.2}, name="n"), caption="A made-up size.")
    return {"chapter": chapter, "shown": table}


def study_objects():
    found = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        found["protocol"] = experiment.plan_study(
            "d.json", groups=["treated", "control"], mu1=2, sigma=(1.5, 2.5), looks=[8, 16, 24, 40]
        )
        for name, sheet in {"open": mice(1.8), "decided": mice(1.8, 4, 1)}.items():
            sheet.to_csv("mice.csv", index=False)
            found[name] = experiment.run_study("d.json", "mice.csv", column="mass", by="group")
            repr(found[name])  # as a user would have, which leaves cached values in the pickle
        mice(1).to_csv("mice.csv", index=False)
        found["read"] = seqlib_tools.read_observations("mice.csv", "mass")
    return found


def references():
    """Every exported function and class."""
    return {
        f"{package.__name__}.{name}": thing
        for package in (seqlib, seqlib_tools, compendium, experiment)
        for name in package.__all__
        if inspect.isclass(thing := getattr(package, name)) or inspect.isfunction(thing)
        if thing.__module__.startswith(f"{package.__name__.partition('.')[0]}.")
    }


def store_pickle(name, objects):
    Path(f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))


def store():
    for part in ("designs", "ttests", "your_data"):
        Path(part).mkdir()
    tables = {name: planned(name) for name in PLANS}
    others = unplanned_tests() | {
        f"{name}_{row.procedure}".replace(" ", "_"): row.test
        for name, table in tables.items()
        for row in table.itertuples()
    }
    ttests = {name: seqlib_tools.design_ttest(**asked) for name, asked in TTESTS.items()}
    for part, tests in {"designs": others, "ttests": ttests}.items():
        for name, test in tests.items():
            notes = {"then": probes.decisions(test), "close_calls": probes.close_calls(test)}
            test.save(f"{part}/{name}.json", notes)
    mice(1.8, 2.6, 2.4).pivot(index="animal", columns="group", values="mass").to_csv(
        "your_data/sheet.csv"
    )
    results = [probes.results(test)[15] for test in (others | ttests).values()]
    results.append(seqlib.CurtailedHotellingTest(n=5, p=2).run(np.eye(5)[:, :2]))
    fresh = pickle.loads(pickle.dumps(results))
    record = {
        "results": [[probes.outcome(each), probes.shown(each)] for each in results],
        "studies": {k: store_study(Path("studies", k), *each) for k, each in STUDIES.items()},
        "your_data": {name: store_your_data(name, *each) for name, each in YOUR_DATA.items()},
    }
    # Half are stored as they come, and half with what they have worked out since.
    results[::2] = fresh[::2]
    objects = {"tests": others | ttests, "results": results, "tables": tables, "races": races()}
    objects |= {"table": tables["defaults"], "adjusted": results[0].adjusted()}
    objects |= {"tdiff": seqlib.tdiff(4), "behrens_fisher": seqlib.behrens_fisher(4, 6, 0.5)}
    objects |= {"decision": seqlib.Decision.REJECT, "moments": seqlib.Moments.running([1.0, 3.0])}
    objects |= {"look": seqlib.Look.between(1.0, -2.0, 2.0)}
    store_pickle("objects", objects | study_objects() | store_own_paper())

    data, test = compendium.Measurements.demonstration(), ttests["defaults"]
    design = compendium.Design(test, {"sigma": [1, 2]}, {"procedure": "optimal t"})
    report = compendium.Report(test.run(data.samples[0]), data, design)
    store_pickle("references", {"references": references(), "report": report})
    text = json.dumps(record).replace(' [["', '\n [["').replace('}, "', '},\n "')
    Path("record.json").write_text(text + "\n")


if __name__ == "__main__":
    (folder := HERE / sys.argv[1]).mkdir()
    with contextlib.chdir(folder):
        store()
