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


def progress_bar(label: str, total: int) -> Any:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = bool(os.environ.get(QUIET)) or not watched
    return _Bar(desc=label, total=total, delay=DELAY_SECONDS, leave=False, disable=hidden)
