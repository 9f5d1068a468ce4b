"""From the bytes of a text file to its text."""

import codecs
import re

from .account import Account, FileFault
from .cells import name_key
from .rows import SAMPLE

LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman"]
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "mac_roman", "cp932"]
# What Latin text does not hold: a sign among letters, a capital after a small letter, rare signs.
ODD = re.compile(
    r"[^\W\d][^\w\0-~’–·×°\u00a0][^\W\d]|[²³¹][^\W\d]|[a-z][À-ÖØ-ÞŠŽŸŒ]|[¹¼¾¤¦¨¬¯¸ˆ˜†‡‹›ƒ]"
)


def decoded(raw: bytes, encoding: str | None, names: list[str], account: Account) -> str:
    chosen = _encoding(raw, names) if encoding is None else str(encoding)
    try:
        text = raw.decode(chosen)
    except (LookupError, UnicodeError) as error:
        raise FileFault(
            "{encoding=given} does not fit ({cause}); give the right one.",
            given=encoding,
            cause=str(error),
        ) from None
    if "\0" in text:
        raise FileFault("it is not text; save it as CSV or .xlsx, or give {encoding=}.")
    if encoding is None and not chosen.startswith("utf"):
        account.notes.append(f"the encoding was taken to be {chosen}")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _encoding(raw: bytes, names: list[str]) -> str:
    from charset_normalizer import from_bytes

    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if raw.count(0) > len(raw) / 4:
        return "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    if raw.decode("utf-8", "ignore").encode() == raw:
        return "utf-8"
    # Code pages differ only in names, never in digits. A header is little for a detector to go
    # on, so a name that the user asks for has the first word, and near ties go to the commonest.
    words = b"\n".join(line for line in raw.splitlines()[:SAMPLE] if not line.isascii()) or raw
    matches = from_bytes(words)
    best = matches.best()
    likely = [
        name
        for match in matches
        if best is not None and match.chaos <= best.chaos + 0.05
        for name in match.could_be_from_charset
    ]
    # The detector may take a lone ° for Japanese. Other scripts come in runs of such bytes.
    latin = [] if re.search(rb"[\x80-\xff]{4}", words) else LATIN
    latin = [page for page in latin if not ODD.search(words.decode(page, "replace"))]
    ranked = latin + [page for page in CODE_PAGES if page in likely] + likely + CODE_PAGES
    fitting = [page for page in ranked if _keeps_digits(raw, page)]
    # The exception is a typographic minus or a no-break space within a number.
    fitting.sort(key=lambda page: -len(re.findall(r"[–\u00a0]\d", words.decode(page, "replace"))))
    wanted = [name_key(name) for name in names if not name.isascii()]
    for page in fitting:
        if all(name in name_key(words.decode(page, "replace")) for name in wanted):
            return page
    return fitting[0]


def _keeps_digits(raw: bytes, page: str) -> bool:
    try:
        text = raw.decode(page)
    except UnicodeError:
        return False
    return all(text.count(mark) == raw.count(mark.encode()) for mark in "0123456789,;\n")
