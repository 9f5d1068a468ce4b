"""OpenDocument's .ods. It writes a run of equal rows or cells once, and libraries expand them."""

import re
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from .cells import Uncalculated
from .grid import Grid, Sheets, check_size, is_total

ERROR = re.compile(r"#[\w/]+[!?]|#N/A|Err:\d+")


def sheets(content: bytes) -> Sheets:
    # Without namespaces, the names are as every program writes them.
    parser, tree = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler, parser.EndElementHandler = tree.start, tree.end
    parser.CharacterDataHandler = tree.data
    parser.Parse(content, True)
    root = tree.close()
    unseen = [
        style.get("style:name")
        for style in root.iter("style:style")
        if any(each.get("table:display") == "false" for each in style)
    ]
    return {
        each.attrib["table:name"]: (
            each.get("table:style-name") not in unseen,
            partial(_grid, each),
        )
        for each in root.iter("table:table")
    }


def _grid(table: Element) -> Grid:
    runs = []
    line = 1
    for row in table.iter("table:table-row"):
        lines = range(line, line := line + int(row.get("table:number-rows-repeated", 1)))
        column = 0
        for cell in row:
            count = int(cell.get("table:number-columns-repeated", 1))
            if (content := _content(cell)) != "":
                runs.append((lines, range(column, column + count), row, cell, content))
            column += count
    check_size(sum(len(lines) * len(columns) for lines, columns, *_ in runs))
    grid = Grid()
    for lines, columns, row, cell, content in runs:
        formula = re.sub(r"\[\.|(?<=:)\.|\]", "", cell.get("table:formula", ""))  # [.A2:.A9]
        for line in lines:
            for column in columns:
                grid.put(line, column, content)
            if formula and is_total(formula, columns.start):
                grid.totals[line] += columns
            if cell.tag == "table:covered-table-cell":
                grid.covered[line] += columns
        if row.get("table:visibility", "visible") != "visible":
            grid.hidden.update(lines)
    return grid


def _content(cell: Element) -> Any:
    shown = "\n".join(map(_text, (each for each in cell if each.tag == "text:p")))
    kind = cell.get("office:value-type")
    if ERROR.fullmatch(shown):
        return shown
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib["office:value"])
    if kind == "date":
        return cell.attrib["office:date-value"].removesuffix("T00:00:00").replace("T", " ")
    if time := re.match(r"PT(\d\d)H(\d\d)M(\d\d)", cell.get("office:time-value", "")):
        return ":".join(time.groups())
    if kind == "boolean":
        return cell.get("office:boolean-value") == "true"
    if kind is None and not len(cell) and "table:formula" in cell.attrib:
        return Uncalculated(0)
    return cell.get("office:string-value") or shown


def _text(element: Element) -> str:
    if element.tag in ("text:s", "text:tab", "text:line-break"):
        return " " * min(int(element.get("text:c", 1)), 100)
    return (element.text or "") + "".join(_text(each) + (each.tail or "") for each in element)
