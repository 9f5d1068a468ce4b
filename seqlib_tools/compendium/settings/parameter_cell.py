"""Which variables are a notebook's parameters, and which cells set them.

A kernel is told neither a notebook's cells nor their tags. It has only the source of those that
have run, and cannot tell a rewritten cell from a new one. Where that leaves two readings, we ask.
"""

import ast
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, takewhile
from numbers import Real
from typing import Any, NamedTuple

from .cell_source import Cell, names_in, targets
from .parameters import OUTPUT_FOLDER, SEQUENCES

# Papermill may inject the last two by itself.
NO_SETTINGS = (OUTPUT_FOLDER, "PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH")


class Origin(NamedTuple):
    """The parameters, the cell that last set each, and those that papermill then `injected`."""

    names: Sequence[str] = ()
    cells: Mapping[str, Cell] = {}
    injected: Sequence[str] = ()

    def defaults(self, namespace: Mapping[str, Any]) -> dict[str, Any]:
        """The values that the injected parameters had before."""
        values = dict(namespace)
        for cell in dict.fromkeys(self.cells[k] for k in self.injected if k in self.cells):
            own = [each for each in cell.statements if set(targets(each)) & {*self.names}]
            exec(compile(ast.Module(own, []), "parameters", "exec"), values)
        return {name: values[name] for name in self.injected if name in self.cells}


def origin_of(
    cells: Sequence[Cell], namespace: Mapping[str, Any], known: Origin, is_named: bool
) -> Origin:
    """From the `cells` since the last setup, and what was `known` before them."""
    setters, injected = dict(known.cells), list(known.injected)
    found: list[Cell] = []
    for previous, cell in pairwise([Cell(""), *cells]):
        assigned = cell.assigned.keys()
        is_next = previous in found or assigned & previous.assigned.keys()
        is_rerun = assigned < setters.keys() and not any(x.is_headed for x in setters.values())
        if cell.is_headed and (is_next or is_rerun):
            injected = [name for name in assigned if name not in NO_SETTINGS]
        elif assigned & {*known.names} if known.names else _spells_out(cell, namespace):
            found.append(cell)
            setters |= dict.fromkeys(assigned, cell)
            injected = [name for name in injected if name in setters.keys() - assigned]
    names = known.names
    if not is_named:
        candidates = (found[-1:] if names else found) + _rivals(cells, found, names, namespace)
        names = _only_reading([names, *(list(each.assigned) for each in candidates)], namespace)
    # Papermill only warns of a name that the notebook lacks, and then runs on the defaults.
    if unknown := [name for name in injected if name not in names]:
        raise ValueError(
            f"There is no parameter {unknown[0]!r}; choose from {', '.join(names)}. Or name it: "
            f"give Chapter(...) the argument {_argument([*names, *unknown])}."
        )
    return Origin(names, setters, injected)


def _rivals(
    cells: Sequence[Cell], found: list[Cell], names: Sequence[str], namespace: Mapping[str, Any]
) -> list[Cell]:
    """A cell since the last one `found` that may hold parameters too, or be its rewritten form."""
    used_below = {*names, *(name for each in cells[-1].whole for name in targets(each))}

    def may_be_above(cell: Cell) -> bool:
        reads = {name for each in cell.statements for name in names_in(each)}
        return cell not in found and reads.isdisjoint(used_below)

    above = found[-1].assigned if found else ()
    since = [each for each in takewhile(may_be_above, reversed(cells)) if not each.is_headed]
    return [each for each in since if _spells_out(each, namespace, above)][:1]


def _spells_out(cell: Cell, namespace: Mapping[str, Any], above: Collection[str] = ()) -> bool:
    """Whether it gives a value that needs no variable, other than an empty list to fill.

    Below such a cell, whose variables are `above`, any numbers count that do not come from those.
    """
    for name in cell.assigned.keys() & namespace.keys():
        reads, value = set(names_in(cell.assigned[name])), namespace[name]
        is_empty = ast.unparse(cell.assigned[name]).endswith(("[]", "{}"))
        are_numbers = above and isinstance(value, (Real, *SEQUENCES))
        if not is_empty and reads.isdisjoint(above if are_numbers else namespace):
            return True
    return False


def _only_reading(lists: list[Sequence[str]], namespace: Mapping[str, Any]) -> Sequence[str]:
    readings: list[Sequence[str]] = []
    for each in lists:
        names = [name for name in each if name in namespace and name not in NO_SETTINGS]
        if each:  # it supersedes any reading whose names it has too
            readings = [names, *(other for other in readings if not {*other} <= {*names})]
    if not readings:
        raise ValueError(
            "No cell that has run gives a parameter a literal value. Run the cell of parameters "
            'first, or name them: give Chapter(...) an argument such as parameters="alpha seed", '
            'or parameters="" if there are none.'
        )
    if readings[1:]:
        raise ValueError(
            "More than one cell that has run could hold the parameters. Name them: give "
            f"Chapter(...) the argument {' or '.join(map(_argument, readings))}, or another list."
        )
    return readings[0]


def _argument(names: Sequence[str]) -> str:
    return f'parameters="{" ".join(names)}"'
