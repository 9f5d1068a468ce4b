"""`python -m seqlib` runs the installed command `seqlib`."""

import sys
from importlib.metadata import distribution

if __name__ == "__main__":
    command = distribution("seqlib-compendium").entry_points["seqlib"].load()
    sys.exit(command())
