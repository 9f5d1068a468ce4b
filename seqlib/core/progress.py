"""A progress bar that appears only for long work, and leaves nothing behind."""

import os
import sys
import time
from typing import Any, Self

# Set while notebooks are regenerated or checked: their stored output must not depend on timing.
QUIET = "SEQLIB_QUIET"
DELAY_SECONDS = 1.5


class Progress:
    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.done = label, total, 0
        self._due = time.monotonic() + DELAY_SECONDS
        self._handle: Any = None
        self._shown = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._shown:
            self._show("")

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        if time.monotonic() >= self._due and not os.environ.get(QUIET):
            self._due = time.monotonic() + 0.2
            share = min(self.done / self.total, 1)
            self._show(f"{self.label} [{'#' * round(20 * share):<20}] {share:.0%}")

    def say(self, line: str) -> None:
        """Print a line that stays, clearing the bar first."""
        if self._shown:
            self._show("")
        print(f"{line}\n", end="", flush=True)

    def _show(self, text: str) -> None:
        self._shown = True
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if hasattr(shell, "kernel"):
            from IPython.display import display

            bundle = {"text/plain": text}
            if self._handle is None:
                self._handle = display(bundle, raw=True, display_id=True)
            else:
                self._handle.update(bundle, raw=True)
        elif sys.stderr.isatty():
            print(f"\r{text:<{len(self.label) + 28}}\r", end="", file=sys.stderr, flush=True)
