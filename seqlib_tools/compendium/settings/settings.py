"""The values of a notebook's parameters in one run, and whether they are still the current ones."""

import ast
import copy
from collections.abc import Iterable, Mapping, MutableMapping, Set
from typing import Any

import numpy as np

from . import parameters
from .cell_source import of_type
from .parameter_cell import ParameterCell, history_of, parameter_cell
from .parameters import OUTPUT_FOLDER, in_words, plain

RUN_ALL = "choose Run > Run All Cells."
RENAME = f"Rename that variable, or make the change in the cell of parameters; then {RUN_ALL}"
# In a script, a longer list of numbers is taken for data.
MOST_NUMBERS = 30


class StaleRun(RuntimeError):
    """A result would mix values from before and after a change of the parameters."""


class Source(str):
    """The expression that made a parameter which is no plain value, such as `stats.t(5)`."""

    def __repr__(self) -> str:
        return str(self)


class Settings:
    """It brings each parameter in the `namespace` to the kind of its default, and keeps a copy."""

    #: Once the kernel has seen other values, what every later result is refused with.
    refusal = ""
    # The parameters that are not read anew, since the column "2024.10" is not 2024.1.
    _as_given: frozenset[str] = frozenset()

    def __init__(self, notebook: str, namespace: Mapping[str, Any]) -> None:
        self.notebook = notebook
        self._namespace = namespace
        recorded = {
            k: each for k, each in parameters.parameters(notebook).items() if k in namespace
        }
        cell = parameter_cell(history_of(namespace), recorded)
        names = _names(cell, namespace)
        if "In" not in namespace and not names:
            names = [name for name, value in namespace.items() if _is_numbers(name, value)]
        # Variables that may be parameters. They are recorded for as long as they keep their values.
        self._guessed = {*names} - {*recorded, *cell.assigned, *cell.injected}
        self._in_the_cell = {*names} - self._guessed
        own = cell.own_values(namespace)
        # A value in the user's own cell is its own default, and stays as it is.
        self._defaults = {name: own[name] for name in names if name in cell.injected & own.keys()}
        self._defaults |= {name: recorded[name] for name in names if name in recorded}
        self._sources = {name: Source(ast.unparse(each)) for name, each in cell.assigned.items()}
        unset = {name for name, default in recorded.items() if default is None}
        self._as_given = frozenset(of_type(cell.source, "str") | unset - cell.injected)
        settled = {name: self._settled(name) for name in self._defaults}
        self.values = {name: _kept(settled.get(name, namespace[name])) for name in names}
        self.settle()
        defaults = self._defaults.items()
        self.changed = {name for name, value in defaults if _key(self.values[name]) != _key(value)}

    def __getstate__(self) -> dict[str, Any]:
        stored = self.stored()
        kept = {"_namespace": stored, "values": stored, "_defaults": {}}
        return vars(self) | kept

    @property
    def output_folder(self) -> str:
        return str(self._namespace.get(OUTPUT_FOLDER) or "")

    def value(self, name: str) -> Any:
        """A variable that is named in a caption or a limit becomes a parameter, if it was none."""
        if name not in self.values:
            if name not in self._namespace:
                raise ValueError(
                    f"The notebook has no parameter {name!r}; set it, or mend the name."
                )
            self.values[name] = _kept(self._namespace[name])
        self._guessed -= {name}
        return self.values[name]

    def in_words(self, names: Iterable[str] | None = None) -> str:
        chosen = self.values if names is None else {name: self.value(name) for name in names}
        return in_words({name: self._shown(name, value) for name, value in chosen.items()})

    def stored(self) -> dict[str, Any]:
        """The values as they were set, in the form in which files hold them."""
        return {name: self._shown(name, value) for name, value in self.values.items()}

    def settle(self) -> None:
        """Bring the notebook's present values to the kinds of their defaults, where that works."""
        if isinstance(self._namespace, MutableMapping):
            now = self.snapshot()
            self._namespace.update({name: now[name] for name in self._defaults if name in now})

    def snapshot(self) -> dict[str, Any]:
        """The value that each parameter has in the notebook now, as the setup would read it."""
        now = {}
        for name in [name for name in self.values if name in self._namespace]:
            try:
                now[name] = _kept(self._settled(name))
            except ValueError:
                now[name] = _kept(self._namespace[name])
        return now

    def moved_since(self, then: Mapping[str, Any]) -> list[str]:
        """The parameters that no longer have these values."""
        now = self.snapshot()

        def is_same(name: str) -> bool:
            # The first spares a value that a second reading would change, such as the text "'7'".
            return _key(then[name]) in (_key(self._namespace[name]), _key(now[name]))

        return [name for name in then if name not in now or not is_same(name)]

    def reassigned_since(self, then: Mapping[str, Any]) -> list[str]:
        """Those of them that no cell but the cell of parameters may move."""
        return [name for name in self.moved_since(then) if name not in self._guessed]

    def are_set_by(self, names: Set[str]) -> bool:
        """Whether a cell with these names is the cell of parameters. Of many, one may be gone."""
        known = self._in_the_cell
        return len(known - names) <= (1 if len(known) > 3 else 0)

    def check_current(self) -> None:
        if self.refusal:
            raise StaleRun(self.refusal)
        if names := self.reassigned_since(self.values):
            raise StaleRun(f"The parameter {names[0]} has changed since the setup ran. {RENAME}")
        for name in self._guessed & set(self.moved_since(self.values)):  # so it is no parameter
            del self.values[name]

    def _settled(self, name: str) -> Any:
        if name not in self._defaults or name in self._as_given:
            return self._namespace[name]
        return parameters.settled(name, self._namespace[name], self._defaults[name], self.notebook)

    def _shown(self, name: str, value: Any) -> Any:
        if isinstance(value, Source):
            return value
        try:
            return plain(value)
        except TypeError:
            return self._sources.get(name) or Source(value)


def _names(cell: ParameterCell, namespace: Mapping[str, Any]) -> list[str]:
    assigned = [name for name in cell.assigned if name != OUTPUT_FOLDER]
    if lacking := [name for name in assigned if name not in namespace]:
        raise StaleRun(f"The parameter {lacking[0]} has no value, so {RUN_ALL}")
    at_first = [name for name in cell.at_first if name in namespace and name != OUTPUT_FOLDER]
    names = list(dict.fromkeys(at_first + assigned))
    # Papermill only warns of a name that the notebook lacks, and then runs on the defaults.
    unknown = sorted(cell.injected - {*names, OUTPUT_FOLDER})
    if unknown and not cell.injected >= set(assigned):  # unless it is that cell again, edited
        raise ValueError(f"There is no parameter {unknown[0]!r}; choose from {', '.join(names)}.")
    return names + unknown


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
