"""The flags of `seqlib plan` and `seqlib run`, which are the arguments of the study's functions."""

import argparse
import csv
import re
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

from seqlib.core.messages import Argument, in_python, worded

from .planning import plan_study
from .study import run_study


def names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([text]), [])]


def codes(text: str) -> list[str]:
    """They may be written as Python writes a list."""
    is_listed = re.fullmatch(r"\[.*\]|\(.*,.*\)", text.strip())
    return [code.strip("'") for code in names(text.strip()[1:-1] if is_listed else text) if code]


def numbers(text: str) -> Any:
    values = [float(x) for x in text.strip("[]()").split(",")]
    return values if len(values) > 1 else values[0]


def lines(text: str) -> list[int]:
    return [int(x) for x in text.strip("[]").split(",") if x]


def line_or_none(text: str) -> int | bool:
    return False if text.lower() in ("false", "none") else int(text)


class Flag(NamedTuple):
    """Without `read`, which turns what was typed into the argument, it is a switch."""

    help: str
    read: Callable[[str], Any] | None = None
    placeholder: str = ""


Flags = dict[str, Flag]
NAMES: Flags = {
    "groups": Flag(
        "two groups, A minus B: labels in the column --by, or else columns", names, "A,B"
    ),
    "paired": Flag("pairs, A minus B, named in the same way", names, "A,B"),
}
PLAN: Flags = NAMES | {
    "outcome": Flag("what is measured, in words for the pages", str, "WORDS"),
    "unit": Flag("its unit, for the pages", str, "UNIT"),
    "mu1": Flag("the mean, or difference of means, that is worth detecting", float, "X"),
    "sigma": Flag(
        "the range of the standard deviation; one number is its top", numbers, "LOW,HIGH"
    ),
    "effect": Flag("Cohen's d, in place of --mu1 and --sigma", float, "D"),
    "mu0": Flag("the value under H0 (default 0)", float, "X"),
    "alpha": Flag("the type I error (default 0.05)", float, "P"),
    "power": Flag("the power (default 0.8)", float, "P"),
    "one-sided": Flag("test only in the direction of --mu1 or --effect"),
    "ratio": Flag("the second group's size over the first's (default 1)", float, "R"),
    "looks": Flag(
        "the first group's size at each look; or how many (default 5)", numbers, "N,N,..."
    ),
    "max-n": Flag("the size at the last look (default about 1.2 times the fixed test's)", int, "N"),
    "boundaries": Flag("optimal (the default), O'Brien-Fleming or Pocock", str, "NAME"),
    "no-futility": Flag("stop early only to reject"),
    "non-binding": Flag("keep the type I error even if a stop for futility is overruled"),
    "spacing": Flag("even (the default); or optimal, to choose the looks' sizes too", str, "NAME"),
    "seed": Flag("of the simulation that confirms the error rates (default 0)", int, "N"),
}
RUN: Flags = {
    "column": Flag("the column of values; not needed if only one holds numbers", str, "NAME"),
    "by": Flag("in a long file, the column that names each row's group", str, "NAME"),
    "id": Flag(
        "the column that identifies each row; it matches the pairs of a long file", str, "NAME"
    ),
    "cohort": Flag("the column that says when each row was taken: a number or date", str, "NAME"),
    "look": Flag("take the next look with what there is, although it falls short"),
    "final": Flag("close the study with these data"),
    "amend": Flag("accept a change to the data of an earlier look"),
    "go-on": Flag("continue past a stop for futility, if the design is non-binding"),
    "dry-run": Flag("say what would happen, and write nothing"),
    "missing": Flag("codes that mark a gap, such as -99", codes, "CODES"),
    "sheet": Flag("the worksheet, if several hold numbers", str, "NAME"),
    "sep": Flag("the separator, or tab", str, "CHAR"),
    "decimal": Flag("the decimal mark", str, "CHAR"),
    "encoding": Flag("the text's encoding", str, "NAME"),
    "header": Flag("the line of the column names, from 1; or false", line_or_none, "LINE"),
    "footer": Flag("the first line past the data", int, "LINE"),
    "skip": Flag("lines to leave out", lines, "LINES"),
    "keep": Flag("lines that are right as they stand, if a refusal asks", lines, "LINES"),
} | dict.fromkeys(
    NAMES, Flag("for a design that was saved without its groups' names", names, "A,B")
)
ABOUT = {
    "plan": "Design a group-sequential t-test. Save it as DESIGN, and write DESIGN's "
    ".protocol.html. Example: seqlib plan trial.json --groups treated,control --mu1 2 "
    "--sigma 1.5,2.5 --looks 8,16,24,32,40",
    "run": "Say what to do next: Reject, Accept or Continue. Log each look in DESIGN's "
    ".looks.json, and write its .report.html. The flags that say how to read DATA are "
    "remembered; give one as '' to drop it. "
    "Example: seqlib run trial.json mice.xlsx --column mass --by group",
}


def add_commands(commands: Any) -> None:
    for name, flags in {"plan": PLAN, "run": RUN}.items():
        options = {"description": ABOUT[name], "argument_default": argparse.SUPPRESS}
        parser = commands.add_parser(
            name, help=ABOUT[name].split(".")[0], allow_abbrev=False, **options
        )
        parser.add_argument("path", metavar="DESIGN", help="the design's file, such as trial.json")
        if name == "run":
            parser.add_argument(
                "file", metavar="DATA", help="a text file or workbook with all the data so far"
            )
        for word, flag in flags.items():
            if flag.read is None:
                parser.add_argument(f"--{word}", help=flag.help, action="store_true")
            else:
                parser.add_argument(
                    f"--{word}", help=flag.help, type=flag.read, metavar=flag.placeholder
                )


def takes_a_value(word: str) -> bool:
    flag = (PLAN | RUN).get(word.removeprefix("--"))
    return word.startswith("--") and flag is not None and flag.read is not None


def carry_out(command: str, given: dict[str, Any]) -> str:
    try:
        if command == "run":
            return run_study(**given).text(as_flag)
        given["two_sided"] = not given.pop("one_sided", False)
        given["futility"] = not given.pop("no_futility", False)
        given["binding"] = not given.pop("non_binding", False)
        return f"{plan_study(**given)}\nSaved {given['path']}, and its protocol page beside it."
    except ValueError as error:
        raise ValueError(worded(error, as_flag)) from None


def as_flag(argument: Argument) -> str:
    """An argument as it is typed: skip=[2, 3] is --skip 2,3."""
    if argument == Argument("binding", False):
        return "--non-binding"
    word = {"columns": "column"}.get(argument.name, argument.name).replace("_", "-")
    if word not in PLAN | RUN:
        return in_python(argument)
    value = argument.value
    if value is None:
        return f"no --{word}"
    if value is ... or value is True:
        return f"--{word}"
    if word in NAMES and value == 2:  # Python counts the groups, and the command names them
        value = ["A", "B"]
    items = value if isinstance(value, list | tuple) else [value]
    words = [f"{item:.15g}" if isinstance(item, float) else str(item) for item in items]
    is_list = word in ("missing", *NAMES)
    typed = ",".join(f'"{each}"' if is_list and "," in each else each for each in words)
    return f"--{word} {shlex.quote(typed)}"
