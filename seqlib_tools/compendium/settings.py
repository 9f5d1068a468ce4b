"""The values of a notebook's parameters in one run, and whether they are still the current ones."""

import copy
import os
from collections.abc import Iterable, Mapping, MutableMapping
from typing import Any

from . import parameters

FROM_THE_TOP = "Run the notebook from the top: in JupyterLab, choose Run > Run All Cells."


class StaleRun(RuntimeError):
    """A result would mix values from before and after a change of the parameters."""

    def _render_traceback_(self) -> list[str]:  # Jupyter shows this in place of a traceback
        return [str(self)]


class Settings:
    """It brings each parameter in the `namespace` to the kind of its default, and keeps a copy."""

    def __init__(self, notebook: str, namespace: Mapping[str, Any]) -> None:
        self._namespace = namespace
        self._optional = parameters.OPTIONAL.get(notebook, set())
        every = parameters.parameters(notebook)
        self._defaults = {name: value for name, value in every.items() if name in namespace}
        self._typed = set(os.environ.get(parameters.GIVEN_VARIABLE, "").split())
        history = namespace.get("In", []) if self._defaults else []
        injected = parameters.injected(history, self._defaults.keys())
        self.as_set = {name: self._settled(name) for name in self._defaults}
        if isinstance(namespace, MutableMapping):
            namespace.update(copy.deepcopy(self.as_set))
        #: Each parameter's value, with the default for an optional one that was left at None.
        self.values = {
            name: self._defaults[name] if value is None and name in self._optional else value
            for name, value in self.as_set.items()
        }
        self.changed = {name for name, value in self.values.items() if value != every[name]}
        self.given = self.changed | self._typed | injected

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_namespace": self.as_set}

    def value(self, name: str) -> Any:
        """A notebook of the user's own declares a parameter by naming it."""
        if name not in self.values:
            if name not in self._namespace:
                raise ValueError(
                    f"The notebook has no parameter {name!r}; set it, or mend the name."
                )
            self.values[name] = self.as_set[name] = copy.deepcopy(self._namespace[name])
        return self.values[name]

    def in_words(self, names: Iterable[str] | None = None) -> str:
        chosen = list(self.values if names is None else names)
        return in_words({name: self.value(name) for name in chosen})

    def check_current(self) -> None:
        for name in self.as_set:
            if not self._is_current(name):
                raise StaleRun(
                    f"The parameter {name} has changed since the setup cell ran. {FROM_THE_TOP}"
                )

    def _settled(self, name: str) -> Any:
        value = self._namespace.get(name)
        is_unset = value is None or (isinstance(value, str) and value == "None")
        if name in self._optional and is_unset:
            return None
        if name in self._typed or name not in self._defaults:
            return value
        return parameters.settled(name, value, self._defaults[name])

    def _is_current(self, name: str) -> bool:
        then = self.as_set[name]
        try:
            now = [repr(self._namespace.get(name)), repr(self._settled(name))]
        except ValueError:
            return False
        # Copies from earlier releases sort these in their setup, or take `groups` from a design.
        if name in ("thresholds", "inflations", "stages") and isinstance(then, list):
            return repr(then) in now or repr(sorted(then)) in now
        return repr(then) in now or (name == "groups" and then == 1 and name not in self.given)


def in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {_text(value)}" for name, value in values.items())


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else repr(value)
