"""From a workbook to the rows of one sheet. Each format has a module, which fills a `Grid`."""

import io
import warnings
import zipfile
from collections.abc import Callable
from functools import cache

from .account import Account, FileFault, too_large
from .cells import name_key
from .grid import Sheets
from .rows import LARGEST_FILE, Row, count_data

LARGEST_UNPACKED = 5 * LARGEST_FILE
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def workbook_rows(
    raw: bytes, sheet: str | None, account: Account
) -> tuple[list[Row], list[int], str]:
    """What `Grid.rows` gives, and the name of the sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = _sheets(raw, account)
            read = cache(lambda name: sheets[name][1]().rows())
            name = _chosen(sheets, sheet, lambda name: count_data(read(name)[0]))
            return *read(name), name
    except (FileFault, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows in many ways; Rust's panic is no Exception
        what = "no readable workbook" if raw.startswith(ZIP) else "a damaged or protected workbook"
        raise FileFault(
            "it is {what} ({cause}); save it as plain .xlsx or CSV.", what=what, cause=str(error)
        ) from None


def _chosen(sheets: Sheets, sheet: str | None, has_data: Callable[[str], int]) -> str:
    if sheet is None:
        visible = [name for name in sheets if sheets[name][0]]
        names = list(filter(has_data, visible)) or visible[:1]
    else:
        names = [name for name in sheets if name == str(sheet)]
        names = names or [name for name in sheets if name_key(name) == name_key(str(sheet))]
    if len(names) != 1:
        names = names or [*sheets]
        raise FileFault(
            "{sheet=given} does not pick one of the sheets {names}; give one, as in {sheet=first}. "
            "Only that is read, so groups that are to be compared must be on one sheet.",
            given=sheet,
            names=names,
            first=names[0],
        )
    return names[0]


def _sheets(raw: bytes, account: Account) -> Sheets:
    from . import ods, xls, xlsx  # their libraries are slow to load

    if raw.startswith(OLD_EXCEL):
        account.notes.append("this format does not show its formulas")
        return xls.xls_sheets(raw)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
        raise too_large(LARGEST_UNPACKED)
    if "xl/workbook.xml" in archive.namelist():
        return xlsx.sheets(raw, archive)
    if "content.xml" in archive.namelist():
        return ods.sheets(archive.read("content.xml"))
    account.notes.append("this format shows no formulas, errors, hidden rows or merged cells")
    return xls.xlsb_sheets(raw)
