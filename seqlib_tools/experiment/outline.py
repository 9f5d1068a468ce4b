"""What `plan_study` says of a test that is not the group-sequential t-test."""

from dataclasses import dataclass

from seqlib.procedures.procedure import Procedure
from seqlib.results.markup import escape, html_table, in_notebook
from seqlib.results.wording import describe, null_hypothesis

# The figures of a row of `plan` that are shown.
SHOWN = ["procedure", "type I error", "type II error", "type I error, σ twice the top"]
SHOWN += ["range ASN", "ASN, H0", "ASN, H1", "seed"]
ADVICE = (
    "Such a test has no protocol page, and its looks cannot depart from their planned sizes. For a "
    "new study we recommend the group-sequential t-test."
)


@dataclass(frozen=True, repr=False)
class Outline:
    """It prints as the test, and the `figures` with which it was planned."""

    test: Procedure
    names: list[str] | None
    figures: dict[str, str]
    doubts: list[str]

    @property
    def groups(self) -> int:
        return self.test.sampled_groups.count

    def __repr__(self) -> str:
        figures = [f"{name}: {value}" for name, value in self._rows]
        return "\n".join([*self._sentences, *figures])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(each)}</p>" for each in self._sentences)
        return in_notebook(sentences + html_table([], self._rows))

    @property
    def _sentences(self) -> list[str]:
        order = f", for {' minus '.join(self.names)}" if self.names else ""
        said = [f"The test is of {null_hypothesis(self.test)}{order}.", ADVICE]
        return said + [f"Warning: {each}" for each in self.doubts]

    @property
    def _rows(self) -> list[tuple[str, str]]:
        rows = [(name, self.figures[name]) for name in SHOWN if name in self.figures]
        return [*rows, ("test", describe(self.test))]
