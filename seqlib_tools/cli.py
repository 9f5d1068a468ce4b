"""The command `seqlib`."""

import argparse
import io
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seqlib.version import __version__

from .experiment.commands import add_commands, carry_out, takes_a_value


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # its encoding may lack σ
    parser = _parser()
    try:
        words, typed = _without_parameters(list(sys.argv[1:] if argv is None else argv))
    except ValueError as cause:
        parser.error(str(cause))
    options = parser.parse_args(_with_negatives_joined(words))
    if options.command == "reproduce":
        return _reproduce(options.names, typed, options.out)
    return _study(vars(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="seqlib", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"seqlib {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    add_commands(commands)
    command = commands.add_parser(
        "reproduce",
        help="run notebooks, and write them with their tables and figures",
        description="Run notebooks through papermill, and fill notebooks/, tables/ and figures/.",
    )
    command.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="a shipped notebook without its number, or the path of an .ipynb; by default all ours",
    )
    command.add_argument(
        "-p", nargs=2, metavar=("NAME", "VALUE"), help="set a parameter; write a list as 1,2,3"
    )
    command.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="by default the checkout, but with other parameters or outside one, ./seqlib-output",
    )
    return parser


def _reproduce(names: list[str], typed: dict[str, str], out: Path | None) -> int:
    from .compendium.running.execution import RunFailed
    from .compendium.running.runner import reproduce
    from .compendium.running.swap import SIGNALS

    try:
        for number in SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, signal.default_int_handler)
        reproduce(names, typed, out)
    except KeyboardInterrupt as cause:
        return _failed(f"{str(cause) or 'interrupted.'}\nEarlier outputs are unchanged.", 130)
    except RunFailed as cause:
        return _failed(f"{cause}\nEarlier outputs are unchanged.", 1)
    except (ValueError, OSError) as cause:
        return _failed(str(cause), 2)
    return 0


def _study(given: dict[str, Any]) -> int:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        print(carry_out(given.pop("command"), given))
    except KeyboardInterrupt:
        return _failed("interrupted. Nothing is lost; run it again.", 130)
    except (ValueError, OSError) as cause:
        return _failed(str(cause), 2)
    return 0


def _failed(message: str, status: int) -> int:
    print(f"seqlib: {message}", file=sys.stderr)
    return status


def _with_negatives_joined(words: list[str]) -> list[str]:
    """argparse would take a value like -1e-3 for an option, and so -/-,+/+ too."""
    joined: list[str] = []
    for word in words:
        if joined and takes_a_value(joined[-1]) and re.match(r"-(?!-[a-z]|h$)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _without_parameters(words: list[str]) -> tuple[list[str], dict[str, str]]:
    """Take out each -p NAME VALUE, since argparse mistakes a value like -1e-3 for an option."""
    typed = {}
    while words[:1] == ["reproduce"] and "-p" in words[:-1]:
        at = words.index("-p")
        name, is_joined, value = words[at + 1].partition("=")
        if not is_joined and words[at + 2 : at + 3] in ([], ["-p"], ["--out"]):
            raise ValueError(f"-p {name} has no value; write -p {name} VALUE.")
        typed[name] = value if is_joined else words[at + 2]
        del words[at : at + (2 if is_joined else 3)]
    return words, typed
