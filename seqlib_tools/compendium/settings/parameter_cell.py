"""Find a notebook's cell of parameters among the cells that have run.

A kernel is told neither a notebook's file nor its cells' tags, under papermill and nbval at least.
But IPython keeps the source of each cell that it has run, and that serves on every route alike.
"""

import ast
import linecache
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from .cell_source import INJECTED_HEAD, assignments, is_setup, literals

# Papermill may inject these names of its own.
PAPERMILLS_OWN = {"PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH"}


class ParameterCell(NamedTuple):
    """What the cell `assigned` when it last ran, and the names that papermill `injected` then."""

    assigned: dict[str, ast.expr]
    injected: set[str]
    # The names that it had at first. If one is gone, this may be a cell that sets only some.
    at_first: list[str]
    source: str = ""

    def own_values(self, namespace: Mapping[str, Any]) -> dict[str, Any]:
        """The values that the cell gave, before papermill replaced some of them."""
        values = dict(namespace)
        for name, expression in self.assigned.items() if self.injected else ():
            values[name] = eval(compile(ast.Expression(expression), "parameters", "eval"), values)
        return {name: values[name] for name in self.assigned if name in values}


def history_of(namespace: Mapping[str, Any]) -> list[str]:
    """The source of each cell that has run; empty in a script."""
    if "In" not in namespace or any(namespace["In"]):
        return list(namespace.get("In", []))
    # nbval asks for no history. The cells are still cached for tracebacks, without a file's time.
    cached = [entry for entry in linecache.cache.values() if len(entry) == 4]
    return ["".join(lines) for _, time, lines, _ in cached if time is None]


def parameter_cell(history: Sequence[str], recorded: Collection[str]) -> ParameterCell:
    """The last cell that assigns at least half of the parameters, so that it may be edited.

    They are the `recorded` ones of a shipped notebook, or else those of the likeliest cell.
    """
    known = list(recorded) or _likeliest(history)
    cell, place = ParameterCell({}, set(), known), None
    for number, source in enumerate(history):
        assigned = assignments(source)
        if place == number - 1 and _is_injected(source, history[number - 1]):
            cell = cell._replace(injected=assigned.keys() - PAPERMILLS_OWN)
        elif _has_half(assigned, known) or _has_half(assigned, cell.assigned):
            cell, place = ParameterCell(assigned, set(), known, source), number
    return cell


def _likeliest(history: Sequence[str]) -> list[str]:
    """Above the first setup, the cell that papermill's follows, or that has most literal values."""

    def weight(place: int) -> tuple[bool, int]:
        source, following = history[place], "".join(history[place + 1 : place + 2])
        is_shared = not assignments(source).keys().isdisjoint(assignments(following))
        return is_shared and _is_injected(following, source), len(literals(source))

    setups = [place for place, source in enumerate(history) if is_setup(source)]
    above = range(setups[0] + 1 if setups else len(history))
    # A cell of parameters may be added later, and then runs just before the setup.
    for places in (above, [place - 1 for place in setups[1:]]):
        if candidates := [place for place in places if any(weight(place))]:
            return list(assignments(history[max(candidates, key=weight)]))
    return []


def _has_half(names: Collection[str], known: Collection[str]) -> bool:
    return 0 < len(known) <= 2 * sum(name in names for name in known)


def _is_injected(source: str, previous: str) -> bool:
    return source.startswith(INJECTED_HEAD) and source != previous
