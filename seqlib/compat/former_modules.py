"""Where a pickle or a program from an earlier release finds the names that have moved."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Each module that a release had and that is gone, with the modules that now hold its names.
MOVED = {
    "compendium.measurements": ["compendium.your_data.measurements"],
    "compendium.registration": ["compendium.your_data.design"],
    "compendium.report": ["compendium.your_data.report"],
    "compendium.shelf": ["compendium.notebook_files", "compendium.parameters"],
    "core.intervals": ["results.intervals"],
    "core.procedure": ["procedures.procedure", "core.rule"],
    "core.result": ["results.result", "results.wording"],
    "core.simulator": ["simulation.simulate"],
    "core.trail": ["core.history"],
    "data.diagnostics": ["results.diagnostics"],
    "design.saved": ["design.load_design"],
    "experiment.measurements": ["compendium.your_data.measurements"],
    "experiment.registration": ["compendium.your_data.design"],
    "experiment.report": ["compendium.your_data.report"],
    "numerics.t_difference_closed": ["papers.chapman"],
    "procedures.baker": ["papers.choi"],
    "procedures.chapman": ["papers.chapman"],
    "procedures.choi": ["papers.choi"],
    "procedures.choi_approximations": ["papers.choi"],
    "procedures.curtailed": ["papers.herrmann_szatrowski"],
    "procedures.saving": ["procedures.save_design"],
    "procedures.schwarz": ["papers.schwarz"],
    "procedures.schwarz_theory": ["papers.schwarz_theory"],
    "procedures.separated": ["procedures.procedure"],
    "procedures.stein": ["papers.chapman"],
    "procedures.three_stage": ["papers.bartroff"],
    "procedures.two_stage": ["papers.chapman"],
    "procedures.welch": ["procedures.fixed"],
}
# Classes of those modules that go by another name now.
RENAMED = {"Trail": "History"}


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        # Tools that go through sys.modules ask for __file__ and the like, and must import nothing.
        places = [] if name.startswith("__") else MOVED[self.__name__.removeprefix("seqlib.")]
        for place in places:
            module = import_module(f"seqlib.{place}")
            if hasattr(module, present_name := RENAMED.get(name, name)):
                return getattr(module, present_name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


def install() -> None:
    sys.modules.update({f"seqlib.{name}": _FormerModule(f"seqlib.{name}") for name in MOVED})
    # The second release pickled the moments of a test in stages under a name of their own.
    moments = vars(import_module("seqlib.core.moments"))
    moments["StageMoments"] = moments["Moments"]
