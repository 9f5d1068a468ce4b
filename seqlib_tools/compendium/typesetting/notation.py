"""The parts of a formula, each set three ways: as plain text, as HTML, and as LaTeX.

The HTML needs no script, so it looks the same wherever a notebook is shown. The LaTeX needs no
package.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from seqlib.results.markup import escape

from . import characters

SMALL_DIGITS = {"_": "₀₁₂₃₄₅₆₇₈₉", "^": "⁰¹²³⁴⁵⁶⁷⁸⁹"}
# Each accent's combining character, and the mark that stands over several letters.
ACCENTS = {
    "bar": ("\u0304", "‾"),
    "hat": ("\u0302", "ˆ"),
    "tilde": ("\u0303", "˜"),
    "dot": ("\u0307", "˙"),
    "ddot": ("\u0308", "¨"),
    "check": ("\u030c", "ˇ"),
    "breve": ("\u0306", "˘"),
    "acute": ("\u0301", "´"),
    "grave": ("\u0300", "`"),
    "vec": ("\u20d7", "→"),
}
ACCENTS |= {"overline": ACCENTS["bar"], "widehat": ACCENTS["hat"], "widetilde": ACCENTS["tilde"]}
# Each font's style in HTML, and whether its letters stay italic.
FONTS = {
    "mathrm": ("", False),
    "mathit": ("", True),
    "mathbf": ("font-weight:bold", False),
    "mathsf": ("font-family:sans-serif", False),
    "mathtt": ("font-family:monospace", False),
    "boldsymbol": ("font-weight:bold", True),
}
# Alphabets of capitals, with Unicode's names for them. The second is the font behind \mathbb.
ALPHABETS = {
    "mathcal": ("SCRIPT", r"\mathcal{…}"),
    "mathbb": ("DOUBLE-STRUCK", r"\mbox{\usefont{U}{msb}{m}{n}…}"),
}
RULE_ABOVE = "border-top:1px solid"


class Piece(NamedTuple):
    """Its `kind` is ordinary, opening, binary, relation, comma or function, as TeX spaces them."""

    plain: str
    html: str
    tex: str
    kind: str = "ordinary"


NOTHING = Piece("", "", "{}")


def character(letter: str) -> Piece:
    if letter in characters.SYMBOLS:
        tex = rf"\{characters.SYMBOLS[letter]} "
    elif re.fullmatch(r"[A-Za-z0-9()\[\]|=+−/.,:;<>!?@]", letter):
        tex = letter.replace("−", "-")
    elif letter in "{}%$&#_":
        tex = "\\" + letter
    elif letter == "′":
        tex = r"\prime "
    else:
        return text(letter)
    is_italic = letter.isalpha() and (letter.isascii() or letter.islower())
    html = f"<i>{letter}</i>" if is_italic else escape(letter)
    return Piece(letter, html, tex, _kind(letter))


def _kind(letter: str) -> str:
    if letter in characters.RELATIONS or letter in "=<>:":
        return "relation"
    if letter in characters.BINARY or letter in "+−":
        return "binary"
    if letter in characters.OPENING or letter in "([{":
        return "opening"
    return "comma" if letter in ",;" else "ordinary"


def text(words: str) -> Piece:
    tex = characters.escaped(words)
    if characters.CODE_POINT in tex:
        raise ValueError(f"LaTeX's fonts lack {words!r}")
    if re.fullmatch("[A-Za-z0-9 .]*", words):  # unlike a box, this shrinks in a subscript
        return Piece(words, words, r"\mathrm{" + words.replace(" ", r"\ ") + "}")
    return Piece(words, escape(words), rf"\mbox{{{tex}}}")


def function(name: Piece) -> Piece:
    upright = in_font("mathrm", name)
    return upright._replace(tex=rf"\mathop{{{upright.tex}}}\nolimits ", kind="function")


def joined(pieces: Sequence[Piece], is_small: bool = False) -> Piece:
    """A sign with nothing before it is no binary operator, and a script has no spaces."""
    if len(pieces) == 1:
        return pieces[0]
    plain = html = ""
    before = "opening"
    for piece in pieces:
        kind = "opening" if piece.kind == "binary" and before != "ordinary" else piece.kind
        is_apart = (
            bool({before, kind} & {"relation", "binary"})
            or before == "comma"
            or {before, kind} == {"function", "ordinary"}
            or before == kind == "function"
        )
        space = " " if plain and is_apart and not is_small else ""
        plain += space + piece.plain
        html += space + piece.html
        before = kind
    return Piece(plain, html, "".join(piece.tex for piece in pieces))


def grouped(inner: Piece) -> Piece:
    return Piece(inner.plain, inner.html, f"{{{inner.tex}}}")


def with_scripts(base: Piece, scripts: dict[str, Piece]) -> Piece:
    """The scripts are under the keys "_" and "^"."""
    plain = "".join(_plain_script(sign, each.plain) for sign, each in scripts.items())
    tex = "".join(f"{sign}{_braced(each.tex)}" for sign, each in scripts.items())
    if len(scripts) == 2:
        line = "display:block;position:static;line-height:1"
        upper = f'<sup style="{line}">{scripts["^"].html}</sup>'
        lower = f'<sub style="{line}">{scripts["_"].html}</sub>'
        html = _span("display:inline-block;vertical-align:-0.3em;text-align:left", upper + lower)
    else:
        ((sign, script),) = scripts.items()
        tag = "sub" if sign == "_" else "sup"
        html = script.html if not script.plain.strip("′") else f"<{tag}>{script.html}</{tag}>"
    return Piece(base.plain + plain, base.html + html, base.tex + tex, base.kind)


def _plain_script(sign: str, script: str) -> str:
    if script.isascii() and script.isdigit():
        return "".join(SMALL_DIGITS[sign][int(digit)] for digit in script)
    return script if not script.strip("′∗") else sign + _braced(script)


def _braced(script: str) -> str:
    return script if len(script) == 1 else f"{{{script}}}"


def accented(accent: str, inner: Piece) -> Piece:
    combining, mark = ACCENTS[accent]
    tex = rf"{{\{accent}{{{inner.tex}}}}}"
    if len(inner.plain) == 1 and mark != "‾":
        html = re.sub(r"(?=(</\w+>)*$)", combining, inner.html, count=1)
    elif mark == "‾":  # many fonts set a combining bar beside an italic letter
        html = _span(f"display:inline-block;line-height:1;{RULE_ABOVE}", inner.html)
    else:
        html = _above(mark, inner.html, 0.3)
    return Piece("".join(each + combining for each in inner.plain), html, tex)


def in_font(font: str, inner: Piece) -> Piece:
    style, is_italic = FONTS[font]
    html = inner.html if is_italic else re.sub("<i>([A-Za-z])</i>", r"\1", inner.html)
    tex = (
        rf"\mbox{{\boldmath${inner.tex}$}}" if font == "boldsymbol" else rf"\{font}{{{inner.tex}}}"
    )
    return Piece(inner.plain, _span(style, html) if style else html, tex)


def in_alphabet(alphabet: str, inner: Piece) -> Piece:
    if not re.fullmatch("[A-Z]", inner.plain):
        raise ValueError(rf"\{alphabet} takes one capital letter, and has {inner.plain!r}")
    style, form = ALPHABETS[alphabet]
    try:
        letter = unicodedata.lookup(f"MATHEMATICAL {style} CAPITAL {inner.plain}")
    except KeyError:  # the commonest were in Unicode before the others
        letter = unicodedata.lookup(f"{style} CAPITAL {inner.plain}")
    return Piece(letter, letter, form.replace("…", inner.plain))


def fraction(upper: Piece, lower: Piece) -> Piece:
    plain = f"{_bracketed(upper.plain)}/{_bracketed(lower.plain)}"
    return Piece(plain, _stack(upper, lower, RULE_ABOVE), rf"\frac{{{upper.tex}}}{{{lower.tex}}}")


def binomial(upper: Piece, lower: Piece) -> Piece:
    plain = f"C({upper.plain}, {lower.plain})"
    return Piece(plain, f"({_stack(upper, lower)})", rf"{{{{{upper.tex}}}\choose{{{lower.tex}}}}}")


def overset(upper: Piece, base: Piece) -> Piece:
    html = _above(upper.html, base.html, 1)
    tex = rf"\stackrel{{{upper.tex}}}{{{base.tex}}}"
    return Piece(base.plain + _plain_script("^", upper.plain), html, tex, "relation")


def root(inner: Piece) -> Piece:
    html = "√" + _span(RULE_ABOVE, inner.html)
    return Piece("√" + _bracketed(inner.plain), html, rf"\sqrt{{{inner.tex}}}")


def _bracketed(plain: str) -> str:
    return plain if len(plain) == 1 or plain.isdigit() else f"({plain})"


def _above(upper: str, lower: str, height: float) -> str:
    raised = _span(f"display:block;font-size:0.8em;line-height:{height}", upper)
    return _span("display:inline-block;text-align:center;line-height:0.8", raised + lower)


def _stack(upper: Piece, lower: Piece, rule: str = "") -> str:
    lines = _span("display:block", upper.html) + _span(f"display:block;{rule}", lower.html)
    style = "display:inline-block;vertical-align:middle;text-align:center;font-size:0.8em"
    return _span(f"{style};line-height:1.2", lines)


def _span(style: str, html: str) -> str:
    return f'<span style="{style}">{html}</span>'
