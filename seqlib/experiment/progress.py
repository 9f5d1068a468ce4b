"""Where a study stands after a run: for the terminal, and as a page."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..core import Decision
from ..core.messages import Spelling, in_python, kind_of, worded
from ..procedures.group_sequential import GroupSequentialTTest
from ..procedures.procedure import Procedure
from ..results.diagnostics import AUTOCORRELATION, check_assumptions
from ..results.markup import Markup, html_table
from ..results.result import Result
from ..results.wording import estimate_text, interval_text, p_text
from ..version import __version__
from .log import Log
from .pages import COLOURS, TEMPLATES, filled, image, paragraphs, two_panels
from .sheet import Entry, Sheet

HEADINGS = {"n1": "first group", "n2": "second group", "se": "standard error", "p": "p-value"}
HEADINGS |= {"reject_p": "reject if p ≤", "stop_p": "stop if p ≥"}


@dataclass(frozen=True, repr=False)
class Progress:
    """`result` is that of the logged looks; `pending` holds the entries that none has taken."""

    result: Result
    test: Procedure
    log: Log
    sheet: Sheet
    pending: list[list[Entry]]

    def __repr__(self) -> str:
        return self.text(in_python)

    def text(self, spelling: Spelling) -> str:
        doubts = [f"Warning: {worded(each, spelling)}" for each in self.warnings]
        return "\n".join(
            [self.verdict, *self.estimates, *self._notes, *(doubts or ["No warnings."])]
        )

    @property
    def verdict(self) -> str:
        verdict = self.result.verdict
        return verdict.sentence if verdict.to_take else f"{verdict.sentence} {verdict.instruction}"

    @cached_property
    def warnings(self) -> list[str]:
        found = [*self.result.remarks, *self.sheet.doubts]
        if divided := [str(i) for i, each in enumerate(self.log.looks, start=1) if each.by_order]:
            more = ", …" if divided[9:] else ""
            found.append(
                f"Data for several looks came at once, and only the order of the rows said which "
                f"belong to look {', '.join(divided[:9])}{more}. If they were "
                "not in the order taken, the verdict may be wrong; --cohort names each row's look."
            )
        for each in self.log.amendments:
            found.append(
                f"Amended on {each['date']}: {'; '.join(each['changes'])}. {each['effect']}"
            )
        for name, values in zip(self.sheet.names, self._used, strict=True):
            # The rows may have been sorted, so their order says nothing of drift.
            doubts = [x for x in check_assumptions(values) if kind_of(x) != AUTOCORRELATION]
            found += [f"In {name!r}, {x[0].lower()}{x[1:]}" for x in doubts]
        return found

    @cached_property
    def estimates(self) -> list[str]:
        if self.result.decision == Decision.CONTINUE or np.min(self.result.n) < 2:
            return []
        found = self.result.adjusted()
        how = "the stagewise ordering" if self._is_ttest else found.method
        return [
            f"Allowing for the looks (by {how}), the mean of {' − '.join(self.sheet.names)} is "
            f"estimated at {estimate_text(found.estimate, found.low, found.high)}, 95% interval "
            f"{interval_text(found.low, found.high)}, {p_text(found.pvalue)}."
        ]

    def looks(self) -> pd.DataFrame:
        """Each look's p-value and boundaries; for other rules, their own statistic."""
        table = self.result.looks
        shown = ["p", "reject_p", "stop_p"] if self._is_ttest else ["statistic", "lower", "upper"]
        names = [*(["n1", "n2"] if "n1" in table else ["n"]), "mean", "difference", "se", *shown]
        table = table[[name for name in names if name in table]].rename(columns=HEADINGS)
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="look"))

    def page(self) -> str:
        groups = [
            [
                name,
                len(x),
                *(f"{f(x):.4g}" if len(x) > 1 else "" for f in (pd.Series.mean, pd.Series.std)),
            ]
            for name, x in zip(self.sheet.names, map(pd.Series, self._used), strict=True)
        ]
        looks = self.looks().reset_index().map(lambda x: f"{x:.4g}".replace("inf", "never"))
        advice = self.result.verdict.instruction
        return filled(
            TEMPLATES / "progress.html",
            self.result.verdict.heading,
            doubts=paragraphs(self.warnings, "warning"),
            advice=paragraphs([advice, *self.estimates, *self._notes]),
            groups=Markup(html_table(["group", "n", "mean", "SD"], groups)),
            looks=Markup(html_table(looks.columns, looks.to_numpy())),
            figure=self._figure(),
            sentence=self._sentence,
            reading=paragraphs(self.sheet.notes),
            version=__version__,
            checksum=self.log.design,
        )

    @property
    def _is_ttest(self) -> bool:
        return isinstance(self.test, GroupSequentialTTest)

    @property
    def _used(self) -> list[list[float]]:
        counts = np.ravel(self.result.n)
        return [
            [*self.log.values(g), *(x.value for x in self.pending[g])][:n]
            for g, n in enumerate(counts)
        ]

    @property
    def _notes(self) -> list[str]:
        order = " minus ".join(self.sheet.names)
        counts = " and ".join(str(len(x)) for x in self.pending)
        notes = [f"The test is of {order}."]
        if not self._is_ttest:
            notes.append(
                "This design's rule looks only at its planned sizes, and trusts its range of σ."
            )
        if any(self.pending) and self.result.decision != Decision.CONTINUE:
            notes.append(f"The {counts} observations after the stop were not used to decide.")
        elif any(self.pending) and self._is_ttest:
            notes.append(
                "The next look falls short. If the rest are lost, give --look to take it with what "
                "there is, or --final to close the study."
            )
        return notes

    @property
    def _sentence(self) -> str:
        if not self.estimates:
            return "The study is still open, so there is no result to report yet."
        did = "rejected" if self.result.decision == Decision.REJECT else "did not reject"
        kind = "group-sequential t-test" if self._is_ttest else "sequential test"
        counts = " and ".join(map(str, np.ravel(self.result.n)))
        closed = ", when the study was closed early" if self.log.is_closed else ""
        amended = " The data of an earlier look were amended." if self.log.amendments else ""
        return (
            f"A {kind} that was planned in advance {did} the null hypothesis at look "
            f"{len(self.result.looks)}, with n = {counts}{closed}. {self.estimates[0]}{amended}"
        )

    def _figure(self) -> Markup:
        figure, (data, path) = two_panels()
        for g, (name, used) in enumerate(zip(self.sheet.names, self._used, strict=True)):
            values = [*self.log.values(g), *(entry.value for entry in self.pending[g])]
            x = np.arange(1, len(values) + 1)
            data.plot(
                x[: len(used)],
                used,
                "os"[g],
                ms=4,
                color=COLOURS[g],
                label=" " + name[:30].replace("$", r"\$"),
            )
            data.plot(
                x[len(used) :], values[len(used) :], "os"[g], ms=4, color=COLOURS[g], mfc="none"
            )
        data.set(xlabel="observation, look by look", ylabel="value")
        data.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
        self.result.plot(path).set_title("", loc="left")
        return image(figure, "The data, and the statistic between its boundaries")
