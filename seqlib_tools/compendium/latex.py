"""A table as LaTeX that fits an article's text, whatever it holds. It needs only booktabs."""

import math
import re
import unicodedata
from itertools import groupby

from . import symbols
from .layout import Column, Layout, without_repeats
from .symbols import Symbols

# In ems of \footnotesize: the text width of the standard article at 10, 11 and 12 pt, or less.
TEXT_WIDTH = 38.5
GAP = 0.9
WIDEST_TEXT = 13.0
WIDEST_KEYS = 17.0
ROWS_A_PAGE = 36


def _pairs(text: str, form: str) -> dict[str, str]:
    """Each word's first character, and the rest of it put into `form`."""
    return {word[0]: form.replace("…", word[1:]) for word in text.split()}


_PLAIN = (
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {mark: f"${mark}$" for mark in "<>|"}
    | _pairs(r"[{[} *{*} -{-} `' ‘` ’' “`` ”'' –-- —--- −$-$ °$^\circ$ €EUR ⁄/ ′$'$", "…")
    | _pairs(r"\textbackslash ~textasciitilde ^textasciicircum £pounds †dag", r"\…{}")
    | _pairs("ßss øo ØO æae ÆAE œoe ŒOE łl ŁL ıi", r"\…{}")
    | _pairs("±pm ×times ÷div ·cdot ≤leq ≥geq ≠neq ≈approx ∞infty √surd →to ∆Delta", r"$\…$")
    | _pairs("ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX οo", "…")  # Greek that TeX has no names for
)
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
# The standard fonts have no Cyrillic, so it is transliterated.
_CYRILLIC = _pairs(
    "аa бb вv гg дd еe жzh зz иi кk лl мm нn оo пp рr сs тt уu фf хkh цts чch шsh щshch ъ'' ыy ь' "
    "эe юyu яya іi єye",
    "…",
)


def as_latex(table: Layout) -> str:
    """Too wide a table is split into several.

    They all repeat its key columns, and up to two more if the rows need telling apart.
    """
    columns = list(table.columns)
    keys = max(table.keys, 1)
    notes = [as_tex(table.note)] if table.note else []
    if _total(_widths(columns)) > TEXT_WIDTH and len(columns[0].cells) > 1:
        constant = [each for each in columns[keys + 1 :] if len(set(each.cells)) == 1]
        columns = [each for each in columns if not any(each is other for other in constant)]
        said = [f"{', '.join(map(as_tex, c.headings))}: {as_tex(c.cells[0])}" for c in constant]
        notes += [f"In every row, {'; '.join(said)}."] if said else []
    widths = _widths(columns)
    rows = len(columns[0].cells)
    keys = _keys_to_tell_apart(columns, keys)
    while _total(widths[:keys]) > WIDEST_KEYS:
        keys -= 1
    groups = [each.headings[:-1][:1] for each in columns]
    joined = [bool(group) and group == groups[i - 1] for i, group in enumerate(groups)]
    parts = []
    for group in _groups(widths, keys, joined):
        chosen = [columns[i] for i in group]
        own = _widened(chosen, [widths[i] for i in group])
        for start in range(0, max(rows, 1), ROWS_A_PAGE):
            page = [each._replace(cells=each.cells[start : start + ROWS_A_PAGE]) for each in chosen]
            parts.append(_tabular(without_repeats(Layout(page, min(keys, table.keys))), own))
    body = "\n\\par\\medskip\n".join(parts)
    body += "".join(f"\n\\par\\nopagebreak\\medskip\n\\noindent {note}" for note in notes)
    return f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{GAP / 2}em}}\n{body}\n\\par}}\n"


def _keys_to_tell_apart(columns: list[Column], keys: int) -> int:
    """The fewest first columns in which all rows differ, if two more than the keys will do."""
    for count in range(keys, min(keys + 3, len(columns))):
        rows = list(zip(*(each.cells for each in columns[:count]), strict=True))
        if len(set(rows)) == len(rows):
            return count
    return keys


def as_tex(text: str) -> str:
    """Plain text, or `Symbols` with its mathematics, in ASCII and on one line."""
    return "".join(
        _math(part) if is_math else _escaped(part) for is_math, part in symbols.parts(text)
    )


def _math(formula: str) -> str:
    def of(token: str) -> str:
        if token.isascii() and token.isalpha() and len(token) > 1:
            return rf"\mathop{{\mathrm{{{token}}}}}"
        if re.fullmatch(r"[A-Za-z\d_^{}()|=+\-/.,<> ]", token):
            return token
        letter = _letter(token)
        return f"{letter.strip('$')} " if letter.startswith("$") else rf"\mbox{{{letter}}}"

    return f"${''.join(map(of, symbols.tokens(formula)))}$"


def _widths(columns: list[Column]) -> list[float]:
    """A heading may wrap between its words, but a cell or a group's heading should not have to."""
    widths = []
    for each in columns:
        parts = [*_words(each.headings[-1]), *each.cells]
        widths.append(min(max(map(_width, ["", *parts])), WIDEST_TEXT))
    for level in range(-2, -1 - max(len(each.headings) for each in columns), -1):
        for heading, span in _spans(columns, level):
            lack = max(_width(heading) - _total([widths[i] for i in span]), 0)
            for i in span:
                widths[i] += lack / len(span)
    return widths


def _spans(columns: list[Column], level: int) -> list[tuple[str, list[int]]]:
    """The headings at a level, counted from the lowest as −1, with the columns under each."""
    runs = groupby(range(len(columns)), lambda i: columns[i].headings[: level + 1])
    return [(above[-1] if above else "", list(span)) for above, span in runs]


def _words(text: str) -> list[str]:
    if not isinstance(text, Symbols):
        return text.split()
    return [Symbols(word) for word in re.findall(r"(?:\$[^$]*\$|\S)+", text)]


def _groups(widths: list[float], keys: int, joined: list[bool]) -> list[list[int]]:
    """As few groups of columns as will fit, and of about equal width.

    A `joined` column stays beside the one before it, if the two fit.
    """
    blocks: list[list[int]] = []

    def fits(group: list[int], limit: float) -> bool:
        return _total([widths[i] for i in group]) <= limit

    for i in range(keys, len(widths)):
        if not (blocks and joined[i] and fits([*range(keys), *blocks[-1], i], TEXT_WIDTH)):
            blocks.append([])
        blocks[-1].append(i)

    def split(limit: float) -> list[list[int]]:
        groups = [list(range(keys))]
        for block in blocks:
            if len(groups[-1]) > keys and not fits(groups[-1] + block, limit):
                groups.append(list(range(keys)))
            groups[-1] += block
        return groups

    fewest = len(split(TEXT_WIDTH))
    return next(g for less in range(20, -1, -1) if len(g := split(TEXT_WIDTH - less)) == fewest)


def _widened(columns: list[Column], widths: list[float]) -> list[float]:
    """Share the room that is left among the columns whose text would have to wrap."""
    wanted = [max(map(_width, [each.headings[-1], *each.cells])) for each in columns]
    short = [max(full - width, 0) for full, width in zip(wanted, widths, strict=True)]
    fraction = min(1, (TEXT_WIDTH - _total(widths)) / max(sum(short), 0.1))
    return [width + fraction * lack for width, lack in zip(widths, short, strict=True)]


def _tabular(columns: list[Column], widths: list[float]) -> str:
    sides = ["l" if each.is_text else "r" for each in columns]
    lines = [rf"\noindent\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}", r"\toprule"]
    for level in range(-max(len(each.headings) for each in columns), -1):
        spans = _spans(columns, level)
        cells = [rf"\multicolumn{{{len(span)}}}{{c}}{{{as_tex(name)}}}" for name, span in spans]
        rules = [rf"\cmidrule(lr){{{span[0] + 1}-{span[-1] + 1}}}" for name, span in spans if name]
        lines += [" & ".join(cells) + r" \\", " ".join(rules)]
    written = [_column(*each) for each in zip(columns, widths, sides, strict=True)]
    head, *rows = (" & ".join(row) + r" \\" for row in zip(*written, strict=True))
    return "\n".join([*lines, head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])


def _column(column: Column, width: float, side: str) -> list[str]:
    """Its heading and its cells. What follows a number has one width, so that the points align."""

    def wrapped(text: str, place: str) -> str:
        if _width(text) <= width + 0.01:
            return as_tex(text)
        words = (
            _escaped(word, r"\allowbreak{}") if _width(word) > width + 0.01 else as_tex(word)
            for word in _words(text)
        )
        ragged = r"\raggedright" if side == "l" else r"\raggedleft"
        box = rf"\parbox[{place}]{{{math.ceil(100 * width) / 100}em}}"
        return rf"{box}{{{ragged} {' '.join(words)}\strut}}"

    if column.is_text:
        cells = [wrapped(cell, "t") for cell in column.cells]
    else:
        longest = max((tail for _, tail in column.split), key=len, default="")
        cells = [_number(number) + _padded(tail, longest) for number, tail in column.split]
    return [wrapped(column.headings[-1], "b"), *cells]


def _padded(tail: str, longest: str) -> str:
    if len(tail) == len(longest):
        return _number(tail)
    return rf"\rlap{{{_number(tail)}}}\phantom{{{_number(longest)}}}"


def _number(text: str) -> str:
    power = r"e(\{-\}|\+)0*(\d+)"
    return re.sub(power, lambda x: rf"$\times10^{{{x[1].strip('{}+')}{x[2]}}}$", _escaped(text))


def _total(widths: list[float]) -> float:
    return sum(widths) + GAP * (len(widths) - 1)


def _width(text: str) -> float:
    """In ems, never much below the truth for Computer Modern."""

    def of(letter: str) -> float:
        if not letter.isascii():
            shown = _letter(letter)
            return 0.8 if "\\" in shown or "$" in shown else _width(shown.strip("{}"))
        if letter in "il.,:;'![] ":
            return 0.34 if letter == " " else 0.29
        if letter in "mwMW%&#@":
            return 1.03 if letter.isupper() else 0.84
        return 0.8 if letter.isupper() or letter in '-+=<>"' else 0.56 if letter.isalpha() else 0.5

    if isinstance(text, Symbols):  # mathematics is set with wider spaces
        return 1.1 * sum(map(of, symbols.as_plain(text)))
    return sum(map(of, text)) + 0.9 * len(re.findall(r"\de[-+]\d", text))


def _escaped(text: str, between: str = "") -> str:
    text = re.sub(r"(?<!\w)-(?=[\d.])", "−", unicodedata.normalize("NFC", text))
    return between.join(map(_letter, text))


def _letter(letter: str) -> str:
    if letter in _PLAIN:
        return _PLAIN[letter]
    if letter.isspace() or unicodedata.category(letter) in ("Cc", "Cf", "Mn"):
        return " " if letter.isspace() else ""
    if letter.isascii():
        return letter
    if kind := re.match(r"<(sub|super)>", unicodedata.decomposition(letter)):
        inner = "".join(map(_letter, unicodedata.normalize("NFKC", letter)))
        return rf"\text{kind[1]}script{{{inner}}}"
    base, *rest = list(unicodedata.normalize("NFKD", letter))
    if rest and base.isascii() and base.isalpha() and rest[0] in _ACCENTS:
        return rf"\{_ACCENTS[rest[0]]}{{{base}}}"
    if base != letter:
        return "".join(map(_letter, [base, *rest]))
    if letter.lower() in _CYRILLIC:
        return _CYRILLIC[letter] if letter.islower() else _CYRILLIC[letter.lower()].capitalize()
    if "Α" <= letter <= "ω" and letter.isalpha():
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return rf"$\{name if letter.islower() else name.title()}$"
    return f"{{[U+{ord(letter):04X}]}}"
