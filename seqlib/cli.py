"""The command `seqlib`."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="seqlib", allow_abbrev=False)
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "reproduce",
        help="run notebooks, and write them with their tables and figures",
        description="Run notebooks through papermill, and fill notebooks/, tables/ and figures/.",
    )
    command.add_argument(
        "names", nargs="*", metavar="NAME", help="a notebook without its number; by default all"
    )
    command.add_argument(
        "-p", nargs=2, metavar=("NAME", "VALUE"), help="set a parameter; write a list as 1,2,3"
    )
    command.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="by default the checkout, or with -p or outside a checkout, ./seqlib-output",
    )
    words, typed = _without_parameters(list(sys.argv[1:] if argv is None else argv))
    options = parser.parse_args(words)

    from .compendium.execution import RunFailed
    from .compendium.runner import reproduce

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        reproduce(options.names, typed, options.out)
    except KeyboardInterrupt as cause:
        message, status = f"{str(cause) or 'interrupted.'}\nEarlier outputs are unchanged.", 130
    except RunFailed as cause:
        message, status = f"{cause}\nEarlier outputs are unchanged.", 1
    except (ValueError, OSError) as cause:
        message, status = str(cause), 2
    else:
        return 0
    print(f"seqlib: {message}", file=sys.stderr)
    return status


def _without_parameters(words: list[str]) -> tuple[list[str], dict[str, str]]:
    """Take out each -p NAME VALUE, since argparse mistakes a value like -1e-3 for an option."""
    typed = {}
    while "-p" in words[:-2]:
        at = words.index("-p")
        typed[words[at + 1]] = words[at + 2]
        del words[at : at + 3]
    return words, typed
