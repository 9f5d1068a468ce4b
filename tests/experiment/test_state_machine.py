"""A study under any run of edits, against a model that knows who is who.

The model follows the manual with SciPy's t-test. Its table is too strict ever to be tightened, so
the simulation of the looks as taken is switched off here, and so are the pages.
"""

import datetime
import shutil
import tempfile
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from scipy import stats

from seqlib import GroupSequentialTTest
from seqlib.experiment import run_study

PLANNED = [5, 10, 15, 20]
LIMITS = [(0.004, 0.97), (0.006, 0.9), (0.008, 0.8), (0.02, 0.02)]
TEST = GroupSequentialTTest(
    mu0=0.0,
    mu1=None,
    sigma=None,
    effect=1.0,
    alpha=0.05,
    power=0.8,
    alternative="two-sided",
    groups=2,
    ratio=1.0,
    method="optimal",
    sizes=tuple((n, n) for n in PLANNED),
    table=tuple(((None, *limits),) for limits in LIMITS),
)


@dataclass(eq=False)
class Animal:
    id: int
    group: str
    day: int
    value: float | None


def counts(animals):
    return tuple(sum(each.group == name for each in animals) for name in "ab")


def size(animals):
    """The harmonic mean of the groups' sizes."""
    a, b = counts(animals)
    return Fraction(2 * a * b, a + b) if min(a, b) >= 2 else 0


class Model:
    """`looks` holds each look's place in the plan, and all the animals up to it."""

    def __init__(self):
        self.looks = []

    def run(self, rows, by_cohort):
        present = [each for each in rows if each.value is not None]
        self.looks = [(k, [x for x in animals if x in present]) for k, animals in self.looks]
        while self.looks and not self.has_own_data():
            self.looks.pop()
        while self.decision() == "continue" and (look := self.next_look(present, by_cohort)):
            self.looks.append(look)
        return self.decision(), counts(self.taken) if self.decision() != "continue" else None

    @property
    def taken(self):
        return self.looks[-1][1] if self.looks else []

    def has_own_data(self):
        return size(self.taken) and not (self.looks[1:] and self.looks[-2][1] == self.taken)

    def decision(self):
        if not self.looks:
            return "continue"
        a, b = ([x.value for x in self.taken if x.group == name] for name in "ab")
        summaries = [each for x in (a, b) for each in (np.mean(x), np.std(x, ddof=1), len(x))]
        if not (summaries[1] or summaries[4]):  # ties leave no variance, so the look is passed over
            return "continue"
        p = stats.ttest_ind_from_stats(*summaries, equal_var=False).pvalue
        reject_p, stop_p = LIMITS[self.looks[-1][0]]
        return "reject" if p <= reject_p else "accept" if p >= stop_p else "continue"

    def next_look(self, present, by_cohort):
        k = self.looks[-1][0] + 1 if self.looks else 0
        new = [each for each in present if each not in self.taken]
        if not by_cohort:
            lacking = PLANNED[k] - np.array(counts(self.taken))
            more = [
                [x for x in new if x.group == g][:n] for g, n in zip("ab", lacking, strict=True)
            ]
            return (k, self.taken + more[0] + more[1]) if (counts(new) >= lacking).all() else None
        days = sorted({each.day for each in new})
        totals = [self.taken + [x for x in new if x.day <= day] for day in days]
        short = [each for each in totals if size(each) < PLANNED[k]]
        if len(short) == len(totals):
            return None
        chosen = totals[len(short)]
        if short:
            lack = PLANNED[k] - size(short[-1])
            if lack < size(chosen) - PLANNED[k] and lack < size(short[-1]) - size(self.taken):
                chosen = short[-1]
        return min(range(k, 4), key=lambda j: abs(PLANNED[j] - size(chosen))), chosen


class Study(RuleBasedStateMachine):
    @initialize(
        ids=st.booleans(), ties=st.booleans(), cohorts=st.booleans(), seed=st.integers(0, 99)
    )
    def plan(self, ids, ties, cohorts, seed):
        self.folder = Path(tempfile.mkdtemp())
        TEST.save(self.folder / "d.json", {"names": ["a", "b"]})
        self.flags = {"column": "x", "by": "group"}
        self.flags |= {"id": "id"} if ids else {}
        self.flags |= {"cohort": "day"} if cohorts else {}
        self.ties = ties
        self.rng = np.random.default_rng(seed)
        self.rows, self.day, self.born, self.is_resaved = [], 0, 0, False
        self.start_again()
        self.add(5, 5)
        self.run()

    def teardown(self):
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)

    def start_again(self):
        (self.folder / "d.looks.json").unlink(missing_ok=True)
        self.model = Model()
        self.lost = []  # the logged values that have been changed since the last run
        self.is_shuffled = False
        self.has_ids = "id" in self.flags

    def value(self, group):
        x = self.rng.normal(20 + 0.8 * (group == "a"), 2)
        return float(round(x) if self.ties else round(x, 6))

    @rule(a=st.integers(0, 7), b=st.integers(0, 7))
    def add(self, a, b):
        self.day += 1
        for group in self.rng.permutation([*"a" * a, *"b" * b]):
            self.born += 1
            self.rows.append(Animal(self.born, group, self.day, self.value(group)))

    @rule()
    def sort(self):
        self.rows.sort(key=lambda each: each.value or 0)
        self.is_shuffled = True

    @precondition(lambda self: sum(each.value is not None for each in self.rows) > 8)
    @rule(how=st.sampled_from(["delete", "empty", "correct"]))
    def change(self, how):
        animal = self.rng.choice([each for each in self.rows if each.value is not None])
        if animal in self.model.taken:
            self.lost.append((animal.group, animal.value))
        animal.value = animal.value + 1 if how == "correct" else None
        if how == "delete":
            self.rows.remove(animal)

    @rule()
    def resave(self):
        self.is_resaved = not self.is_resaved

    @rule()
    def interrupt(self):
        before = [path.read_bytes() for path in sorted(self.folder.glob("*.json"))]
        with (
            patch("os.fsync", side_effect=KeyboardInterrupt),
            pytest.raises((KeyboardInterrupt, ValueError)),
        ):
            run_study(self.folder / "d.json", self.sheet(), **self.flags)
        assert [path.read_bytes() for path in sorted(self.folder.glob("*.json"))] == before

    @rule()
    def run(self):
        if self.is_unknowable():
            event("no program could know")
            self.start_again()
        result = self.following_advice(self.sheet())
        decision, used = self.model.run(self.rows, "cohort" in self.flags)
        assert result.decision == decision
        assert used in (None, result.n)
        self.accepted, self.lost = self.sheet(), []

    def following_advice(self, sheet, amend=False, may_be_unsure=True):
        try:
            return run_study(self.folder / "d.json", sheet, amend=amend, **self.flags).result
        except ValueError as error:
            said = str(error)
        if "give amend=True" in said and not amend:
            event("amended")
            assert self.lost
            return self.following_advice(sheet, True, may_be_unsure)
        if "Run the last sheet that was accepted" in said and may_be_unsure:
            event("asked for ids")
            assert "id" not in self.flags
            self.flags["id"] = "id"
            run_study(self.folder / "d.json", self.accepted, **self.flags)
            return self.following_advice(sheet, may_be_unsure=False)
        assert "other data" in said
        assert len(self.lost) > len(self.model.taken) / 2
        self.start_again()
        return self.following_advice(sheet)

    def is_unknowable(self):
        """Without ids, another animal has a lost value, and may sit just where that one did."""
        if self.has_ids or ("id" in self.flags and not self.is_shuffled):
            return False
        held = {(each.group, each.value) for each in self.rows}
        return any(each in held for each in self.lost)

    def sheet(self):
        def day(number):
            date = datetime.date(2026, 1, 25) + datetime.timedelta(number)
            return date.strftime("%d/%m/%Y" if self.is_resaved else "%Y-%m-%d")

        spelling = "{}" if self.is_resaved else "{:03}"
        rows = [(spelling.format(x.id), x.group, day(x.day), x.value) for x in self.rows]
        return pd.DataFrame(rows, columns=["id", "group", "day", "x"])


@pytest.fixture(autouse=True)
def without_simulation_or_pages(monkeypatch):
    monkeypatch.setattr("seqlib.procedures.as_taken.share_to_keep", lambda *_: 1.0)
    monkeypatch.setattr("seqlib.experiment.progress.Progress.page", lambda _: "")


TestStudy = Study.TestCase
TestStudy.settings = settings(max_examples=60, stateful_step_count=25, deadline=None)
