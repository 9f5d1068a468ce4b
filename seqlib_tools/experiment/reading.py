"""Put a study's file or DataFrame through the reader, with the study's flags."""

import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from seqlib.core import arguments
from seqlib.core.messages import Message, kind_of, message_of

from ..reader.account import TOO_LARGE, Account
from ..reader.groups import check_not_pooled
from ..reader.options import Options, checked_options
from ..reader.reader import faults_of, read_rows
from ..reader.source import file_rows
from ..reader.table import Reading
from .flags import LAYOUT, line_checksums, still_standing
from .log import Log

LABELS = ("id", "cohort")


class Read(NamedTuple):
    reading: Reading
    account: Account
    is_frame: bool = False


def read_data(
    file: Any, names: list[str] | None, count: int, log: Log, kept: Collection[str]
) -> Read:
    """`names` are labels in the column `by`, or else columns. The flags `kept` are remembered."""
    flags = log.flags or {}
    _check_layout(names, count, flags.get("column"), flags.get("by"))
    given = {name: value for name, value in flags.items() if name not in ("column", *LABELS)}
    given["columns"] = names if names and "by" not in flags else flags.get("column")
    given["study_labels"] = {flags[key]: key for key in LABELS if key in flags}
    given |= {"groups": names or (), "places_matter": False}
    if not isinstance(file, pd.DataFrame | pd.Series):
        return _read(file, checked_options(**given), log, kept)
    for name in set(LAYOUT) & set(given):
        fault = "{given} describes a file, and the data are a DataFrame; leave it out."
        raise arguments.refusal(fault, name, given[name])
    options = checked_options(**given, sep=",", decimal=".", header=1)
    # It goes the way of a file, so that both get the same checks.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "DataFrame")
        file.to_csv(path, index=any(file.index.names), na_rep="NA")
        try:
            return _read(path, options, log, kept)._replace(is_frame=True)
        except ValueError as error:
            raise ValueError(_of_frame(message_of(error))) from None


def _read(path: Any, options: Options, log: Log, kept: Collection[str]) -> Read:
    """The log is left with the flags on lines that still stand, and with what those lines hold."""
    account = Account(options)
    flags = log.flags or {}
    with faults_of(path, account):
        rows, source = file_rows(Path(path), account)
        now = line_checksums(rows) if flags.keys() & {"skip", "keep", "header"} else {}
        options = account.options = still_standing(options, kept, log.held or {}, now)
        reading = read_rows(rows, source, account)
        if reading.groups is None:
            check_not_pooled(reading, account)
    standing = {"keep": sorted(options.keep) or None, "header": options.header}
    flags = {name: standing.get(name, given) for name, given in flags.items()}
    log.flags = {name: given for name, given in flags.items() if given is not None}
    lines = [*options.skip, *options.keep, *filter(None, [log.flags.get("header")])]
    log.held = {str(line): now.get(line, "") for line in sorted(lines)}
    return Read(reading, account)


def _check_layout(names: list[str] | None, count: int, column: Any, by: Any) -> None:
    if names and by is None and column is not None and str(column) not in names:
        fault = (
            "{column=column} holds both groups, so give {by=} too, the column that names them; or "
            "leave it out, if {names} are columns. In a workbook, both must be on one sheet."
        )
        raise ValueError(Message(fault, column=column, names=names))
    if not names and count == 1 and by is not None:
        fault = "The design is for one sample; leave out {by=by}, or for pairs give {paired=pair}."
        raise ValueError(Message(fault, by=by, pair=["A", "B"]))
    if not names and count == 2 and by is None:
        fault = "The design does not name its groups; give {by=}, or {groups=pair} for two columns."
        raise ValueError(Message(fault, pair=["A", "B"]))


def _of_frame(said: str) -> str:
    """The reader's refusal, without the name of a file that the user never saw."""
    if not (isinstance(said, Message) and "said" in said.parts):
        return said
    if kind_of(said.parts["said"]) == TOO_LARGE:
        return "The DataFrame is too large to check; pass only the rows and columns of the study."
    return Message("In the DataFrame, {said}", said=said.parts["said"])
