"""Headings and captions that hold mathematics, written between dollar signs as in $A_m$."""

import re
from collections.abc import Iterator

from seqlib.results.markup import escape

from . import characters, formulas
from .notation import Piece

# As in Pandoc, a dollar sign is money if it has a space on its inner side, or closes before a
# digit. But a backslash between two signs shows that they enclose TeX.
FORMULA = re.compile(
    r"""(?<!\\) \$ (
        (?!\s) (?:\\.|[^$\\])+ (?<!\s) (?=\$(?!\d))
        | [^$\\]* \\[A-Za-z] (?:\\.|[^$\\])*
    ) \$""",
    re.VERBOSE | re.DOTALL,
)


class Symbols(str):
    """Text in which a pair of dollar signs encloses mathematics. In any other, they are text."""


def parts(text: str) -> Iterator[str | Piece]:
    """Its stretches of text, and the formulas between them."""
    if not isinstance(text, Symbols):
        yield text
        return
    for place, part in enumerate(FORMULA.split(text)):
        try:
            yield formulas.read(part) if place % 2 else part.replace(r"\$", "$")
        except ValueError as error:
            raise ValueError(
                f"The heading or caption '{text}' cannot be set: in ${part}$, {error}. Write that "
                r"in another way, or outside the dollar signs; \$ is a dollar sign itself."
            ) from None


def as_plain(text: str) -> str:
    return "".join(each if isinstance(each, str) else each.plain for each in parts(text))


def as_html(text: str) -> str:
    return "".join(escape(each) if isinstance(each, str) else each.html for each in parts(text))


def as_tex(text: str) -> str:
    """In ASCII, and on one line."""
    return "".join(
        characters.escaped(each) if isinstance(each, str) else f"${each.tex or '{}'}$"
        for each in parts(text)
    )
