"""Hold computed numbers against printed ones, and against the record of how they compare."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pandas as pd

PUBLISHED = Path(__file__).parent / "published"
VERDICTS = ["agrees", "near", "sampling error", "differs"]
KINDS = ["value", "count", "approximated", "simulated", "coefficient"]
COLUMNS = [
    "paper",
    "table",
    "row",
    "column",
    "quantity",
    "published",
    "computed",
    "verdict",
    "note",
]

# For Choi's approximate ASN, fitted counts and χ². He leaves their rounding and quadrature
# unstated, and his Table 2 is itself 2% to 9% from the truth, so less than this changes nothing.
APPROXIMATION_TOLERANCE = 0.03
# A printed coefficient is exact; the computed one is a limit, taken at a finite n.
COEFFICIENT_TOLERANCE = 0.01


class CheckFailed(AssertionError):
    """A computed result departs from the record, or a claim in a notebook no longer holds."""


@dataclass(frozen=True)
class Printed:
    """One number in a paper, with its recorded verdict. The fields are the columns of its file."""

    table: str
    row: str
    column: str
    quantity: str
    published: str
    kind: str
    verdict: str
    recomputed: str
    note: str

    @property
    def decimals(self) -> int:
        return -int(Decimal(self.published).as_tuple().exponent)

    def judge(self, computed: float, paper_se: float = 0) -> str:
        miss = abs(computed - float(self.published))
        unit = 10.0**-self.decimals
        if self.kind == "coefficient":
            return "agrees" if miss <= COEFFICIENT_TOLERANCE else "differs"
        if self.kind == "simulated":  # any closer agreement would be luck
            return "sampling error" if miss <= max(3 * paper_se, unit / 2) else "differs"
        if miss <= unit / 2:
            return "agrees"
        if self.kind != "count" and miss <= 1.5 * unit:
            return "near"
        if self.kind == "approximated" and miss <= APPROXIMATION_TOLERANCE * abs(computed):
            return "near"
        return "differs"

    def departs(self, computed: float, paper_se: float = 0, our_se: float = 0) -> bool:
        """Whether `computed` has another verdict or value than those on record."""
        recorded = float(self.recomputed or computed)
        # The record keeps six digits. A value that we simulate may move with NumPy's streams.
        is_as_recorded = abs(computed - recorded) <= 1e-5 * abs(recorded) + 5 * our_se
        return not (is_as_recorded and self.judge(computed, paper_se) == self.verdict)


def published(paper: str) -> list[Printed]:
    """The record of one of the compendium's own papers; empty for any other name."""
    path = PUBLISHED / f"{paper}.csv"
    if not path.exists():
        return []
    rows = pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")
    return [Printed(**row) for row in rows]


def ledger(paper: str, record: list[Printed], computed: dict[Printed, float]) -> pd.DataFrame:
    """A row for each printed number that has been recomputed, in the paper's order."""
    rows = [
        vars(each) | {"paper": paper, "computed": f"{computed[each]:.6g}"}
        for each in record
        if each in computed
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
