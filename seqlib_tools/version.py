from seqlib import __version__ as __version__
