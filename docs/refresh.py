"""Rewrite the part of differences.md that comes from the ledgers. `make` runs this."""

import re
from pathlib import Path

import pandas as pd

from seqlib_tools.compendium.ledger import VERDICTS

PAGE = Path(__file__).with_name("differences.md")
GENERATED = re.compile(r"(?<=<!-- from the ledgers -->\n).*(?=<!-- end -->)", re.DOTALL)


def markdown(frame: pd.DataFrame) -> str:
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "".join("| " + " | ".join(str(c).replace("|", r"\|") for c in r) + " |\n" for r in rows)


def refreshed() -> str:
    paths = sorted((PAGE.parents[1] / "tables").glob("*_ledger.csv"))
    ledger = pd.concat([pd.read_csv(path, dtype=str) for path in paths], ignore_index=True)
    ledger["paper"] = ledger.paper.str.replace("_", " and ").str.title().str.replace("And", "and")
    place = ledger.table.where(ledger.table == "text", "tables")
    source = (ledger.paper + ", " + place).rename("numbers in")
    counts = pd.crosstab(source, ledger.verdict, margins=True, margins_name="all")
    text = markdown(counts[[*VERDICTS, "all"]].reset_index())
    differing = ledger[ledger.verdict == "differs"]
    cells = differing.row + ", " + differing.column
    numbers = cells + ": " + differing.published + " → " + differing.computed
    by_cause = numbers.groupby([differing.paper, differing.table, differing.note]).agg("<br>".join)
    for paper, causes in by_cause.rename("printed → computed").groupby("paper"):
        rows = causes.reset_index()[["table", "printed → computed", "note"]]
        text += f"\n### {paper}\n\n{markdown(rows)}"
    return GENERATED.sub(lambda _: text, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_bytes(refreshed().encode())
