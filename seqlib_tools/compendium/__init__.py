"""What the notebooks share: published values and their ledger, tables, figures, and the runner.

No formula imports this package, so none can see a published value.
"""

from seqlib.results.wording import describe, interval_text

from ..ttest.information_spending import information_spending
from .chapter import Chapter
from .claims import span
from .figures import label_points, line_style, panels, small_multiples
from .studies import coverage, error_study, study
from .tables import grid, show

__all__ = [
    "Chapter",
    "coverage",
    "describe",
    "error_study",
    "grid",
    "information_spending",
    "interval_text",
    "label_points",
    "line_style",
    "panels",
    "show",
    "small_multiples",
    "span",
    "study",
]
