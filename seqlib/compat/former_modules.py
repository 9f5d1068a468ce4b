"""Where a pickle or a program from an earlier release finds the modules that have moved."""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module or a package that moved whole. Its old path gives the very same module.
MOVED = {
    "seqlib.cli": "seqlib_tools.cli",
    "seqlib.compat.checksums": "seqlib_tools.legacy.checksums",
    "seqlib.compat.claims": "seqlib_tools.legacy.claims",
    "seqlib.compendium": "seqlib_tools.compendium",
    "seqlib.compendium.your_data": "seqlib_tools.legacy",
    "seqlib.data": "seqlib_tools.reader",
    "seqlib.data.datasets": "seqlib.datasets",
    "seqlib.design": "seqlib_tools.design",
    "seqlib.design.ttest": "seqlib_tools.ttest",
    "seqlib.design.ttest.floor": "seqlib_tools.ttest.lower_bound",
    "seqlib.experiment": "seqlib_tools.experiment",
    "seqlib.numerics.chi": "seqlib_tools.procedures.chi",
    "seqlib.numerics.crossing": "seqlib_tools.ttest.crossing",
    "seqlib.numerics.scores": "seqlib_tools.ttest.scores",
    "seqlib.procedures.adapted": "seqlib_tools.procedures.adapted",
    "seqlib.procedures.as_taken": "seqlib_tools.ttest.as_taken",
    "seqlib.procedures.group_sequential": "seqlib_tools.ttest.group_sequential",
    "seqlib.procedures.optimal": "seqlib_tools.procedures.optimal",
    "seqlib.procedures.ordering": "seqlib_tools.ttest.ordering",
    "seqlib.procedures.profile": "seqlib_tools.procedures.profile",
    "seqlib.procedures.sequential_t": "seqlib_tools.procedures.sequential_t",
    "seqlib.procedures.ttest_rule": "seqlib_tools.ttest.rule",
    "seqlib.procedures.ttest_table": "seqlib_tools.ttest.table",
    "seqlib.procedures.ttest_words": "seqlib_tools.ttest.words",
    "seqlib.simulation.guarantee": "seqlib_tools.ttest.guarantee",
    "seqlib.simulation.importance": "seqlib_tools.design.importance",
    "seqlib.simulation.sobol": "seqlib_tools.ttest.sobol",
    "seqlib.simulation.t_runs": "seqlib_tools.ttest.t_runs",
    "seqlib.solver": "seqlib_tools.solver",
    "seqlib.solver.prices": "seqlib_tools.solver.multipliers",
    # `from seqlib.design import ttest` looks for the child under its parent's new name.
    "seqlib_tools.compendium.your_data": "seqlib_tools.legacy",
    "seqlib_tools.design.ttest": "seqlib_tools.ttest",
    "seqlib_tools.reader.datasets": "seqlib.datasets",
    "seqlib_tools.solver.prices": "seqlib_tools.solver.multipliers",
    "seqlib_tools.ttest.floor": "seqlib_tools.ttest.lower_bound",
}
# A module that is gone, with the modules that now hold its names.
DISSOLVED = {
    "seqlib.compendium.measurements": ["seqlib_tools.legacy.measurements"],
    "seqlib.compendium.registration": ["seqlib_tools.legacy.design"],
    "seqlib.compendium.report": ["seqlib_tools.legacy.report"],
    "seqlib.compendium.shelf": [
        "seqlib_tools.compendium.notebook_files",
        "seqlib_tools.compendium.parameters",
    ],
    "seqlib.core.intervals": ["seqlib.results.intervals"],
    "seqlib.core.procedure": ["seqlib.procedures.procedure", "seqlib.core.rule"],
    "seqlib.core.result": ["seqlib.results.result", "seqlib.results.wording"],
    "seqlib.core.simulator": ["seqlib.simulation.simulate"],
    "seqlib.core.trail": ["seqlib.core.history"],
    "seqlib.data.diagnostics": ["seqlib.results.diagnostics"],
    "seqlib.design.saved": ["seqlib_tools.design.load_design"],
    "seqlib.experiment.measurements": ["seqlib_tools.legacy.measurements"],
    "seqlib.experiment.registration": ["seqlib_tools.legacy.design"],
    "seqlib.experiment.report": ["seqlib_tools.legacy.report"],
    "seqlib.numerics.t_difference_closed": ["seqlib.papers.chapman"],
    "seqlib.procedures.baker": ["seqlib.papers.choi"],
    "seqlib.procedures.chapman": ["seqlib.papers.chapman"],
    "seqlib.procedures.choi": ["seqlib.papers.choi"],
    "seqlib.procedures.choi_approximations": ["seqlib.papers.choi"],
    "seqlib.procedures.curtailed": ["seqlib.papers.herrmann_szatrowski"],
    "seqlib.procedures.saving": ["seqlib.procedures.save_design"],
    "seqlib.procedures.schwarz": ["seqlib.papers.schwarz"],
    "seqlib.procedures.schwarz_theory": ["seqlib.papers.schwarz_theory"],
    "seqlib.procedures.separated": ["seqlib.procedures.procedure"],
    "seqlib.procedures.stein": ["seqlib.papers.chapman"],
    "seqlib.procedures.three_stage": ["seqlib.papers.bartroff"],
    "seqlib.procedures.two_stage": ["seqlib.papers.chapman"],
    "seqlib.procedures.welch": ["seqlib.procedures.fixed"],
}
# Classes of those modules that go by another name now.
RENAMED = {"Trail": "History"}


def present_path(path: str) -> str | None:
    """Where a module is now, or None if it has not moved."""
    moved = [old for old in MOVED if f"{path}.".startswith(f"{old}.")]
    nearest = max(moved, key=len, default=None)
    return None if nearest is None else MOVED[nearest] + path.removeprefix(nearest)


def former_child(package: str, name: str) -> ModuleType:
    """A package's `__getattr__` for the modules that it used to hold."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


class _DissolvedModule(ModuleType):
    """A module of an earlier release, whose names are now in others."""

    def __getattr__(self, name: str) -> Any:
        # Tools that go through sys.modules ask for __file__ and the like, and must import nothing.
        for place in [] if name.startswith("__") else DISSOLVED[self.__name__]:
            module = import_module(place)
            if hasattr(module, present_name := RENAMED.get(name, name)):
                return getattr(module, present_name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


class _FormerPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in DISSOLVED or present_path(name) else None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever stands in sys.modules afterwards.
        name = module.__name__
        if name in DISSOLVED:
            sys.modules[name] = _DissolvedModule(name)
        else:
            sys.modules[name] = import_module(str(present_path(name)))


def install() -> None:
    # It comes first, or a package's old path would load second copies of its modules.
    sys.meta_path.insert(0, _FormerPaths())
    for package in ("seqlib.compat", "seqlib.numerics", "seqlib.procedures", "seqlib.simulation"):
        vars(import_module(package))["__getattr__"] = partial(former_child, package)
    # The second release pickled the moments of a test in stages under a name of their own.
    moments = vars(import_module("seqlib.core.moments"))
    moments["StageMoments"] = moments["Moments"]
