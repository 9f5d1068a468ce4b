"""Print to a console or a pipe whose encoding lacks our symbols, as is usual on Windows."""

import codecs
import io
import sys
import unicodedata

SIGNS = {
    **{"−": "-", "–": "-", "±": "+/-", "√": "sqrt ", "′": "'", "→": "->", "✗": "x"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"},
}


def survive_any_console() -> None:
    codecs.register_error("seqlib", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="seqlib")


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """A stand-in for a character that the console's encoding lacks: - for −, sigma for σ."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    spelt = name.split()[-1].lower() if name.startswith("GREEK") else plain
    return SIGNS.get(letter, spelt or "?"), error.start + 1
