"""A progress bar that appears only for long work, and leaves nothing behind."""

import os
import sys
import threading
from typing import Any

from tqdm import tqdm

# Set while notebooks are regenerated or checked: their stored output must not depend on timing.
QUIET = "SEQLIB_QUIET"
DELAY_SECONDS = 1.5


class _Bar(tqdm):  # type: ignore[misc]
    # tqdm's own lock is one for processes, and making it fixes multiprocessing's start method.
    _lock = threading.RLock()


class _NotebookLine:
    """A line of a notebook's output. On stderr, a finished bar would leave an empty red box."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        content = {"text/plain": text.strip()} if text.strip() else {}
        if content and self._handle is None:
            # It begins and ends empty, since nbval compares those states, and ignores updates.
            self._handle = display({}, raw=True, display_id=True)
        if self._handle is not None:
            self._handle.update(content, raw=True)

    def flush(self) -> None:
        pass


def progress_bar(label: str, total: int) -> Any:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    hidden = bool(os.environ.get(QUIET)) or not watched
    # A bar within another would move the cursor, which a notebook cannot.
    place = {"file": _NotebookLine(), "position": 0} if in_notebook else {}
    return _Bar(desc=label, total=total, delay=DELAY_SECONDS, leave=False, disable=hidden, **place)
