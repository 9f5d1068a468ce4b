"""HTML in which a user's text stays text. Every table that seqlib shows is written here."""

import html
import re
from collections.abc import Iterable


class Markup(str):
    """Text that is HTML already."""

    def __html__(self) -> str:
        return self


def escape(text: object) -> str:
    """Text as HTML that neither the browser nor Jupyter's mathematics will interpret."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def html_table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """Numbers are set to the right; prose, and a table without a header, to the left."""
    names = list(header)
    body = [list(row) for row in rows]
    is_prose = [
        not names or any(len(str(cell)) > 30 and not isinstance(cell, Markup) for cell in column)
        for column in zip(*body or [names], strict=True)
    ]
    sides = [' style="text-align:left"' if prose else "" for prose in is_prose]

    def line(tag: str, cells: list[object]) -> str:
        pairs = zip(map(_cell, cells), sides, strict=True)
        return "<tr>" + "".join(f"<{tag}{side}>{cell}</{tag}>" for cell, side in pairs) + "</tr>\n"

    head = f"<thead>{line('th', names)}</thead>" if names else ""
    lines = "".join(line("td", row) for row in body)
    return f'<table style="margin-left:0">{head}<tbody>{lines}</tbody></table>'


def in_notebook(content: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">{content}</div>'


def _cell(value: object) -> str:
    """A standard error goes below its value, so that a wide table wraps evenly."""
    if parts := re.fullmatch(r"([-+\d.e]+) ± ([-+\d.e]+)", str(value)):
        return f"<div>{parts[1]}<br><small>±&nbsp;{parts[2]}</small></div>"
    return value if isinstance(value, Markup) else escape(value)
