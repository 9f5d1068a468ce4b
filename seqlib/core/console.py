"""Print to a console or a pipe whose encoding lacks our symbols, as is usual on Windows."""

import codecs
import io
import sys
import unicodedata

SIGNS = {
    **{"−": "-", "–": "-", "±": "+/-", "√": "sqrt ", "′": "'", "→": "->", "✗": "x"},
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"},
}


def spell_out_on(*streams: object) -> None:
    """Have these streams write a stand-in for any character that their encoding lacks."""
    codecs.register_error("seqlib", _spelt_out)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            stream.reconfigure(errors="seqlib")


def protect_print() -> None:
    """Do so for standard output, but only where printing a result would otherwise raise."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    raises = getattr(sys.stdout, "errors", None) in ("strict", "surrogateescape")
    if raises and not encoding.lower().startswith("utf"):
        spell_out_on(sys.stdout)


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """A stand-in for a character that the console's encoding lacks: - for −, sigma for σ."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    spelt = name.split()[-1].lower() if name.startswith("GREEK") else plain
    return SIGNS.get(letter, spelt or "?"), error.start + 1
