"""Read a formula in TeX or in Unicode.

What LaTeX gets is written anew from what was understood, so no other command can reach it.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import partial

from . import characters, notation
from .notation import ACCENTS, ALPHABETS, FONTS, NOTHING, Piece, character, joined

FUNCTIONS = (
    *("log", "ln", "lg", "exp", "max", "min", "sup", "inf", "lim", "liminf", "limsup", "arg"),
    *("sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan"),
    *("det", "dim", "deg", "gcd", "Pr"),
)
# Other names for a command or a character.
SYNONYMS = {
    **{"-": "−", "*": "∗", "∆": "Δ", "\u00b5": "μ", "⋅": "·", "’": "'", "′": "'"},
    **{r"\le": "≤", r"\leqslant": "≤", r"\ge": "≥", r"\geqslant": "≥", r"\ne": "≠"},
    **{r"\lt": "<", r"\gt": ">", r"\colon": ":", r"\dots": "…", r"\prime": "′"},
    **{r"\rightarrow": "→", r"\implies": "⇒", r"\iff": "⇔", r"\land": "∧", r"\lor": "∨"},
    **{r"\vert": "|", r"\lvert": "|", r"\rvert": "|", r"\|": "‖", r"\lVert": "‖", r"\rVert": "‖"},
    **{r"\dfrac": r"\frac", r"\tfrac": r"\frac", r"\overset": r"\stackrel", r"\bm": r"\boldsymbol"},
    **{r"\textrm": r"\text", r"\mbox": r"\text", r"\varnothing": "∅", r"\intercal": "⊤"},
    **{rf"\{name}": letter for letter, name in characters.SYMBOLS.items()},
    **characters.LIKE_LATIN,
}
# Each holds for the rest of its group.
SWITCHES = {r"\rm": "mathrm", r"\it": "mathit", r"\bf": "mathbf"}
SPACES = {
    ",": "\u2009",
    ":": " ",
    ";": " ",
    " ": " ",
    "!": "",
    "quad": "\u2003",
    "qquad": "\u2003" * 2,
}
# The commands, by the number of their arguments.
OF_NONE = {
    **{name: notation.function(Piece(name, name, name)) for name in FUNCTIONS},
    **{name: Piece(space, space, f"{{\\{name}}}") for name, space in SPACES.items()},
    **{mark: character(mark) for mark in "{}%$&#_"},
}
OF_ONE: dict[str, Callable[[Piece], Piece]] = {
    **{name: partial(notation.accented, name) for name in ACCENTS},
    **{name: partial(notation.in_font, name) for name in FONTS},
    **{name: partial(notation.in_alphabet, name) for name in ALPHABETS},
    "operatorname": notation.function,
    "sqrt": notation.root,
}
OF_TWO = {
    "frac": notation.fraction,
    "binom": notation.binomial,
    "stackrel": notation.overset,
}
# A heading or a caption is one line high, so sizes are left out.
SIZES = re.compile(r"\\(?:left|right|[bB]igg?[lr]?|(?:no)?limits|(?:display|text)style)\b\.?")
SMALL = {"_": re.compile("[₀-₎ₐ-ₜᵢⱼ]+"), "^": re.compile("[⁰¹²³⁴-⁾ⁱⁿ]+")}
COMMAND = re.compile(r"\\[A-Za-z]+|\\.|\\")
# A function's name may be typed without its backslash.
NAME = re.compile(f"(?:{'|'.join(FUNCTIONS)})(?![A-Za-z])")
# In TeX, t_crit has the subscript c. Whoever types that means the word.
WORD = re.compile(r"[a-z]{3,}(?![A-Za-z_^])")


def read(formula: str) -> Piece:
    """It raises a ValueError that names what cannot be set."""
    reader = _Reader(formula)
    whole = reader.sequence(is_small=False)
    if reader.rest:
        raise ValueError("a closing brace has no opening one")
    return whole


class _Reader:
    def __init__(self, formula: str) -> None:
        self.rest = formula
        for sign, small in SMALL.items():
            self.rest = small.sub(sign + r"{\g<0>}", self.rest)
            self.rest = small.sub(lambda run: unicodedata.normalize("NFKC", run[0]), self.rest)

    def take(self, pattern: re.Pattern[str] | str) -> str:
        """What matches next, after any spaces; or nothing."""
        self.rest = self.rest.lstrip()
        found = re.match(pattern, self.rest)
        taken = found[0] if found else ""
        self.rest = self.rest[len(taken) :]
        return taken

    def sequence(self, is_small: bool) -> Piece:
        pieces: list[Piece] = []
        while True:
            while self.take(SIZES):
                pass
            if self.rest[:1] in ("", "}"):
                return joined(pieces, is_small)
            base = NOTHING if self.rest[0] in "_^" else self.atom(is_small)
            scripts = self.scripts()
            pieces.append(notation.with_scripts(base, scripts) if scripts else base)

    def scripts(self) -> dict[str, Piece]:
        self.take(r"\\(?:no)?limits(?![A-Za-z])")
        found: dict[str, list[Piece]] = {}
        while sign := self.take("[_^'′’]"):
            if sign not in "_^":
                found.setdefault("^", []).append(character("′"))
            elif any(each.plain != "′" for each in found.get(sign, [])):
                raise ValueError(f"one symbol has {sign} twice, which needs braces")
            else:
                word = self.take(WORD)
                script = read(word) if word else self.argument(sign, is_small=True)
                found.setdefault(sign, []).append(script)
        return {sign: joined(pieces, is_small=True) for sign, pieces in found.items()}

    def argument(self, owner: str, is_small: bool) -> Piece:
        if self.take(r"\{"):
            inner = self.sequence(is_small)
            if not self.take(r"\}"):
                raise ValueError("an opening brace has no closing one")
            return inner
        if self.rest[:1] in ("", "}", "_", "^"):
            raise ValueError(f"nothing follows {owner}")
        return self.atom(is_small)

    def atom(self, is_small: bool) -> Piece:
        if self.rest[0] == "{":
            return notation.grouped(self.argument("{", is_small))
        if name := self.take(NAME):
            return OF_NONE[name]
        token = self.take(COMMAND) or self.take("(?s).[\u0300-\u036f\u20d7]*")
        token = SYNONYMS.get(token, token)
        if token in SWITCHES:
            return notation.in_font(SWITCHES[token], self.sequence(is_small))
        if token.startswith("\\"):
            return self.command(token[1:], is_small)
        return OF_NONE[" "] if token == "~" else _letter(token)

    def command(self, name: str, is_small: bool) -> Piece:
        if name in OF_NONE:
            return OF_NONE[name]
        if name == "sqrt" and self.take(r"\["):
            raise ValueError(r"\sqrt has a degree, which is better written as a power")
        if name in OF_ONE:
            return OF_ONE[name](self.argument("\\" + name, is_small))
        if name in OF_TWO:
            first = self.argument("\\" + name, is_small)
            return OF_TWO[name](first, self.argument("\\" + name, is_small))
        if name == "text":
            if not (words := self.take(r"\{[^{}\\]*\}")):
                raise ValueError(r"\text takes plain words in braces")
            return notation.text(words[1:-1])
        raise ValueError(f"\\{name} is not among the commands of plain mathematics")


def _letter(token: str) -> Piece:
    """A character, with any accents that were typed on it."""
    if token in characters.SYMBOLS:
        return character(token)
    base, *marks = list(unicodedata.normalize("NFD", token))
    names = {combining: name for name, (combining, _) in reversed(ACCENTS.items())}
    if not all(mark in names for mark in marks):
        return notation.text(token)
    piece = character(base)
    for mark in marks:
        piece = notation.accented(names[mark], piece)
    return piece
