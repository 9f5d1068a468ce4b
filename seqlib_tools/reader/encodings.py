"""From the bytes of a text file to its text."""

import chardet

from .account import Account, FileFault

UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# Western European, Turkish, Cyrillic and Japanese. A header is little for a detector to go on:
# even among these a short Western word may go astray, and further code pages take more of them.
CODE_PAGES = ["cp1252", "cp1254", "cp1251", "cp932"]


def decoded(raw: bytes, encoding: str | None, account: Account) -> str:
    chosen = _likeliest(raw) if encoding is None else str(encoding)
    try:
        text = raw.decode(chosen)
    except (LookupError, UnicodeError) as error:
        raise FileFault(
            "{encoding=tried} does not fit ({cause}); give the right one.",
            tried=chosen,
            cause=str(error),
        ) from None
    if "\0" in text:
        raise FileFault("it is not text; save it as CSV or .xlsx, or give {encoding=}.")
    if encoding is None and not chosen.startswith("utf") and not text.isascii():
        account.guessed_encoding = chosen
        account.notes.append(f"the encoding was taken to be {chosen}")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _likeliest(raw: bytes) -> str:
    found = chardet.detect(
        raw, max_bytes=len(raw) + 1, compat_names=False, include_encodings=UNICODE + CODE_PAGES
    )
    return found["encoding"] or "latin-1"  # it has no answer for a file with control characters
