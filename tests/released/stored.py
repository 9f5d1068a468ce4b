"""Store what a user could have stored with a release. Run under that release, it writes its folder.

PYTHONPATH=<checkout of the release> python tests/released/stored.py <commit>
"""

import dataclasses
import gzip
import inspect
import json
import pickle
import re
import runpy
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import seqlib
import seqlib.compendium

HERE = Path(__file__).parent
SNAPSHOT = runpy.run_path(HERE / "snapshot.py")
SMALL = {"mu0": 1, "mu1": 2.5, "beta": 0.2, "sigma": (1, 2)}
# One for each way in which `plan` adapts a rule.
PLANS = {
    "two sides": {"two_sided": True, "procedures": ["fixed t", "Stein", "sequential t"]},
    "batches": {"batch": 4, "max_n": 24, "procedures": ["Baker", "Schwarz", "three-stage"]},
    "stages": {"stages": 3, "cost": "range", "procedures": ["profile SPRT", "Stein"]},
    "noise": {"noise": stats.t(6), "procedures": ["curtailed t", "shaped SPRT"]},
    "two groups": {"groups": 2, "batch": 5, "procedures": ["Welch", "Chapman", "Stein", "Schwarz"]},
    "two groups, capped": {
        "groups": 2,
        "two_sided": True,
        "batch": 8,
        "max_n": 40,
        "procedures": ["profile SPRT", "sequential t", "Chapman"],
    },
}
OPTIMAL = [{"stages": 1}, {"stages": 3}, {"cost": "range"}, {"groups": 2, "batch": 6, "max_n": 36}]


def documented_interface():
    """The names that the release's own pages use, and all that `compendium` exports."""
    root = Path(seqlib.__file__).parents[1]
    pages = [root / "README.md", *root.glob("docs/*.md"), *root.glob("notebooks/*.ipynb")]
    words = set(re.findall(r"\w+", " ".join(page.read_text("utf-8") for page in pages)))
    # The manual names this method only for procedures that are added to seqlib itself.
    words.discard("candidates_for")
    return {
        name: signature
        for name, signature in SNAPSHOT["interface"]().items()
        if ".compendium." in name or name.rpartition(".")[2] in words
    }


def results(test, groups):
    """The test on a scrambled sine wave, from no effect to a huge one, at three spreads."""
    wave = np.sin(np.arange(1.0, 301) ** 2)
    return [
        test.run(*[mean + spread * wave[:size], spread * wave[::-1][:size]][:groups])
        for mean in (-2, 0.2, 1, 1.6, 2.5, 12)
        for spread in (0.4, 2, 7)
        for size in (9, 300)
    ]


def outcome(result):
    return [str(result.decision), np.ravel(result.n).tolist(), np.ravel(result.needed).tolist()]


def shown(result):
    """What a result's public attributes give, as plain numbers."""
    numbers = [result.statistic, result.estimate, result.pvalue, *result.interval(), result.unused]
    known = [each for each in numbers if each is not None]
    return np.hstack([*known, len(result.looks), result.looks.n.sum()]).tolist()


def groups_of(test):
    return len(inspect.signature(test.run).parameters) - 1


def references():
    """Every public function and class, and the functions of the public modules."""
    names = [name for name in SNAPSHOT["interface"]() if name.count(".") <= 2]
    found = {name: SNAPSHOT["named"](name) for name in names}
    return {
        name: thing
        for name, thing in found.items()
        if inspect.isclass(thing) or (inspect.isfunction(thing) and "." not in thing.__qualname__)
    }


def later_additions(folder, tests):
    """What the second release added: saved designs, adapted plans, and a study's objects."""
    tables = {name: seqlib.plan(**SMALL, **options) for name, options in PLANS.items()}
    tests += [test for table in tables.values() for test in table.test]
    tests += [seqlib.plan(**SMALL, **each, procedures="optimal").test[0] for each in OPTIMAL]
    (folder / "designs").mkdir(exist_ok=True)
    for number, test in enumerate(tests):
        outcomes = " ".join(str(outcome(each)) for each in results(test, groups_of(test)))
        test.save(folder / f"designs/{number:02}_{type(test).__name__}.json", {"then": outcomes})
    compendium = seqlib.compendium
    data = compendium.Measurements.demonstration()
    design = compendium.Design(tests[0], {"sigma": [0.5, 2]}, {"procedure": "the first"})
    result = tests[0].run(data.samples[0] - 5)
    objects = {"tables": tables, "adjusted": result.adjusted()}
    objects |= {"report": compendium.Report(result, data, design)}
    objects |= {"shown": compendium.show(tables["stages"])}
    plans = {k: [dataclasses.asdict(test) for test in table.test] for k, table in tables.items()}
    return objects, {"interface": documented_interface(), "plans": plans}


def without_outputs(path):
    notebook = json.loads(path.read_bytes())
    cells = [cell for cell in notebook.pop("cells") if cell["cell_type"] == "code"]
    lines = [json.dumps(cell | {"outputs": [], "execution_count": None}) for cell in cells]
    return '{"cells": [\n' + ",\n".join(lines) + f"\n], {json.dumps(notebook)[1:]}\n"


if __name__ == "__main__":
    (folder := HERE / sys.argv[1]).mkdir(exist_ok=True)
    table = seqlib.plan(**SNAPSHOT["PROBLEMS"][0])
    tests, objects, record = [*table.test, *SNAPSHOT["unplanned_tests"]()], {}, {}
    if hasattr(seqlib, "load_test"):
        objects, record = later_additions(folder, tests)
        (folder / "notebooks").mkdir(exist_ok=True)
        for path in Path(seqlib.__file__).parents[1].glob("notebooks/*.ipynb"):
            (folder / "notebooks" / path.name).write_text(without_outputs(path))
    kept = [each for test in tests for each in results(test, groups_of(test))[14:16]]
    kept += [tests[0].run([]), seqlib.CurtailedHotellingTest(n=5, p=2).run(np.eye(5)[:, :2])]
    # Half are stored as they come, and half with what they have worked out since.
    fresh = pickle.loads(pickle.dumps(kept))
    record["results"] = [[outcome(each), shown(each)] for each in kept]
    objects |= {
        "results": [pair[i % 4 // 2] for i, pair in enumerate(zip(kept, fresh, strict=True))]
    }
    objects |= {"table": table, "references": references(), "tdiff": seqlib.tdiff(4)}
    objects |= {"decision": seqlib.Decision.REJECT, "moments": seqlib.Moments.running([1.0, 3.0])}
    objects |= {"look": seqlib.Look.between(1.0, -2.0, 2.0)}
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))
    text = json.dumps(record).replace(' "seqlib.', '\n "seqlib.').replace(' [["', '\n [["')
    (folder / "record.json").write_text(text + "\n")
