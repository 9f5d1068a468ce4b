"""Imported first. In the command, Ctrl-C while SciPy loads ends it without a traceback."""

import signal
import sys
from itertools import pairwise
from pathlib import Path

_PROGRAM = sys.argv[0] if sys.argv else ""
if Path(_PROGRAM).stem == "seqlib" or (
    _PROGRAM == "-m" and ("-m", "seqlib") in pairwise(sys.orig_argv)
):
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # `main` puts its own handler in
