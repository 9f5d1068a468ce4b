"""Where a pickle from an earlier release finds the classes and functions that have moved."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Each module that a release had and that is gone, with the modules that now hold its names.
MOVED = {
    "core.intervals": ["results.intervals"],
    "core.procedure": ["procedures.procedure"],
    "core.result": ["results.result", "results.wording"],
    "core.simulator": ["simulation.simulate"],
    "compendium.measurements": ["experiment.measurements"],
    "compendium.registration": ["experiment.registration"],
    "compendium.report": ["experiment.report"],
    "data.diagnostics": ["results.diagnostics"],
    "numerics.t_difference_closed": ["papers.chapman"],
    "procedures.baker": ["papers.choi"],
    "procedures.chapman": ["papers.chapman"],
    "procedures.choi": ["papers.choi"],
    "procedures.choi_approximations": ["papers.choi"],
    "procedures.curtailed": ["papers.herrmann_szatrowski"],
    "procedures.schwarz": ["papers.schwarz"],
    "procedures.schwarz_theory": ["papers.schwarz_theory"],
    "procedures.separated": ["procedures.procedure"],
    "procedures.stein": ["papers.chapman"],
    "procedures.three_stage": ["papers.bartroff"],
    "procedures.two_stage": ["papers.chapman"],
    "procedures.welch": ["procedures.fixed"],
}


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        # Tools that go through sys.modules ask for __file__ and the like, and must import nothing.
        places = [] if name.startswith("__") else MOVED[self.__name__.removeprefix("seqlib.")]
        for place in places:
            if name in (names := vars(import_module(f"seqlib.{place}"))):
                return names[name]
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


sys.modules.update({f"seqlib.{name}": _FormerModule(f"seqlib.{name}") for name in MOVED})
