"""A study under any run of edits, against a model that knows who is who.

The model follows the manual with SciPy's t-test. Its table is too strict ever to be tightened, so
the simulation of the looks as taken is switched off here, and so are the pages.
"""

import datetime
import shutil
import tempfile
from dataclasses import dataclass, replace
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

from seqlib_tools import GroupSequentialTTest
from seqlib_tools.experiment import run_study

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
PAIRED_TEST = replace(TEST, groups=1, sizes=tuple((n,) for n in PLANNED))
ZONES = datetime.UTC, datetime.timezone(datetime.timedelta(hours=5))
START = datetime.datetime(2026, 1, 25, 8, tzinfo=datetime.UTC)
# Ways to write the cohort of a day. The first gives an order that no sheet can cast doubt on.
SPELLINGS = [
    lambda day: f"{START + datetime.timedelta(day):%Y-%m-%d}",
    lambda day: f"{START + datetime.timedelta(day):%d/%m/%Y}",
    lambda day: f"{START + datetime.timedelta(day):%d%b%Y}".upper(),
    lambda day: f"{START + datetime.timedelta(day):%d %b}",
    lambda day: f"{START + datetime.timedelta(minutes=30 * day):%H:%M}",
    lambda day: (START + datetime.timedelta(hours=day)).astimezone(ZONES[day % 2]).isoformat(),
    lambda day: f"Day {day - 3}",
    lambda day: f"week {day + 7}",
    str,
]
# These run, and read in another order than that of the days, sooner or later.
MISLEADING = [
    lambda day: str((day + 49) % 52 + 1),
    lambda day: f"{START + datetime.timedelta(day + 337):2026-%m-%d}",
    lambda day: f"{START + datetime.timedelta(day + 4):%y/%m/%d}",
]
# Ways to write an id. The last makes 1.1 and 1.10 of two animals.
ID_SPELLINGS = ["{:03}".format, str, lambda id: f"{id // 4}.{['1', '10', '2', '3'][id % 4]}"]


@dataclass(eq=False)
class Animal:
    """Or one measurement of a patient; or, in group "a", a patient's difference."""

    id: int
    group: str
    day: int
    value: float | None


class Model:
    """`looks` holds each look's place in the plan, and all the animals up to it."""

    def __init__(self, groups):
        self.groups = groups
        self.looks = []

    def counts(self, animals):
        return tuple(sum(each.group == name for each in animals) for name in self.groups)

    def size(self, animals):
        """The harmonic mean of the groups' sizes."""
        counts = self.counts(animals)
        return len(counts) / sum(Fraction(1, n) for n in counts) if min(counts) >= 2 else 0

    def run(self, rows, by_cohort):
        present = [each for each in rows if each.value is not None]
        self.looks = [(k, [x for x in animals if x in present]) for k, animals in self.looks]
        while self.looks and not self.has_own_data():
            self.looks.pop()
        while self.decision() == "continue" and (look := self.next_look(present, by_cohort)):
            self.looks.append(look)
        return self.decision(), self.counts(self.taken) if self.decision() != "continue" else None

    @property
    def taken(self):
        return self.looks[-1][1] if self.looks else []

    def has_own_data(self):
        return self.size(self.taken) and not (self.looks[1:] and self.looks[-2][1] == self.taken)

    def decision(self):
        if not self.looks:
            return "continue"
        data = [[x.value for x in self.taken if x.group == name] for name in self.groups]
        if max(map(np.ptp, data)) < 1e-9:  # ties leave no variance, so the look is passed over
            return "continue"
        summaries = [each for x in data for each in (np.mean(x), np.std(x, ddof=1), len(x))]
        if self.groups == "ab":
            p = stats.ttest_ind_from_stats(*summaries, equal_var=False).pvalue
        else:
            p = stats.ttest_1samp(data[0], 0).pvalue
        reject_p, stop_p = LIMITS[self.looks[-1][0]]
        return "reject" if p <= reject_p else "accept" if p >= stop_p else "continue"

    def next_look(self, present, by_cohort):
        k = self.looks[-1][0] + 1 if self.looks else 0
        new = [each for each in present if each not in self.taken]
        if not by_cohort:
            lacking = PLANNED[k] - np.array(self.counts(self.taken))
            more = [
                [x for x in new if x.group == g][:n]
                for g, n in zip(self.groups, lacking, strict=True)
            ]
            return (k, sum(more, self.taken)) if (self.counts(new) >= lacking).all() else None
        days = sorted({each.day for each in new})
        totals = [self.taken + [x for x in new if x.day <= day] for day in days]
        short = [each for each in totals if self.size(each) < PLANNED[k]]
        if len(short) == len(totals):
            return None
        chosen = totals[len(short)]
        if short:
            lack = PLANNED[k] - self.size(short[-1])
            if lack < self.size(chosen) - PLANNED[k] and lack < self.size(short[-1]) - self.size(
                self.taken
            ):
                chosen = short[-1]
        return min(range(k, 4), key=lambda j: abs(PLANNED[j] - self.size(chosen))), chosen


class Study(RuleBasedStateMachine):
    """Two independent groups, in a long sheet."""

    test, groups = TEST, "ab"
    is_sorted = False
    has_settings = False

    @initialize(
        ids=st.booleans(),
        ties=st.booleans(),
        spelling=st.none() | st.sampled_from(SPELLINGS),
        seed=st.integers(0, 99),
        dotted=st.booleans(),
    )
    def plan(self, ids, ties, spelling, seed, dotted):
        self.folder = Path(tempfile.mkdtemp())
        self.test.save(self.folder / "d.json", {"names": ["a", "b"]})
        self.flags = self.layout(ids) | ({"cohort": "day"} if spelling else {})
        self.spelling = spelling or str
        self.ties = ties
        self.has_dotted_ids = dotted
        self.rng = np.random.default_rng(seed)
        self.rows, self.day, self.born, self.is_resaved = [], 0, 0, False
        self.start_again()
        self.add(5, 5)
        self.run()

    def layout(self, ids):
        return {"column": "x", "by": "group"} | ({"id": "id"} if ids else {})

    def units(self):
        """What the test counts as observations, in the order of the sheet."""
        return self.rows

    def unit_of(self, animal):
        return animal

    def teardown(self):
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)

    def start_again(self):
        (self.folder / "d.looks.json").unlink(missing_ok=True)
        self.model = Model(self.groups)
        self.lost = []  # the logged values that have been changed since the last run
        self.relabelled = set()  # the ids of those that have had a label corrected since then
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
        self.is_shuffled = self.is_sorted = True

    def untouched(self):
        """With both its value and a label changed at once, nobody could know an animal again."""
        return [x for x in self.rows if x.value is not None and x.id not in self.relabelled]

    def has_settled_labels(self):
        return self.has_ids and not self.lost and len(self.untouched()) > 8

    @precondition(lambda self: len(self.untouched()) > 8)
    @rule(how=st.sampled_from(["delete", "empty", "correct"]))
    def change(self, how):
        animal = self.rng.choice(self.untouched())
        if (unit := self.unit_of(animal)) in self.model.taken:
            self.lost.append((unit.group, unit.value))
        animal.value = animal.value + 1 if how == "correct" else None
        if how == "delete":
            self.rows.remove(animal)

    @precondition(has_settled_labels)
    @rule()
    def correct_a_group(self):
        id = self.rng.choice(self.untouched()).id
        self.relabelled.add(id)
        for each in self.rows:
            if each.id == id:
                each.group = {"a": "b", "b": "a"}[each.group]

    @precondition(lambda self: self.has_settled_labels() and not self.ties)
    @rule()
    def correct_an_id(self):
        id = self.rng.choice(self.untouched()).id
        self.relabelled.add(id + 1000)
        for each in self.rows:
            if each.id == id:
                each.id += 1000

    @rule(spelling=st.sampled_from(SPELLINGS))
    def resave(self, spelling):
        self.is_resaved = not self.is_resaved
        self.spelling = spelling

    @rule()
    def add_or_drop_settings(self):
        self.has_settings = not self.has_settings

    @rule(spelling=st.sampled_from(MISLEADING))
    def rehearse_with_misleading_cohorts(self, spelling):
        """The verdict is that of the days, or else both orders are named."""
        flags = self.flags | {"cohort": "day"}
        design = shutil.copy(self.folder / "d.json", self.folder / "rehearsal.design")
        with (
            patch.object(self, "spelling", spelling),
            patch.object(self, "rows", sorted(self.rows, key=lambda each: each.day)),
        ):
            expected = Model(self.groups).run(self.units(), by_cohort=True)
            try:
                found = run_study(design, self.file(), dry_run=True, **flags)
            except ValueError as error:
                assert "no order that is certain" in str(error)
                return
        if any("but their labels read as" in each for each in found.warnings):
            event("both orders were named")
        else:
            assert found.result.decision == expected[0]
            assert expected[1] in (None, tuple(np.ravel(found.result.n)))

    @rule()
    def rehearse_closing(self):
        """Whatever its last look finds, a study that is closed short of its plan says so."""
        design = shutil.copy(self.folder / "d.json", self.folder / "rehearsal.design")
        have = self.model.counts([each for each in self.units() if each.value is not None])
        if min(have) >= 2:
            found = run_study(design, self.file(), final=True, dry_run=True, **self.flags)
            assert found.log.is_closed or min(have) >= PLANNED[-1] or found.log.numbers[-1] == 4

    @rule()
    def interrupt(self):
        before = [path.read_bytes() for path in sorted(self.folder.glob("*.json"))]
        with (
            patch("os.fsync", side_effect=KeyboardInterrupt),
            pytest.raises((KeyboardInterrupt, ValueError)),
        ):
            run_study(self.folder / "d.json", self.file(), **self.flags)
        assert [path.read_bytes() for path in sorted(self.folder.glob("*.json"))] == before

    @rule()
    def run(self):
        if self.is_unknowable():
            event("no program could know")
            self.start_again()
        result = self.following_advice(self.file())
        decision, used = self.model.run(self.units(), "cohort" in self.flags)
        assert result.decision == decision
        assert used in (None, tuple(np.ravel(result.n)))
        self.accepted, self.lost, self.relabelled = self.sheet(), [], set()

    def following_advice(self, sheet, amend=False, may_be_unsure=True):
        try:
            found = run_study(self.folder / "d.json", sheet, amend=amend, **self.flags)
        except ValueError as error:
            said = str(error)
        else:
            self.check_warnings(found.warnings)
            return found.result
        if "give amend=True" in said and not amend:
            event("amended")
            assert self.lost or self.relabelled
            return self.following_advice(sheet, True, may_be_unsure)
        if "Run the last sheet that was accepted" in said and may_be_unsure:
            event("asked for ids")
            assert "id" not in self.flags
            self.flags["id"] = "id"
            run_study(self.folder / "d.json", self.accepted, **self.flags)
            return self.following_advice(sheet, may_be_unsure=False)
        if "The sheet has the cohorts in the order" in said:
            event("the rows contradicted the labels")
            assert self.is_sorted
            assert self.spelling is not SPELLINGS[0]
            self.spelling = SPELLINGS[0]
            return self.following_advice(self.file(), amend, may_be_unsure)
        assert "other data" in said
        assert len(self.lost) + len(self.relabelled) > len(self.model.taken) / 2
        self.start_again()
        return self.following_advice(sheet)

    def check_warnings(self, warnings):
        ids = {self.written_id(each) for each in self.rows}
        has_twins = "id" in self.flags and any(f"{each}0" in ids for each in ids if "." in each)
        assert has_twins == any("differ only in their spelling" in each for each in warnings)

    def is_unknowable(self):
        """Without ids, another animal has a lost value, and may sit just where that one did."""
        if self.has_ids or ("id" in self.flags and not self.is_shuffled):
            return False
        held = {(each.group, each.value) for each in self.units()}
        return any(each in held for each in self.lost)

    def file(self):
        """The sheet; perhaps below some settings, whose values are the names of its columns."""
        if not self.has_settings:
            return self.sheet()
        path = self.folder / "sheet.csv"
        sheet = self.sheet()
        table = sheet.to_csv(index=any(sheet.index.names), na_rep="NA")
        path.write_text(f"Instrument,Scale 2,,\nx,group,,\na,b,,\n,,,\n{table}", encoding="utf-8")
        return path

    def written_id(self, animal):
        return ID_SPELLINGS[2 if self.has_dotted_ids else self.is_resaved](animal.id)

    def sheet(self):
        rows = [(self.written_id(x), x.group, self.spelling(x.day), x.value) for x in self.rows]
        return pd.DataFrame(rows, columns=["id", "group", "day", "x"])


class Crossover(Study):
    """Each patient has both treatments, in either order and on any two days, a row for each."""

    test, groups = PAIRED_TEST, "a"

    def __init__(self):
        super().__init__()
        self.pairs = {}
        self.waiting = []

    def layout(self, ids):
        return super().layout(ids=True)

    @rule(a=st.integers(0, 7), b=st.integers(0, 7))
    def add(self, a, b):
        """So many patients begin, and so many of those who have begun come back."""
        self.day += 1
        for group in self.rng.choice(["a", "b"], a):
            self.born += 1
            self.rows.append(Animal(self.born, group, self.day, self.value(group)))
            self.waiting.append(self.rows[-1])
        self.rng.shuffle(self.waiting)
        for first in self.waiting[:b]:
            group = {"a": "b", "b": "a"}[first.group]
            self.rows.append(Animal(first.id, group, self.day, self.value(group)))
        del self.waiting[:b]

    def unit_of(self, animal):
        number = animal.id % 1000  # a corrected id is still the same patient
        pair = self.pairs.setdefault(number, Animal(number, "a", 0, None))
        visits = [x for x in self.rows if x.id == animal.id]
        values = {x.group: x.value for x in visits if x.value is not None}
        pair.day = max(x.day for x in visits)
        pair.value = round(values["a"] - values["b"], 6) if len(values) == 2 else None
        return pair

    def units(self):
        """A pair stands where its later row does."""
        return list(dict.fromkeys(map(self.unit_of, reversed(self.rows))))[::-1]


class Pairs(Crossover):
    """The same, with a row for each patient and a column for each treatment."""

    def layout(self, ids):
        return {"id": "id"}

    def sheet(self):
        long = super().sheet().assign(number=[x.day for x in self.rows])
        ids = long.id.drop_duplicates(keep="last")
        wide = long.pivot(index="id", columns="group", values="x").reindex(ids, columns=["a", "b"])
        return wide.assign(day=long.sort_values("number").groupby("id").day.last())


@pytest.fixture(autouse=True)
def without_simulation_or_pages(monkeypatch):
    monkeypatch.setattr("seqlib_tools.ttest.as_taken.shrink_factor", lambda *_: 1.0)
    monkeypatch.setattr("seqlib_tools.experiment.progress.Progress.page", lambda _: "")


TestStudy, TestCrossover, TestPairs = Study.TestCase, Crossover.TestCase, Pairs.TestCase
TestStudy.settings = settings(max_examples=50, stateful_step_count=25, deadline=None)
TestCrossover.settings = TestPairs.settings = settings(TestStudy.settings, max_examples=20)
