"""A study under any run of edits, against a model that knows who is who.

The model follows the manual with SciPy's t-test. Its table is too strict ever to be tightened, so
the simulation of the looks as taken is switched off here, and so are the pages.
"""

import datetime
import re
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

from seqlib.core.messages import message_of, worded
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
# Ways to write an id. The last makes 1.1 and 1.10 of two animals.
ID_SPELLINGS = ["{:03}".format, str, lambda id: f"{id // 4}.{['1', '10', '2', '3'][id % 4]}"]


def advice(refusal):
    """The arguments that it names with a value; of two for one name, the first."""
    named = {}
    worded(refusal, lambda argument: str(named.setdefault(*argument)))
    return {name: value for name, value in named.items() if value is not ...}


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

    @rule()
    def rehearse_closing(self):
        """Whatever its last look finds, a closed study says so, and passes over no look."""
        design = shutil.copy(self.folder / "d.json", self.folder / "rehearsal.design")
        have = self.model.counts([each for each in self.units() if each.value is not None])
        if min(have) < 2 or self.is_sorted:
            return
        flags = self.flags | {"keep": range(2, len(self.sheet()) + 2), "dry_run": True}
        found = run_study(design, self.sheet(), final=True, **flags)
        looks = run_study(design, self.sheet(), **flags).log.sizes
        assert found.log.sizes[: len(looks)] == looks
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

    def following_advice(self, sheet, amend=False, may_be_unsure=True, kept=()):
        flags = self.flags | {"keep": kept[-1] if kept else None}
        try:
            found = run_study(self.folder / "d.json", sheet, amend=amend, **flags)
        except ValueError as error:
            said = message_of(error)
        else:
            self.check_warnings(found.warnings)
            return found.result
        if "give amend=True" in said and not amend:
            event("amended")
            assert self.lost or self.relabelled
            return self.following_advice(sheet, True, may_be_unsure, kept)
        if "Run the last sheet that was accepted" in said and may_be_unsure:
            event("asked for ids")
            assert "id" not in self.flags
            self.flags["id"] = "id"
            run_study(self.folder / "d.json", self.accepted, **self.flags)
            return self.following_advice(sheet, may_be_unsure=False)
        if "ort the rows" in said and not self.is_in_order():
            event("the rows contradicted the days")
            self.rows.sort(key=lambda each: (each.day, each.id % 1000))
            self.is_shuffled = True
            return self.following_advice(self.file(), amend, may_be_unsure)
        if (keep := advice(said).get("keep")) and keep not in kept:
            event("a line was vouched for")
            return self.following_advice(sheet, amend, may_be_unsure, [*kept, keep])
        if "their order is not certain" in said and self.spelling is not SPELLINGS[0]:
            event("the labels left the order open")
            self.spelling = SPELLINGS[0]
            return self.following_advice(self.file(), amend, may_be_unsure)
        assert "other data" in said
        assert len(self.lost) + len(self.relabelled) > len(self.model.taken) / 2
        self.start_again()
        return self.following_advice(sheet)

    def is_in_order(self):
        days = [each.day for each in self.rows]
        return days == sorted(days)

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


def changed(rows, column, change, places=slice(None)):
    rows = [list(row) for row in rows]
    for row in rows[places]:
        row[column] = change(row[column])
    return rows


def with_summary(rows):
    x = np.array([float(row[3]) for row in rows])
    block = {
        "個数": len(x),
        "最小": x.min(),
        "最大": x.max(),
        "平均": x.mean(),
        "偏差": x.std(ddof=1),
    }
    return rows + [[name, "", "", f"{each:.4f}", ""] for name, each in block.items()]


def week(day):
    return str((int(day) + 49) % 52 + 1)


def january_in_the_old_year(day):
    return f"{START + datetime.timedelta(7 * int(day) + 323):2026-%m-%d}"


# Each takes the rows (id, group, day, x, note). Beside it is the argument of its advice that a user
# who knows the sheet would take; without one, the user mends the sheet.
DAMAGE = {
    "none": (lambda rows: rows, None),
    "a block of summaries": (with_summary, "footer"),
    "a second table": (lambda rows: [*rows, [], [*"vwxyz"], ["1", "a", "1", "7", "2"]], "footer"),
    "a calibration": (lambda rows: [*rows, ["blank", "a", rows[-1][2], "0.1", ""]], "skip"),
    "pasted twice": (lambda rows: rows + rows[-4:], "skip"),
    "a third arm": (lambda rows: [*rows, ["900", "sham", rows[-1][2], "19.5", ""]], "skip"),
    "# before ids": (lambda rows: changed(rows, 0, "#{}".format, slice(-3, None)), "keep"),
    "a capital": (lambda rows: changed(rows, 1, str.upper, slice(None, None, 3)), None),
    "a mistyped group": (lambda rows: changed(rows, 1, "{}s".format, slice(-1, None)), None),
    "decimal commas": (
        lambda rows: changed(rows, 3, lambda x: x.replace(".", ","), slice(-2, None)),
        None,
    ),
    "a lost cell": (lambda rows: [*rows[:-1], rows[-1][:2] + rows[-1][3:]], None),
    "newest on top": (lambda rows: rows[::-1], "cohort"),
    "sorted by value": (lambda rows: sorted(rows, key=lambda row: float(row[3])), "cohort"),
    "weeks over a new year": (lambda rows: changed(rows, 2, week), "keep"),
    "weeks, sorted": (lambda rows: sorted(changed(rows, 2, week), key=lambda r: int(r[2])), None),
    "the wrong year": (lambda rows: changed(rows, 2, january_in_the_old_year), "keep"),
    "renumbered": (lambda rows: changed(rows, 2, lambda day: str(int(day) + 1)), None),
    "names for cohorts": (lambda rows: changed(rows, 2, lambda day: chr(122 - int(day))), "keep"),
}


class Twins(RuleBasedStateMachine):
    """One study is kept on a clean sheet, and its twin on one that is damaged in changing ways."""

    @initialize(by_cohort=st.booleans(), seed=st.integers(0, 999))
    def plan(self, by_cohort, seed):
        self.folder = Path(tempfile.mkdtemp())
        for name in ("clean", "twin"):
            TEST.save(self.folder / f"{name}.json", {"names": ["a", "b"]})
        self.flags = {"column": "x", "by": "group", "id": "id"}
        self.flags |= {"cohort": "day"} if by_cohort else {}
        self.rng = np.random.default_rng(seed)
        self.rows = []

    teardown = Study.teardown

    def verdict(self, name, rows, **flags):
        """With the values of each look."""
        lines = ["id,group,day,x,note", *map(",".join, rows)]
        (sheet := self.folder / "sheet.csv").write_text("\n".join(lines), encoding="utf-8")
        found = run_study(self.folder / f"{name}.json", sheet, **self.flags | flags)
        looks = [[sorted(x.value for x in each) for each in k.entries] for k in found.log.looks]
        return found.verdict, looks

    @rule(
        sizes=st.lists(st.integers(2, 6), min_size=1, max_size=3), kind=st.sampled_from([*DAMAGE])
    )
    def grow_and_run(self, sizes, kind):
        for size in sizes if len(self.rows) < 60 else []:
            day = str(int(self.rows[-1][2]) + 1 if self.rows else 1)
            # Advice to go by the days gives the looks of the rows only if each day fills one.
            for group in "ab" * (size if "cohort" in self.flags else 5):
                x = f"{self.rng.normal(20 + 0.8 * (group == 'a'), 2):.6f}"
                self.rows.append([str(len(self.rows) + 1), group, day, x, ""])
        expected = self.verdict("clean", self.rows)
        damage, argument = DAMAGE[kind]
        rows, flags, asked = damage(self.rows), {}, []
        while isinstance(found := self.verdict_or_refusal(rows, flags), str):
            given = advice(found)
            if "What was skipped" in found:  # the last damage has been mended
                flags["skip"] = given["skip"]
            else:
                asked.append(found)
                assert len(asked) == 1, "the advice must settle the whole doubt"
                if argument in given:
                    flags[argument] = given[argument]
                else:
                    rows = self.rows
        event(f"{kind}: {'refused' if asked else 'read'}")
        assert found == expected
        assert sizes[1:] or not any("their order is not certain" in each for each in asked)

    def verdict_or_refusal(self, rows, flags):
        log = self.folder / "twin.looks.json"
        before = log.exists() and log.read_bytes()
        try:
            return self.verdict("twin", rows, **flags)
        except ValueError as error:
            assert before == (log.exists() and log.read_bytes())
            assert re.search(r"lines? \d", str(error))
            return message_of(error)

    @rule()
    def run_again_on_the_clean_sheet(self):
        if self.rows:
            self.grow_and_run([], "none")


@pytest.fixture(autouse=True)
def without_simulation_or_pages(monkeypatch):
    monkeypatch.setattr("seqlib_tools.ttest.as_taken.shrink_factor", lambda *_: 1.0)
    monkeypatch.setattr("seqlib_tools.experiment.progress.Progress.page", lambda _: "")


TestStudy, TestCrossover, TestPairs = Study.TestCase, Crossover.TestCase, Pairs.TestCase
TestStudy.settings = settings(max_examples=50, stateful_step_count=25, deadline=None)
TestCrossover.settings = TestPairs.settings = settings(TestStudy.settings, max_examples=20)
TestTwins = Twins.TestCase
TestTwins.settings = settings(max_examples=120, stateful_step_count=5, deadline=None)
