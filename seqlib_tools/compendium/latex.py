"""A table as LaTeX that fits an article's text, whatever it holds. It needs only booktabs."""

import math
import re
import unicodedata

import pandas as pd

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


def as_latex(text: pd.DataFrame, keys: int = 1) -> str:
    """Too wide a table is split into several.

    They all repeat the first `keys` columns, and up to two more if the rows need telling apart.
    """
    columns = [[str(name), *cells] for name, cells in text.items()]
    widths = [min(_needed(column), WIDEST_TEXT) for column in columns]
    notes: list[str] = []
    if _total(widths) > TEXT_WIDTH and len(text) > 1:  # a constant, such as a seed, goes below
        for i in reversed(range(keys, len(columns))):
            if len(set(columns[i][1:])) == 1 and len(columns) > keys + 1:
                notes.insert(0, _escaped(f"{columns[i][0]}: {columns[i][1]}"))
                del columns[i], widths[i]
    counts = range(keys, min(keys + 3, len(columns)))
    keys = next((k for k in counts if len(set(zip(*columns[:k], strict=True))) > len(text)), keys)
    while _total(widths[:keys]) > WIDEST_KEYS:
        keys -= 1
    parts = []
    for group in _groups(widths, keys, [is_standard_error(column[0]) for column in columns]):
        own = _widened([columns[i] for i in group], [widths[i] for i in group])
        for start in range(1, max(len(text), 1) + 1, ROWS_A_PAGE):
            page = [[columns[i][0], *columns[i][start : start + ROWS_A_PAGE]] for i in group]
            parts.append(_tabular(page, own))
    below = [rf"\noindent In every row, {'; '.join(notes)}."] if notes else []
    body = "\n\\par\\medskip\n".join(parts + below)
    return f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{GAP / 2}em}}\n{body}\n\\par}}\n"


def is_standard_error(name: str) -> bool:
    return bool(re.search(r"(^|[_ ])se$", name))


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


def _widened(columns: list[list[str]], widths: list[float]) -> list[float]:
    """Share the room that is left among the columns whose text would have to wrap."""
    short = [
        max(map(_width, column)) - width for column, width in zip(columns, widths, strict=True)
    ]
    share = min(1, (TEXT_WIDTH - _total(widths)) / max(sum(short), 0.1))
    return [width + share * lack for width, lack in zip(widths, short, strict=True)]


def _tabular(columns: list[list[str]], widths: list[float]) -> str:
    sides = ["l" if any(re.match(r"[^\W\d]", cell) for cell in c[1:]) else "r" for c in columns]

    def cell(value: str, width: float, side: str, place: str) -> str:
        if _width(value) <= width + 0.01:
            return _escaped(value)
        words = (_escaped(w, r"\allowbreak{}" if _width(w) > width else "") for w in value.split())
        ragged = r"\raggedright" if side == "l" else r"\raggedleft"
        box = rf"\parbox[{place}]{{{math.ceil(100 * width) / 100}em}}"
        return rf"{box}{{{ragged} {' '.join(words)}\strut}}"

    head, *rows = (
        " & ".join(cell(*each, "t" if i else "b") for each in zip(row, widths, sides, strict=True))
        + r" \\"
        for i, row in enumerate(zip(*columns, strict=True))
    )
    start = rf"\noindent\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}"
    return "\n".join(
        [start, r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
    )


def _total(widths: list[float]) -> float:
    return sum(widths) + GAP * (len(widths) - 1)


def _needed(column: list[str]) -> float:
    """A heading may wrap between its words; a cell should not have to."""
    return max(map(_width, ["", *column[0].split(), *column[1:]]))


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

    return sum(map(of, text))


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
