"""The values of a notebook's parameters in one run, and whether they are still the current ones."""

import ast
import copy
from collections.abc import Iterable, Mapping, MutableMapping, Sequence
from typing import Any

import numpy as np

from . import parameters
from .cell_source import Cell
from .parameter_cell import Origin, origin_of
from .parameters import OUTPUT_FOLDER, in_words, plain

RUN_ALL = "choose Run > Run All Cells."
# In a script, a longer list of numbers is taken for data.
MOST_NUMBERS = 30


class StaleRun(RuntimeError):
    """A result would mix values from before and after a change of the parameters."""


class Source(str):
    """The expression that made a parameter which is no plain value, such as `stats.t(5)`."""

    def __repr__(self) -> str:
        return str(self)


class Settings:
    """It brings each parameter in the `namespace` to the kind of its default, and keeps a copy.

    In a kernel, it is given the `cells` that have run since the `last` setup. A script has none.
    """

    # The parameters that are not read anew, since the column "2024.10" is not 2024.1.
    _as_given: frozenset[str] = frozenset()

    def __init__(
        self,
        notebook: str,
        namespace: Mapping[str, Any],
        named: Sequence[str] | None,
        cells: Sequence[Cell] = (),
        last: "Settings | None" = None,
    ) -> None:
        self.notebook = notebook
        self._namespace = namespace
        recorded = parameters.parameters(notebook)
        origin = last._origin if last else Origin([k for k in recorded if k in namespace])
        if named is not None:
            origin = origin._replace(names=[name for name in named if name != OUTPUT_FOLDER])
        if cells:
            origin = origin_of(cells, namespace, origin, is_named=named is not None)
        elif named is None and not origin.names:
            origin = Origin([name for name, value in namespace.items() if _is_numbers(name, value)])
        self._origin: Origin = origin
        self.values: dict[str, Any] = {}
        for name in [*(k for k in recorded if k in origin.names), *origin.names]:
            self.value(name)  # in the recorded order, wherever an edit has moved a line
        self._defaults = origin.defaults(namespace)
        self._defaults |= {name: recorded[name] for name in self.values if name in recorded}
        texts = {name for name, cell in origin.cells.items() if name in cell.of_type("str")}
        unset = {name for name, default in recorded.items() if default is None}
        self._as_given = frozenset(texts | unset - {*origin.injected})
        settled = {name: self._settled(name) for name in self._defaults}
        if isinstance(namespace, MutableMapping):
            namespace.update(settled)
        self.values |= {name: _kept(value) for name, value in settled.items()}
        self.changed = {k for k, each in self._defaults.items() if _key(each) != _key(settled[k])}

    def __getstate__(self) -> dict[str, Any]:
        stored = self.stored()
        kept = {"_namespace": stored, "values": stored, "_defaults": {}, "_origin": Origin()}
        return vars(self) | kept

    @property
    def output_folder(self) -> str:
        return str(self._namespace.get(OUTPUT_FOLDER) or "")

    def value(self, name: str) -> Any:
        """A variable that is named in a caption or a limit becomes a parameter, if it was none."""
        if name not in self._namespace:
            raise ValueError(
                f"The notebook has no parameter {name!r}; run the cell that sets it, or mend the "
                "name."
            )
        if name not in self.values:
            self.values[name] = _kept(self._namespace[name])
        return self.values[name]

    def in_words(self, names: Iterable[str] | None = None) -> str:
        chosen = self.values if names is None else {name: self.value(name) for name in names}
        return in_words({name: self._shown(name, value) for name, value in chosen.items()})

    def stored(self) -> dict[str, Any]:
        """The values as they were set, in the form in which files hold them."""
        return {name: self._shown(name, value) for name, value in self.values.items()}

    def differs_from(self, last: "Settings") -> bool:
        """A second chapter may have parameters of its own."""
        if self.notebook == last.notebook and self.values.keys() != {*last._origin.names}:
            return True
        return any(_key(x) != _key(last.values.get(name, x)) for name, x in self.values.items())

    def check_current(self) -> None:
        if name := next((each for each in self.values if not self._is_current(each)), None):
            others = " ".join(each for each in self._origin.names if each != name)
            unname = (
                f' If it is no parameter, give Chapter(...) the argument parameters="{others}".'
            )
            raise StaleRun(
                f"The parameter {name} has changed since the setup saw "
                f"{in_words({name: self.stored()[name]})}. Set it back, or {RUN_ALL}"
                f"{unname if name in self._origin.names else ''}"
            )

    def _is_current(self, name: str) -> bool:
        then = _key(self.values[name])
        try:  # the first spares a value that a second reading would change, such as the text "'7'"
            return bool(then == _key(self._namespace[name]) or then == _key(self._settled(name)))
        except (KeyError, ValueError):
            return False

    def _settled(self, name: str) -> Any:
        if name not in self._defaults or name in self._as_given:
            return self._namespace[name]
        return parameters.settled(name, self._namespace[name], self._defaults[name], self.notebook)

    def _shown(self, name: str, value: Any) -> Any:
        try:
            return plain(value)
        except TypeError:
            cell = self._origin.cells.get(name)
            made = cell and cell.expression(name)
            return Source(ast.unparse(made) if made else value)


def _is_numbers(name: str, value: Any) -> bool:
    """A script has no cell of parameters. Its text, which may be private, is never taken."""
    items = value if isinstance(value, list | tuple | range) else [value]
    if name.startswith("_") or not 0 < len(items) <= MOST_NUMBERS:
        return False
    return all(isinstance(item, int | float) for item in items)


def _kept(value: Any) -> Any:
    """A copy of a plain value, so that a change in place shows; any other object itself."""
    try:
        plain(value)
    except TypeError:
        return copy.copy(value) if isinstance(value, list | dict) else value
    return copy.deepcopy(value)


def _key(value: Any) -> Any:
    """What tells two values apart: their content if they are plain, and else their identity."""
    if isinstance(value, dict):
        return {name: _key(item) for name, item in value.items()}
    if isinstance(value, parameters.SEQUENCES) and np.iterable(value):
        return [_key(item) for item in value]
    try:
        return "nan" if (simple := plain(value)) != simple else simple
    except TypeError:
        return id(value)
