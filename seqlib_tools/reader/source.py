"""Step 1: from a file of either kind to its rows."""

from pathlib import Path

from seqlib.core.messages import Argument

from .account import Account, FileFault, Skipped, too_large
from .delimited import text_rows
from .encodings import decoded
from .options import Options
from .rows import LARGEST_FILE, Row
from .table import Source
from .workbooks import OLD_EXCEL, ZIP, workbook_rows


def file_rows(path: Path, account: Account) -> tuple[list[Row], Source]:
    """The rows that are not blank, and where they are from."""
    options = account.options
    raw = _file_bytes(path.expanduser())
    if raw.startswith((ZIP, OLD_EXCEL)):
        rows, positions, sheet = workbook_rows(raw, options.sheet, account)
        _report_unsuited(["sep", "encoding"], "workbook", options, account)
        return rows, Source(f"{path.name}, sheet {sheet!r}", "", positions)
    rows, sep = text_rows(decoded(raw, options.encoding, account), options)
    _report_unsuited(["sheet"], "text file", options, account)
    return rows, Source(path.name, sep)


def without_unwanted(rows: list[Row], account: Account) -> list[Row]:
    """Without those that the user has left out."""
    options = account.options
    _report_unused_lines({row.line for row in rows}, options, account)
    account.skip((row for row in rows if row.line in options.skip), Skipped.BY_USER)
    account.skip((row for row in rows if options.is_past_footer(row.line)), Skipped.PAST_FOOTER)
    left_out = account.skipped_lines
    return [row for row in rows if row.line not in left_out]


def _report_unsuited(names: list[str], kind: str, options: Options, account: Account) -> None:
    for name in names:
        if (given := getattr(options, name)) is not None:
            fault = "{unused} matched no part of a {what}; check that this is the file you meant."
            account.warn(fault, unused=Argument(name, given), what=kind)


def _report_unused_lines(lines: set[int], options: Options, account: Account) -> None:
    last = max(lines, default=0)
    for name, given in [("skip", options.skip), ("keep", options.keep)]:
        if beyond := sorted(line for line in given if not 1 <= line <= last):
            unused = Argument(name, beyond)
            account.warn("{unused} matched no line; the last is {last}.", unused=unused, last=last)
    if options.footer is not None and options.footer > last + 1:
        fault = "{footer=line} matched no line; the last is {last}."
        account.warn(fault, line=options.footer, last=last)


def _file_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise FileFault("there is no such file; check the name and the folder.")
        if path.stat().st_size > LARGEST_FILE:
            raise too_large(LARGEST_FILE)
        return path.read_bytes()
    except OSError as error:
        raise FileFault(
            "it cannot be opened ({cause}); check access to it.", cause=error.strerror
        ) from None
