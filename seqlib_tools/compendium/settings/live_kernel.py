"""In a live kernel, what was computed with the old parameters is set aside when they change.

A cell that needs such a variable then stops with a line that says what to run, and never shows an
old number. The variables move to the notebook's dict `set_aside`.
"""

import traceback
from collections.abc import Mapping, Set
from functools import cache
from types import ModuleType, TracebackType
from typing import Any

from IPython import get_ipython

from .cell_source import INJECTED_HEAD, assignments, binds_of, is_setup
from .independent import Independent
from .parameters import OUTPUT_FOLDER
from .settings import RENAME, RUN_ALL, Settings, StaleRun

SET_ASIDE = "set_aside"


class Watch:
    """It follows the cells that a kernel runs. A kernel has one, for its latest chapter."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._namespace = shell.user_ns
        self._settings: Settings | None = None
        self._independent = Independent(set())
        # The values of the parameters with which the notebook's variables were computed.
        self._values: dict[str, Any] = {}
        # The cells that have run on those values, and what to say once a cell has reassigned one.
        self._cells: set[str] = set()
        self._reassigned = ""
        # The names that cells have plainly assigned since then. A setup takes those as meant.
        self._assigned: set[str] = set()
        # What to say of each variable that is missing.
        self._advice: dict[str, str] = {}
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)
        if not shell.custom_exceptions:
            shell.set_custom_exc((NameError, ValueError, StaleRun, AssertionError), _show_briefly)

    def begin(self, settings: Settings) -> None:
        """A setup has run with these settings."""
        history = self._namespace["In"]
        if self._settings is None:
            self._independent = Independent(self._variables() | {SET_ASIDE})
            for source in history[:-1]:
                self._independent.follow(source, self._variables(), settings.values.keys(), True)
        elif settings.notebook == self._settings.notebook:
            moved = self._settings.moved_since(self._values)
            if self._reassigned and (settings.values.keys() & moved) - self._assigned:  # by a loop
                raise StaleRun(self._reassigned)
            if moved or self._reassigned:
                made_now = binds_of(history[-1]) | settings.values.keys()
                self._set_aside(self._settings, _changed(moved), but=made_now)
        self._settings = settings
        self._values = settings.snapshot()
        self._cells, self._assigned, self._reassigned = set(), set(), ""

    def advice_on(self, error: BaseException | None) -> str:
        """What to run, if this error comes of a variable that was set aside."""
        return self._advice.get(error.name or "", "") if isinstance(error, NameError) else ""

    def _before_cell(self, info: Any) -> None:
        """A cell from before a reassignment must not run again on the reassigned value."""
        if self._settings and self._reassigned and info.raw_cell in self._cells:
            for name in self._settings.moved_since(self._values):
                self._move(name, self._reassigned)

    def _after_cell(self, result: Any) -> None:
        if self._settings is None or result is None or not result.info.store_history:
            return
        settings, source = self._settings, self._namespace["In"][-1]
        self._independent.follow(source, self._variables(), self._values.keys(), result.success)
        if self._was_stopped(result.error_in_exec):  # what it was making may be half made
            advice = (
                self._reassigned or f"Cell [{result.execution_count}] was stopped, so {RUN_ALL}"
            )
            for name in binds_of(source) & self._variables() - self._values.keys():
                self._move(name, f"{advice} {_where_kept(name)}")
        if settings.are_set_by(assignments(source).keys()) or source.startswith(INJECTED_HEAD):
            self._after_parameters(settings, result.execution_count)
        elif not is_setup(source):
            self._assigned |= assignments(source).keys()
            self._after_other_cell(settings, result)

    def _after_other_cell(self, settings: Settings, result: Any) -> None:
        if self._reassigned:
            return
        if moved := settings.reassigned_since(self._values):
            settings.refusal = self._reassigned = _reassigned(result.execution_count, moved)
        else:
            self._cells.add(result.info.raw_cell)

    def _after_parameters(self, settings: Settings, cell: int) -> None:
        settings.settle()  # in case a cell runs before the setup does
        moved = settings.moved_since(self._values)
        if moved or self._reassigned:
            # With so few parameters, a cell of the user's may well assign them all.
            is_in_doubt = moved and len(self._values) <= 2
            self._set_aside(settings, _reassigned(cell, moved) if is_in_doubt else _changed(moved))
            self._values, self._reassigned = settings.snapshot(), ""

    def _was_stopped(self, error: BaseException | None) -> bool:
        return isinstance(error, KeyboardInterrupt | StaleRun) or bool(self.advice_on(error))

    def _set_aside(self, settings: Settings, advice: str, but: Set[str] = frozenset()) -> None:
        settings.refusal = advice
        kept = {*self._independent.names, *self._values, *but, OUTPUT_FOLDER}
        for name in self._variables() - kept:
            self._move(name, f"{advice} {_where_kept(name)}")

    def _move(self, name: str, advice: str) -> None:
        if name in self._namespace:
            self._namespace.setdefault(SET_ASIDE, {})[name] = self._namespace.pop(name)
            self._advice[name] = advice

    def _variables(self) -> set[str]:
        """The names in the notebook, but for IPython's own and for what was imported."""
        names = self._namespace.keys() - self._shell.user_ns_hidden.keys()
        return {name for name in names if not _is_imported(name, self._namespace[name])}


def watch_of(namespace: Mapping[str, Any]) -> Watch | None:
    """The watch over a notebook's variables; None outside IPython."""
    shell = get_ipython()
    return _watch(shell) if shell is not None and namespace is shell.user_ns else None


_watch = cache(Watch)


def _changed(names: list[str]) -> str:
    what = f"The parameter {names[0]}" if names else "A parameter"
    return f"{what} has changed, so {RUN_ALL}"


def _reassigned(cell: int, names: list[str]) -> str:
    return f"Cell [{cell}] has reassigned the parameter {names[0]}. {RENAME}"


def _where_kept(name: str) -> str:
    return f"The earlier {name} is kept as {SET_ASIDE}[{name!r}]."


def _is_imported(name: str, value: Any) -> bool:
    is_defined_elsewhere = getattr(value, "__module__", "__main__") != "__main__"
    has_that_name = callable(value) and getattr(value, "__name__", None) == name
    return isinstance(value, ModuleType) or (has_that_name and is_defined_elsewhere)


def _show_briefly(
    shell: Any, kind: type[Exception], error: Any, trace: TracebackType, **options: Any
) -> None:
    """Show a refusal of ours as its message alone, and any other error as usual."""
    advice = _watch(shell).advice_on(error)
    if advice:
        error = StaleRun(advice)
    *_, (frame, _) = traceback.walk_tb(trace)
    is_ours = frame.f_globals.get("__name__", "").startswith(("seqlib.", "seqlib_tools."))
    is_a_bug = isinstance(error, NameError) or kind is AssertionError  # unlike a check that failed
    if advice or (is_ours and not is_a_bug):
        error._render_traceback_ = lambda: [f"{type(error).__name__}: {error}"]
    shell.showtraceback((type(error), error, trace))
