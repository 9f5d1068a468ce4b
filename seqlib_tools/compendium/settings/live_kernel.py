"""A setup that meets other parameters starts from a clean slate. Nothing else removes a variable.

It does not try to tell what was computed with the old values. All variables move to the notebook's
dict `set_aside`, but for imports and those that the cells above the setup have just made again.
"""

import ast
import linecache
import re
import sys
import traceback
from collections.abc import Collection, Sequence
from types import ModuleType, TracebackType
from typing import Any, NamedTuple

from .cell_source import Cell, targets
from .parameter_cell import NO_SETTINGS
from .settings import RUN_ALL, Settings, StaleRun

SET_ASIDE = "set_aside"
# Kept among the notebook's variables, so that %reset forgets it.
LAST_SETUP = "__seqlib_setup__"
RESET = re.compile(r"run_line_magic\('reset', '[-fs ]*'\)")


class Setup(NamedTuple):
    settings: Settings
    cell_number: int
    # The steps that ran before the first setup, and the variables that they left.
    steps_above: list[str]
    made_above: set[str]


def set_up(shell: Any, notebook: str, named: Sequence[str] | None) -> Settings:
    if not shell.custom_exceptions:
        shell.set_custom_exc((NameError, ValueError, StaleRun, AssertionError), _show_briefly)
    namespace, history = shell.user_ns, _history(shell)
    last = namespace.get(LAST_SETUP)
    cells = [cell for number, cell in history if not last or number > last.cell_number]
    settings = Settings(
        notebook, namespace, named, cells or [history[-1][1]], last and last.settings
    )
    steps = _steps(cells, settings.values)
    variables = _variables(shell, history) - {*settings.values, *NO_SETTINGS}
    above, made = (last.steps_above, last.made_above) if last else (steps, variables)
    if last and settings.differs_from(last.settings):
        gone = variables - made if steps[: len(above)] == above else variables
        namespace.setdefault(SET_ASIDE, {}).update({name: namespace.pop(name) for name in gone})
        if namespace.get("Out"):  # or `_` would still give an old result
            namespace[SET_ASIDE]["Out"] = dict(namespace["Out"])
            shell.displayhook.flush()
    namespace[LAST_SETUP] = Setup(settings, history[-1][0], above, made)
    return settings


def _history(shell: Any) -> list[tuple[int, Cell]]:
    """The cells that have run, by number. Those that `In` lacks are still cached for tracebacks."""
    entries = [each for each in linecache.cache.values() if len(each) == 4 and each[1] is None]
    cached = {name: "".join(lines).rstrip("\n") for _, _, lines, name in entries}
    kept = shell.history_manager.input_hist_parsed
    sources = list(enumerate(kept if any(kept) else ["", *cached.values()]))  # nbval keeps none
    # IPython leaves out a cell that has a line magic and the word "paste".
    if any(kept) and any("paste" in each and each not in kept for each in cached.values()):
        labels = [(shell.compile.format_code_name(name), each) for name, each in cached.items()]
        sources = sorted((int(label[1].strip("In[]")), each) for label, each in labels if label)
    start = max((number for number, source in sources if RESET.search(source)), default=0)
    return [(number, Cell(source)) for number, source in sources if number >= start]


def _steps(cells: Sequence[Cell], parameters: Collection[str]) -> list[str]:
    """Each statement once, the latest first. To set the parameters is one step; to import, none."""
    steps = [
        "parameters" if set(targets(each)) & {*parameters, *NO_SETTINGS} else ast.unparse(each)
        for cell in cells
        for each in cell.statements
        if not isinstance(each, ast.Import | ast.ImportFrom) and not RESET.search(ast.unparse(each))
    ]
    return list(dict.fromkeys(reversed(steps)))


def _variables(shell: Any, history: list[tuple[int, Cell]]) -> set[str]:
    """The names in the notebook, but for IPython's own and those that hold what was imported."""
    others = list(shell.user_ns_hidden.items())
    for node in (x for _, cell in history for each in cell.whole for x in ast.walk(each)):
        if isinstance(node, ast.ImportFrom) and (module := sys.modules.get(node.module or "")):
            others += vars(module).items() if node.names[0].name == "*" else []
            others += [(x.asname or x.name, getattr(module, x.name, None)) for x in node.names]
    own = {k: value for k, value in shell.user_ns.items() if not isinstance(value, ModuleType)}
    kept = {name for name, value in others if own.get(name) is value}
    return {name for name in own if not name.startswith("__")} - kept - {SET_ASIDE}


def _show_briefly(
    shell: Any, kind: type[Exception], error: Any, trace: TracebackType, **options: Any
) -> None:
    """Show a refusal of ours as its message alone, and any other error as usual."""
    *_, (frame, _) = traceback.walk_tb(trace)
    is_ours = frame.f_globals.get("__name__", "").startswith(("seqlib.", "seqlib_tools."))
    is_refusal = is_ours and not issubclass(kind, NameError) and kind is not AssertionError
    if kind is NameError and (name := error.name) in shell.user_ns.get(SET_ASIDE, {}):
        deleted = re.compile(rf"del\b.*\b{name}\b")
        if is_refusal := not any(deleted.search(cell.source) for _, cell in _history(shell)):
            error = StaleRun(
                f"{name} has not been made since the parameters changed, so {RUN_ALL} The earlier "
                f"one is kept as {SET_ASIDE}[{name!r}]."
            )
    if is_refusal:
        error._render_traceback_ = lambda: [f"{type(error).__name__}: {error}"]
    shell.showtraceback((type(error), error, trace))
