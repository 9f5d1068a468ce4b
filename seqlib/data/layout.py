"""Find the header and the data among the rows of a file, and the columns that the user means."""

import re
from dataclasses import dataclass
from statistics import mode

from .cells import is_gap, is_measurement, is_number, name_key, text
from .sources import SAMPLE, FileFault, Row

SUMMARY = re.compile(
    r"((grand|sub)? ?total|sum|mean|average|avg|median|sd|st(d|\.)? ?dev|summe|gesamt|mittelwert"
    r"|moyenne|somme|media|promedio)s?[.:]?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[Row]

    def label(self, column: int) -> str:
        named = column < len(self.names) and self.names[column]
        return repr(named) if named else f"{column} (counting from 0)"

    def find(self, wanted: str | int) -> int:
        width = max([len(self.names), *(row.width for row in self.rows[:SAMPLE])])
        if isinstance(wanted, int):
            found = [wanted] if 0 <= wanted < width else []
        else:
            found = [i for i, name in enumerate(self.names) if name == wanted] or [
                i for i, name in enumerate(self.names) if name_key(name) == name_key(wanted)
            ]
        if len(found) != 1:
            fault = "several columns answer to" if found else "there is no column"
            raise FileFault(
                f"{fault} {wanted!r}. The columns are {self._listed(range(width))}; give one of "
                "them, or its position, as columns=."
            )
        return found[0]

    def only_numeric_column(self) -> int:
        numeric = _numeric_columns(self.rows)
        if not numeric and len(self.names) == 1 and all(is_gap(row.at(0)) for row in self.rows):
            return 0
        if not numeric:
            raise FileFault("no column holds numbers; check the file, or give sep= and columns=.")
        cells = [text(row.at(numeric[0])) for row in self.rows]
        counts = any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))
        if len(numeric) > 1 or (counts and numeric == [0] and len(self.names) > 1):
            fault = "several columns hold numbers" if numeric[1:] else "only row numbers are found"
            raise FileFault(
                f"from line {self.rows[0].line} on, {fault}: {self._listed(numeric)}; choose with "
                "columns=."
            )
        return numeric[0]

    def _listed(self, columns: range | list[int]) -> str:
        return ", ".join(map(self.label, columns[:20])) + ", …" * (len(columns) > 20)


def find_table(
    rows: list[Row], names: list[str], header: int | bool | None, footer: int | None, sep: str
) -> Table:
    rows = [row for row in rows if footer is None or row.line < footer]
    if not rows:
        raise FileFault("it is empty; give it a header or some observations.")
    if header is None:
        top = _header_by_name(rows, names) or _header_by_content(rows)
    elif (top := next((row for row in rows if row.line == header), None)) is None and header:
        raise FileFault(f"header={header} is no line with text; count the file's lines from 1.")
    body = [row for row in rows if top is None or row.line > top.line]
    if body and all(re.fullmatch(r"[(\[]\D.*[)\]]|-{3,}|", text(c)) for c in body[0].cells):
        body = body[bool(top and body[0].width) :]  # units, or a rule
    labels = [] if top is None else [text(cell) for cell in top.cells[: top.width]]
    width = len(top.cells) if top else mode(len(row.cells) for row in body)
    while width > 1 and sep and body and _is_note(body[-1]):
        body.pop()
    if top and body and sep in ("\t", " ") and all(row.width == width + 1 for row in body):
        labels, width = ["", *labels], width + 1  # R leaves row names without a heading
    for row in body:
        if row.width > width and any(map(is_measurement, row.cells[width:])):
            raise FileFault(
                f"line {row.line} has {row.width} cells where {width} are due; mend the line, or "
                "give sep=, or header= with the line of the column names (False for none)."
            )
    _refuse_summaries(body, footer)
    return Table(labels, body)


def _is_note(row: Row) -> bool:
    """Whether a last row is a footnote: some words, alone on a line with no separators."""
    is_word = re.fullmatch(r"[\w./#-]*", text(row.at(0)))  # a name, or a failed measurement
    return len(row.cells) == 1 and not is_word and not is_measurement(row.at(0))


def _refuse_summaries(body: list[Row], footer: int | None) -> None:
    labels = [text(cell) for row in body[:SAMPLE] for cell in row.cells]
    for row in body[-5:] if footer is None else []:
        for cell in map(text, row.cells):
            # A label that recurs is a group's name.
            if SUMMARY.fullmatch(cell) and labels.count(cell) <= 1:
                raise FileFault(
                    f"line {row.line} is labelled {cell!r}, like a summary; give footer={row.line} "
                    f"to end the data before it, or footer={body[-1].line + 1} to keep it."
                )


def _numeric_columns(rows: list[Row]) -> list[int]:
    rows = [row for row in rows[:SAMPLE] if any(map(is_measurement, row.cells))]
    numeric = []
    for column in range(max((row.width for row in rows), default=0)):
        cells = [cell for row in rows if not is_gap(cell := row.at(column))]
        if cells and 2 * sum(map(is_measurement, cells)) >= len(cells):
            numeric.append(column)
    return numeric


def _header_by_name(rows: list[Row], names: list[str]) -> Row | None:
    wanted = set(map(name_key, names))
    matches = [row for row in rows[:SAMPLE] if wanted and wanted <= set(map(name_key, row.cells))]
    # A title may be the same word as a column's name; the header is the wider of the two.
    return max(matches, key=lambda row: row.width, default=None)


def _header_by_content(rows: list[Row]) -> Row | None:
    """The nearest row above the first full row of data that is not data itself."""
    data = [row for row in rows[:SAMPLE] if any(map(is_measurement, row.cells))]
    if not data:
        return rows[0]
    width = mode(len(row.cells) for row in reversed(data))
    numeric = _numeric_columns([row for row in data if len(row.cells) == width])

    def words(row: Row) -> int:
        return sum(not (is_gap(row.at(i)) or is_measurement(row.at(i))) for i in numeric)

    def numbers(row: Row) -> int:
        return sum(is_number(row.at(i)) for i in numeric)

    full = (i for i, r in enumerate(rows) if len(r.cells) >= width and numbers(r) and not words(r))
    start = next(full, rows.index(data[0]))
    above = rows[:start]
    headers = [row for row in above if words(row) and not numbers(row)]
    # Prefer a row that names every numeric column to a row of data with a word in it.
    named = [row for row in headers if words(row) == len(numeric)]
    named = [row for row in named if not re.match(r"[(\[]|---", text(row.at(numeric[-1])))]
    if named or headers:
        top = (named or headers)[-1]
        if len(top.cells) < width - 1 or (top.width == 1 < width):  # a title, and no header
            return Row(top.line, [""] * width)
        # Under another full row of words, it may be the first observation, gone wrong.
        if len(named) > 1 and named[-2].width >= top.width > 1 and top.line == named[-2].line + 1:
            raise FileFault(
                f"line {top.line} may be a header or data; give header={top.line} or "
                f"header={named[-2].line}."
            )
        return top
    unnamed_index = start == 0 and rows[0].at(0) == "" and all(r.at(0) != "" for r in rows[1:])
    for row in rows[:1] if unnamed_index and width > 1 and rows[1:] else above:
        if words(row) or unnamed_index:
            raise FileFault(
                f"line {row.line} may be a header or data; give header={row.line} or header=False."
            )
    titles = [row for row in above if len(row.cells) == 1 and 0 not in numeric]
    return Row(titles[-1].line, [""] * width) if titles else None
