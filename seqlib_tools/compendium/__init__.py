"""What the notebooks share: published values and their ledger, tables, figures, and the runner.

No formula imports this package, so none can see a published value.
"""

from typing import TYPE_CHECKING

from seqlib.results.wording import describe, interval_text

from ..lazy import exports
from .chapter import Chapter
from .claims import span
from .figures import label_points, line_style, panels, small_multiples
from .studies import coverage, error_study, study
from .tables import grid, show

# A paper's notebook needs none of these, and they would load nearly every other tool.
_HOMES = {
    "Design": "..legacy.design",
    "Measurements": "..legacy.measurements",
    "Report": "..legacy.report",
    "information_spending": "..ttest.information_spending",
}
if TYPE_CHECKING:
    from ..legacy.design import Design
    from ..legacy.measurements import Measurements
    from ..legacy.report import Report
    from ..ttest.information_spending import information_spending
else:
    __getattr__ = exports(__name__, _HOMES)

__all__ = [
    "Chapter",
    "Design",
    "Measurements",
    "Report",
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
