"""Where a study stands after a run: for the terminal, and as a page."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqlib.core import Decision, History, Message, Values, arguments
from seqlib.core.messages import Spelling, in_python, kind_of, worded
from seqlib.procedures.procedure import Procedure
from seqlib.results.adjustment import Adjusted
from seqlib.results.diagnostics import SHAPE, shape_warnings
from seqlib.results.intervals import anytime_after
from seqlib.results.result import Result
from seqlib.results.wording import estimate_text, observations_text

from ..ttest.group_sequential import GroupSequentialTTest
from ..ttest.words import DEPARTURE, guarantee_text, percent, sizes_text
from .amending import listed
from .judging import counted_as, looks_taken, named_verdict, stops_passed
from .log import Log, TakenLook
from .pages import COLOURS, filled, image_source, own_style, two_panels
from .sheet import Entry, Sheet

HEADINGS = {"n1": "first group", "n2": "second group", "se": "standard error", "p": "p-value"}
HEADINGS |= {"reject_p": "reject if p ≤", "stop_p": "stop if p ≥"}
MOST_NAMED = 9


@dataclass(frozen=True, repr=False)
class Progress:
    """`result` is that of the logged looks; `pending` holds the entries that none has taken."""

    result: Result
    test: Procedure
    log: Log
    sheet: Sheet
    pending: list[list[Entry]]
    outcome: str = ""
    unit: str = ""
    is_dry_run: bool = False

    def __repr__(self) -> str:
        return self.text(in_python)

    def text(self, spelling: Spelling) -> str:
        warnings = [f"Warning: {worded(each, spelling)}" for each in self.warnings]
        said = [*self._notes, *self._sources, *self._advice]
        notes = [worded(each, spelling) for each in said]
        lines = [self.verdict, *self.estimates, *notes, *(warnings or ["No warnings."])]
        if self.is_dry_run:
            lines.append("This was a dry run, so nothing was written.")
        return "\n".join(lines)

    @property
    def verdict(self) -> str:
        verdict = named_verdict(self.result, self.log)
        return verdict.sentence if verdict.to_take else f"{verdict.sentence} {verdict.instruction}"

    @cached_property
    def warnings(self) -> list[str]:
        # The shape is judged again below, where the groups have their names.
        found = [each for each in self.result.remarks if kind_of(each) != SHAPE]
        found += self.sheet.doubts
        for each in self.log.amendments:
            found.append(f"Amended on {each['date']}: {listed(each['changes'])}. {each['effect']}")
        for name, values in zip(self.sheet.names, self._used, strict=True):
            found += shape_warnings(np.array(values), repr(name), self.test.checks_of_data)
        return found

    @cached_property
    def estimates(self) -> list[str]:
        if not (found := self._adjusted):
            return []
        text = (
            f"Allowing for the looks, the mean of {' − '.join(self.sheet.names)} is estimated at "
            f"{found['adjusted']}, 95% interval {found['interval']}, {found['p']}. The raw "
            f"estimate is {found['raw']}."
        )
        return [f"{text} {found['remark']}".strip()]

    def looks(self) -> pd.DataFrame:
        """Each look's p-value and boundaries; for other rules, their own statistic."""
        table = self.result.looks
        shown = ["p", "reject_p", "stop_p"] if self._is_ttest else ["statistic", "lower", "upper"]
        names = [*(["n1", "n2"] if "n1" in table else ["n"]), "mean", "difference", "se", *shown]
        table = table[[name for name in names if name in table]].rename(columns=HEADINGS)
        numbers = np.array(self.log.numbers, dtype=int)[self._places]
        return table.set_axis(pd.Index(numbers, name="look"))

    @property
    def samples(self) -> list[pd.Series]:
        """Each group's values, look by look, with those that no look has taken at the end."""
        names = enumerate(self.sheet.names)
        return [pd.Series(self._values(g), name=name, dtype=float) for g, name in names]

    def anytime_interval(self, level: float = 0.95) -> tuple[Values, Values]:
        """A confidence sequence for normal data, from all the `samples`, also past the stop."""
        history = History(Decision.CONTINUE, [x.to_numpy() for x in self.samples], None, None)
        return anytime_after(history, arguments.probability("level", level))

    def page(self) -> str:
        samples = [pd.Series(values, dtype=float) for values in self._used]
        departure = self._departure
        verdict = named_verdict(self.result, self.log)
        return filled(
            "report.html",
            title=verdict.heading,
            progress=self,
            test=self.test,
            is_ttest=self._is_ttest,
            decision=str(self.result.decision),
            instruction=verdict.instruction,
            warnings=[worded(each, _for_a_reader) for each in self.warnings],
            notes=self._notes,
            sources=self._data_of_looks,
            estimate=self._adjusted,
            samples=list(zip(self.sheet.names, samples, strict=True)),
            looks=self._rows(),
            null=self.test.tested_hypotheses,
            departure=departure,
            stops_passed=self._stops_passed,
            alpha=self._alpha,
            is_tightened=any((look.share or 1) < 1 for look in self.log.looks),
            percent=percent,
            estimate_text=estimate_text,
            colours=COLOURS,
            figure=self._figure(),
        )

    @property
    def _noun(self) -> str:
        return counted_as(self.test, self.log)

    @property
    def _is_ttest(self) -> bool:
        return isinstance(self.test, GroupSequentialTTest)

    @property
    def _departure(self) -> Any:
        """If the sizes are not those planned."""
        departure = getattr(self.result.test, "departure", None)
        return departure if departure and departure.is_in_size else None

    @property
    def _places(self) -> list[int]:
        """The place in the log of each look of the result. One without a variance has none."""
        totals = [sum(size) for size in self.log.sizes]
        return [min(bisect_left(totals, n), len(totals) - 1) for n in self.result.looks.n]

    @cached_property
    def _adjusted(self) -> dict[str, str]:
        if self.result.decision == Decision.CONTINUE or np.min(self.result.n) < 2:
            return {}
        found: Adjusted = self.result.adjusted()
        ends = found.low, found.high
        unit = f" {self.unit}" if self.unit else ""
        return {
            "adjusted": estimate_text(found.estimate, *ends) + unit,
            "raw": estimate_text(found.raw or 0, *ends) + unit,
            "interval": found.interval_text + unit,
            "p": found.pvalue_text,
            "method": found.method,
            "remark": self._on_interval(found),
        }

    def _on_interval(self, found: Adjusted) -> str:
        if any(found.end_bounds):
            return found.remark
        is_excluded = not found.low <= self.test.tested_hypotheses.null <= found.high
        if not self._is_ttest or is_excluded == (self.result.decision == Decision.REJECT):
            return ""
        return (
            f"The interval is two-sided and at 95%, and the test is {self._sides} at α = "
            f"{self._alpha:g}, so the two need not agree."
        )

    @property
    def _sides(self) -> str:
        return "two-sided" if self.test.tested_hypotheses.side == "two-sided" else "one-sided"

    @property
    def _alpha(self) -> float | None:
        promise = self.test.planned_for
        return promise.alpha if promise else self.test.tested_hypotheses.alpha

    @cached_property
    def _stops_passed(self) -> dict[int, str]:
        """By a look's number, how it would stop the study on the data as they now are."""
        if not isinstance(self.test, GroupSequentialTTest):
            return {}
        taken = looks_taken(self.log)
        futility = f"a {'binding' if self.test.binding else 'non-binding'} stop for futility"
        return {
            taken[place].planned + 1: "a rejection" if decision == Decision.REJECT else futility
            for place, decision in stops_passed(self.test, self.log).items()
        }

    @property
    def _sources(self) -> list[str]:
        """How the sheet was read, and which of its data made each look."""
        made = self._data_of_looks
        if made[MOST_NAMED:]:
            made = ["The report has the data of each look.", made[-1]]
        return [self.sheet.reading, " ".join(made)] if made else [self.sheet.reading]

    @cached_property
    def _data_of_looks(self) -> list[str]:
        return [f"Look {n} took {self.sheet.whence(x.entries)}." for n, x in self._numbered_looks]

    @property
    def _numbered_looks(self) -> list[tuple[int, TakenLook]]:
        return list(zip(self.log.numbers, self.log.looks, strict=True))

    @property
    def _used(self) -> list[list[float]]:
        return [self._values(g)[:n] for g, n in enumerate(np.ravel(self.result.n))]

    def _values(self, group: int) -> list[float]:
        return [*self.log.values(group), *(entry.value for entry in self.pending[group])]

    @property
    def _notes(self) -> list[str]:
        level = f" It is {self._sides}, at α = {self._alpha:g}." if self._alpha else ""
        notes = [f"The test is of {' minus '.join(self.sheet.names)}.{level}"]
        if isinstance(self.test, GroupSequentialTTest):
            notes += self._on_looks(self.test)
        else:
            notes.append("This design's rule looks only at its planned sizes.")
        if any(self.pending) and self.result.decision != Decision.CONTINUE:
            counts: Any = tuple(map(len, self.pending))
            unused = observations_text(counts if counts[1:] else counts[0], self._noun)
            verb = "was" if counts == (1,) else "were"
            notes.append(f"The {unused} after the stop {verb} not used to decide.")
        return notes

    def _on_looks(self, test: GroupSequentialTTest) -> list[str]:
        notes = []
        for number, size, look in zip(
            self.log.numbers, self.log.sizes, self.log.looks, strict=True
        ):
            if look.skipped:
                first = number - look.skipped
                which = (
                    f"Look {first} was"
                    if look.skipped == 1
                    else f"Looks {first} to {number - 1} were"
                )
                notes.append(f"{which} skipped.")
            if size != test.sizes[number - 1] and look is self.log.looks[-1]:
                planned = sizes_text(test.sizes[number - 1])
                notes.append(
                    f"Look {number} was taken at {sizes_text(size)}, in place of {planned}."
                )
            if look.went_on:
                notes.append(
                    f"The stop for futility at look {number} was overruled on {look.went_on}."
                )
            if stop := self._stops_passed.get(number):
                notes.append(
                    f"On the corrected data, the study would have met {stop} at look {number}."
                )
        is_said = any(kind_of(each) == DEPARTURE for each in self.warnings)
        if self._departure and not (is_said or self._departure.is_against_the_rule):
            notes.append(guarantee_text(self._departure))
        return notes

    @property
    def _advice(self) -> list[str]:
        """What else the experimenter could do now."""
        if not isinstance(self.test, GroupSequentialTTest) or self.log.is_closed:
            return []
        if any(self.pending) and self.result.decision == Decision.CONTINUE:
            advice = (
                "The next look falls short. If the rest are lost, give {look=True} to take it with "
                "what there is, or {final=True} to close the study."
            )
            return [Message(advice)] if np.min(self.result.n) >= 2 else []
        is_early = max(self.log.numbers, default=0) < len(self.test.sizes)
        if self.result.decision == Decision.ACCEPT and is_early and not self.test.binding:
            return [Message("This stop for futility does not bind; {go_on=True} overrules it.")]
        return []

    def _rows(self) -> list[dict[str, Any]]:
        """For the page: each look's numbers, with its date and its planned and actual sizes."""
        rows = []
        sizes = self.log.sizes
        for place, (number, cells) in zip(self._places, self.looks().iterrows(), strict=True):
            look = self.log.looks[place]
            row = {"look": number, "date": look.date}
            if isinstance(self.test, GroupSequentialTTest):
                row["planned"] = sizes_text(self.test.sizes[number - 1])
            row["actual"] = sizes_text(sizes[place])
            numbers = cells.drop(["n", HEADINGS["n1"], HEADINGS["n2"]], errors="ignore")
            row |= {name: "never" if np.isinf(x) else f"{x:.3g}" for name, x in numbers.items()}
            for name in {"mean", "difference"} & row.keys():
                error = cells.get(HEADINGS["se"], abs(cells[name]))
                row[name] = estimate_text(cells[name], cells[name] - error, cells[name] + error)
            row["decision"] = "stop overruled" if look.went_on else look.decision
            if number in self._stops_passed:
                row["decision"] += ", before the correction"
            rows.append(row)
        return rows

    @own_style()
    def _figure(self) -> str:
        figure, (data, path) = two_panels()
        for g, used in enumerate(self._used):
            values = self._values(g)
            x = np.arange(1, len(values) + 1)
            style = {"marker": "os"[g], "ls": "", "ms": 4, "color": COLOURS[g]}
            data.plot(x[: len(used)], used, **style)
            data.plot(x[len(used) :], values[len(used) :], **style, mfc="none")
        data.set(xlabel=f"{self._noun}, look by look", ylabel="value")
        data.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        self.result.plot(path).set_title("", loc="left")
        path.set_xlabel(path.get_xlabel().replace("observation", self._noun))
        return image_source(figure)


def _for_a_reader(argument: Any) -> str:
    """The page may be read by someone who knows neither the command nor Python."""
    return f"the option “{argument.name.replace('_', '-')}”"
