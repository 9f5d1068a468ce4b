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
    "procedures.choi": ["procedures.choi_approximations"],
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
