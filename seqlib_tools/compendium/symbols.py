"""Headings and captions that hold a paper's symbols, written between dollar signs as in $A_m$."""

import re
from collections.abc import Iterator

from seqlib.results.markup import escape

SCRIPTS = {"_": "sub", "^": "sup"}
SCRIPT = re.compile(r"([_^])(?:\{([^{}]*)\}|(.))")
SMALL_DIGITS = {
    "_": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
    "^": str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"),
}


class Symbols(str):
    """Text in which a pair of dollar signs encloses mathematics. In any other, they are text."""


def parts(text: str) -> Iterator[tuple[bool, str]]:
    """Each stretch of the text, and whether it is mathematics."""
    # As in Pandoc, a sign that is next to a space on its inner side is money.
    split = (
        re.split(r"\$(?!\s)([^$]+)(?<!\s)\$(?!\d)", text) if isinstance(text, Symbols) else [text]
    )
    return ((i % 2 == 1, part) for i, part in enumerate(split))


def tokens(formula: str) -> list[str]:
    """Single characters; and words such as log, which are set upright."""
    return re.findall(r"[A-Za-z]+|.", formula)


def as_plain(text: str) -> str:
    def script(found: re.Match[str]) -> str:
        inner = found[2] or found[3] or ""
        return inner.translate(SMALL_DIGITS[found[1]]) if inner.isdigit() else found[0]

    return "".join(SCRIPT.sub(script, part) if is_math else part for is_math, part in parts(text))


def as_html(text: str) -> str:
    return "".join(_formula(part) if is_math else escape(part) for is_math, part in parts(text))


def _formula(formula: str) -> str:
    if found := SCRIPT.search(formula):
        tag = SCRIPTS[found[1]]
        script = f"<{tag}>{_formula(found[2] or found[3] or '')}</{tag}>"
        return _formula(formula[: found.start()]) + script + _formula(formula[found.end() :])
    return "".join(
        f"<i>{each}</i>" if len(each) == 1 and each.isalpha() else escape(each)
        for each in tokens(formula)
    )
