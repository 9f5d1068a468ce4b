"""The flags of `seqlib plan` and `seqlib run`, which are the arguments of the study's functions."""

import argparse
import csv
import re
from typing import Any


def names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([text]), [])]


def numbers(text: str) -> Any:
    found = [float(x) for x in text.strip("[]()").split(",")]
    return found if found[1:] else found[0]


def lines(text: str) -> list[int]:
    return [int(x) for x in text.strip("[]").split(",")]


def line_or_none(text: str) -> int | bool:
    return False if text.lower() in ("false", "none") else int(text)


# Each flag's type, the name of its value, and its help. A type of None makes it a switch.
Flags = dict[str, tuple[Any, str, str]]
NAMES: Flags = {
    "groups": (names, "A,B", "two groups, A minus B: labels in the column --by, or else columns"),
    "paired": (names, "A,B", "pairs, A minus B, named in the same way"),
}
PLAN: Flags = NAMES | {
    "mu1": (float, "X", "the mean, or difference of means, that is worth detecting"),
    "sigma": (numbers, "LOW,HIGH", "the range of the standard deviation; one number is its top"),
    "effect": (float, "D", "Cohen's d, in place of --mu1 and --sigma"),
    "mu0": (float, "X", "the value under H0 (default 0)"),
    "alpha": (float, "P", "the type I error (default 0.05)"),
    "power": (float, "P", "the power (default 0.8)"),
    "one-sided": (None, "", "test only in the direction of --mu1 or --effect"),
    "ratio": (float, "R", "the second group's size over the first's (default 1)"),
    "looks": (numbers, "N,N,...", "the first group's size at each look; or how many (default 5)"),
    "max-n": (int, "N", "the size at the last look (default about 1.2 times the fixed test's)"),
    "boundaries": (str, "NAME", "optimal (the default), O'Brien-Fleming or Pocock"),
    "no-futility": (None, "", "stop early only to reject"),
    "seed": (int, "N", "of the simulation that confirms the error rates (default 0)"),
}
RUN: Flags = {
    "column": (str, "NAME", "the column of values; not needed if only one holds numbers"),
    "by": (str, "NAME", "in a long file, the column that names each row's group"),
    "id": (str, "NAME", "the column that identifies each row; it matches the pairs of a long file"),
    "cohort": (str, "NAME", "the column that says which look each row belongs to"),
    "look": (None, "", "take the next look with what there is, although it falls short"),
    "final": (None, "", "close the study with these data"),
    "amend": (None, "", "accept a change to the data of an earlier look"),
    "missing": (names, "CODES", "codes that mark a gap, such as -99"),
    "sheet": (str, "NAME", "the worksheet, if several hold numbers"),
    "sep": (lambda text: "\t" if text in ("tab", r"\t") else text, "CHAR", "the separator, or tab"),
    "decimal": (str, "CHAR", "the decimal mark"),
    "encoding": (str, "NAME", "the text's encoding"),
    "header": (line_or_none, "LINE", "the line of the column names, from 1; or false"),
    "footer": (int, "LINE", "the first line past the data"),
    "skip": (lines, "LINES", "lines to leave out"),
    "keep": (lines, "LINES", "lines to use although they break the pattern"),
} | dict.fromkeys(NAMES, (names, "A,B", "for a design that was saved without its groups' names"))
ABOUT = {
    "plan": "Design a t-test in looks. Save it as DESIGN, and write DESIGN's .protocol.html. "
    "Example: seqlib plan trial.json --groups treated,control --mu1 2 --sigma 1.5,2.5 "
    "--looks 8,16,24,32,40",
    "run": "Say what to do next: Reject, Accept or Continue. Log each look in DESIGN's "
    ".looks.json, and write its .report.html. "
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
        for flag, (kind, value, words) in flags.items():
            how = {"action": "store_true"} if kind is None else {"type": kind, "metavar": value}
            parser.add_argument(f"--{flag}", help=words, **how)


def carry_out(command: str, given: dict[str, Any]) -> str:
    from .study import plan_study, run_study

    try:
        if command == "run":
            return in_flags(repr(run_study(**given)))
        switches = {"two_sided": "one_sided", "futility": "no_futility"}
        given |= {name: not given.pop(flag, False) for name, flag in switches.items()}
        saved = f"Saved {given['path']}, and its protocol page beside it."
        return f"{in_flags(repr(plan_study(**given)))}\n{saved}"
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from None


def in_flags(message: str) -> str:
    """Advice such as skip=[2, 3] as it is typed: --skip 2,3."""
    message = re.sub(r"=\[([\d, ]+)\]", lambda found: "=" + found[1].replace(" ", ""), message)
    known = "|".join([*PLAN, *RUN, "columns"]).replace("-", "_")
    return (
        re.sub(rf"\b({known})=", r"--\1 ", message)
        .replace("--columns", "--column")
        .replace("max_n", "max-n")
    )
