"""What the notebooks share: published values and their ledger, tables, figures, and the runner.

No formula imports this package, so none can see a published value.
"""

from ..results.wording import describe, interval_text
from .chapter import Chapter
from .figures import line_style, panels
from .tables import grid, show

__all__ = ["Chapter", "describe", "grid", "interval_text", "line_style", "panels", "show"]
