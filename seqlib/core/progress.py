"""A progress bar that appears only for long work, and leaves nothing behind."""

import os
import sys
from typing import Any

from tqdm import tqdm

# Set while notebooks are regenerated or checked: their stored output must not depend on timing.
QUIET = "SEQLIB_QUIET"
DELAY_SECONDS = 1.5


def progress_bar(label: str, total: int) -> Any:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = bool(os.environ.get(QUIET)) or not watched
    return tqdm(desc=label, total=total, delay=DELAY_SECONDS, leave=False, disable=hidden)
