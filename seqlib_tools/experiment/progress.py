"""Where a study stands after a run: for the terminal, and as a page."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqlib.core import Decision, Message
from seqlib.core.messages import Spelling, in_python, kind_of, worded
from seqlib.procedures.procedure import Procedure
from seqlib.results.adjustment import Adjusted
from seqlib.results.diagnostics import SHAPE, shape_doubts
from seqlib.results.result import Result
from seqlib.results.wording import estimate_text, interval_text

from ..ttest.group_sequential import GroupSequentialTTest
from ..ttest.words import DEPARTURE, guarantee_text, percent, sizes_text
from .amending import listed
from .log import Log
from .pages import COLOURS, filled, image_source, two_panels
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
        doubts = [f"Warning: {worded(each, spelling)}" for each in self.warnings]
        notes = [worded(each, spelling) for each in [*self._notes, *self._advice]]
        lines = [self.verdict, *self.estimates, *notes, *(doubts or ["No warnings."])]
        if self.is_dry_run:
            lines.append("This was a dry run, so nothing was written.")
        return "\n".join(lines)

    @property
    def verdict(self) -> str:
        verdict = self.result.verdict
        return verdict.sentence if verdict.to_take else f"{verdict.sentence} {verdict.instruction}"

    @cached_property
    def warnings(self) -> list[str]:
        # The shape is judged again below, where the groups have their names.
        found = [each for each in self.result.remarks if kind_of(each) != SHAPE]
        found += self.sheet.doubts
        numbered = list(zip(self.log.numbers, self.log.looks, strict=True))
        if divided := [str(number) for number, look in numbered if look.by_order]:
            doubt = (
                "Data came beyond the planned size, and only the order of the rows said which "
                "belong to look {looks}. If they were not in the order taken, the verdict may be "
                "wrong; {cohort=} names the column that says when each was taken."
            )
            more = ", …" if divided[MOST_NAMED:] else ""
            found.append(Message(doubt, looks=", ".join(divided[:MOST_NAMED]) + more))
        for each in self.log.amendments:
            found.append(f"Amended on {each['date']}: {listed(each['changes'])}. {each['effect']}")
        for name, values in zip(self.sheet.names, self._used, strict=True):
            found += shape_doubts(np.array(values), repr(name))
        return found

    @cached_property
    def estimates(self) -> list[str]:
        if not (found := self._estimate):
            return []
        return [
            f"Allowing for the looks, the mean of {' − '.join(self.sheet.names)} is estimated at "
            f"{found['adjusted']}, 95% interval {found['interval']}, {found['p']}. The raw "
            f"estimate is {found['raw']}."
        ]

    def looks(self) -> pd.DataFrame:
        """Each look's p-value and boundaries; for other rules, their own statistic."""
        table = self.result.looks
        shown = ["p", "reject_p", "stop_p"] if self._is_ttest else ["statistic", "lower", "upper"]
        names = [*(["n1", "n2"] if "n1" in table else ["n"]), "mean", "difference", "se", *shown]
        table = table[[name for name in names if name in table]].rename(columns=HEADINGS)
        numbers = [self.log.numbers[place] for place in self._places]
        return table.set_axis(pd.Index(numbers, name="look"))

    def page(self) -> str:
        samples = [pd.Series(values, dtype=float) for values in self._used]
        departure = self._departure
        return filled(
            "report.html",
            title=self.result.verdict.heading,
            progress=self,
            test=self.test,
            is_ttest=self._is_ttest,
            decision=str(self.result.decision),
            instruction=self.result.verdict.instruction,
            warnings=[worded(each, _for_a_reader) for each in self.warnings],
            notes=self._notes,
            estimate=self._estimate,
            samples=list(zip(self.sheet.names, samples, strict=True)),
            looks=self._rows(),
            null=self.test.tested_hypotheses,
            guarantee=departure.guarantee if departure else None,
            is_tightened=any((look.share or 1) < 1 for look in self.log.looks),
            percent=percent,
            colours=COLOURS,
            figure=self._figure(),
        )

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
        last = len(totals) - 1
        return [min(int(np.searchsorted(totals, n)), last) for n in self.result.looks.n]

    @cached_property
    def _estimate(self) -> dict[str, str]:
        if self.result.decision == Decision.CONTINUE or np.min(self.result.n) < 2:
            return {}
        found: Adjusted = self.result.adjusted()
        ends = found.low, found.high
        unit = f" {self.unit}" if self.unit else ""
        return {
            "adjusted": estimate_text(found.estimate, *ends) + unit,
            "raw": estimate_text(found.raw or 0, *ends) + unit,
            "interval": interval_text(*ends) + unit,
            "p": found.pvalue_text,
            "method": found.method,
        }

    @property
    def _used(self) -> list[list[float]]:
        return [self._values(g)[:n] for g, n in enumerate(np.ravel(self.result.n))]

    def _values(self, group: int) -> list[float]:
        return [*self.log.values(group), *(entry.value for entry in self.pending[group])]

    @property
    def _notes(self) -> list[str]:
        notes = [f"The test is of {' minus '.join(self.sheet.names)}."]
        if isinstance(self.test, GroupSequentialTTest):
            notes += self._on_looks(self.test)
        else:
            notes.append(
                "This design's rule looks only at its planned sizes, and trusts its range of σ."
            )
        if any(self.pending) and self.result.decision != Decision.CONTINUE:
            counts = sizes_text([len(entries) for entries in self.pending])
            notes.append(f"The {counts} observations after the stop were not used to decide.")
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
        if self._departure and not any(kind_of(each) == DEPARTURE for each in self.warnings):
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
        for place, (number, cells) in zip(self._places, self.looks().iterrows(), strict=True):
            look = self.log.looks[place]
            row = {"look": number, "date": look.date}
            if isinstance(self.test, GroupSequentialTTest):
                row["planned"] = sizes_text(self.test.sizes[number - 1])
            row["actual"] = sizes_text(self.log.sizes[place])
            numbers = cells.drop(["n", HEADINGS["n1"], HEADINGS["n2"]], errors="ignore")
            row |= {name: "never" if np.isinf(x) else f"{x:.3g}" for name, x in numbers.items()}
            for name in {"mean", "difference"} & row.keys():
                error = cells.get(HEADINGS["se"], abs(cells[name]))
                row[name] = estimate_text(cells[name], cells[name] - error, cells[name] + error)
            rows.append(row | {"decision": "overruled" if look.went_on else look.decision})
        return rows

    def _figure(self) -> str:
        figure, (data, path) = two_panels()
        for g, used in enumerate(self._used):
            values = self._values(g)
            x = np.arange(1, len(values) + 1)
            style = {"marker": "os"[g], "ls": "", "ms": 4, "color": COLOURS[g]}
            data.plot(x[: len(used)], used, **style)
            data.plot(x[len(used) :], values[len(used) :], **style, mfc="none")
        data.set(xlabel="observation, look by look", ylabel="value")
        data.xaxis.get_major_locator().set_params(integer=True)
        self.result.plot(path).set_title("", loc="left")
        return image_source(figure)


def _for_a_reader(argument: Any) -> str:
    """The page may be read by someone who knows neither the command nor Python."""
    return f"the option “{argument.name.replace('_', '-')}”"
