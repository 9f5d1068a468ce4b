import sys
from importlib import import_module

if __name__ == "__main__":
    sys.exit(import_module("seqlib.cli").main())  # `compat` knows where the command lives
