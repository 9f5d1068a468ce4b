"""The account of what became of each line of a file, and the ways to object to one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from itertools import groupby
from typing import Any

from seqlib.core.messages import Message

from .options import Options
from .rows import Row

MOST_RUNS_LISTED = 8
MOST_NAMED = 6
TOO_LARGE = "too large"
NO_COLUMN = "no such column"


class FileFault(ValueError):
    """A fault of the file, in words that follow its name. The arguments are a `Message`'s."""

    def __init__(self, template: str, /, **parts: Any) -> None:
        super().__init__(Message(template, **parts))


class ReadingWarning(UserWarning):
    """An argument matched nothing in the file."""


class Skipped(Enum):
    """Why a line was left out."""

    BY_USER = "by skip"
    PAST_FOOTER = "from the footer on"
    COMMENT = "comment"
    TITLE = "title"
    ABOVE_HEADER = "above the header"
    SUBHEADING = "units or further headings"
    REPEATED_HEADER = "the header again"
    RULE = "a rule"
    BESIDE = "cells beside the table"
    FOOTNOTE = "a note below the table"
    UNFILLED = "neither a group nor a value yet"


@dataclass
class Account:
    """The lines left out, by reason; and what the user is to be told of a reading that is sure."""

    options: Options
    skipped: dict[Skipped, list[int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    guessed_encoding: str = ""

    @property
    def kept(self) -> set[int]:
        return self.options.keep

    @property
    def skipped_lines(self) -> set[int]:
        return {line for lines in self.skipped.values() for line in lines}

    def skip(self, rows: Iterable[Row], reason: Skipped) -> None:
        for row in rows:
            self.skipped.setdefault(reason, []).append(row.line)

    def without(self, rows: list[Row], unwanted: Iterable[Row], reason: Skipped) -> list[Row]:
        lines = {row.line for row in unwanted} - self.kept
        self.skip((row for row in rows if row.line in lines), reason)
        return [row for row in rows if row.line not in lines]

    def unkept(self, rows: Iterable[Row]) -> list[int]:
        return [row.line for row in rows if row.line not in self.kept]

    def warn(self, template: str, /, **parts: Any) -> None:
        self.warnings.append(Message(template, **parts))

    def with_encoding(self, fault: str) -> str:
        """A name that was not found may only have been garbled."""
        if not self.guessed_encoding:
            return fault
        advice = "{fault} The encoding was taken to be {guess}; if that is wrong, give {encoding=}."
        return Message(advice, fault=fault, guess=self.guessed_encoding)

    def refuse(self, rows: Iterable[Row], why: str) -> None:
        """Ask about rows that may be data and may not, unless the user has kept them."""
        if lines := self.unkept(rows):
            raise FileFault(
                "{where}: {why}; give {skip} to leave out, or {keep} to use as data.",
                where=lines_text(lines),
                why=why,
                skip=self.options.also("skip", lines),
                keep=self.options.also("keep", lines),
            )


def lines_text(lines: list[int], noun: str = "line") -> str:
    """Such as "lines 2 to 5, 9"."""
    consecutive = groupby(enumerate(sorted(lines)), lambda pair: pair[1] - pair[0])
    runs = [[line for _, line in run] for _, run in consecutive]
    parts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    text = f"{noun}{'s' if len(lines) > 1 else ''} {', '.join(parts[:MOST_RUNS_LISTED])}"
    if unlisted := sum(map(len, runs[MOST_RUNS_LISTED:])):
        text += f" and {unlisted} more"
    return text


def abridged(labels: list[str]) -> str:
    shown = labels if len(labels) <= MOST_NAMED else [*labels[: MOST_NAMED - 2], "…", labels[-1]]
    return ", ".join(shown)


def too_large(limit: int) -> FileFault:
    return FileFault(
        "it exceeds the limit of {megabytes} MB; save only the columns that you need, or load it "
        "with pandas and pass its values to a test's run.",
        kind=TOO_LARGE,
        megabytes=limit // 10**6,
    )
