"""Tests of a normal mean of unknown variance that use as few observations as they can.

Five papers each solve a part of that problem. A module holds each one's formulas:

    chapman               two stages, two samples     SteinTest, ChapmanTest, tdiff
    schwarz               fully sequential            SchwarzTest
    choi                  Baker's two-stage SPRT      BakerTest
    herrmann_szatrowski   curtailed t and T²          CurtailedTTest, CurtailedHotellingTest
    bartroff              three stages                ThreeStageTest

Start by making a test, and running it on data or asking how it behaves:

>>> test = BakerTest(mu0=5.517, mu1=5.25, first_stage=6)
>>> print(test.run(load_dataset("cavendish").density).decision)
accept
>>> round(float(test.characteristics(mu=5.517, sigma=0.2).asn[0]), 1)
8.4

`simulate` does the same by simulation, for any shape of data. `FixedTTest` and `WaldSPRT` are the
classical tests. `Procedure` and `TwoSampleProcedure` are the bases of a rule of your own. The
package `seqlib_tools` has our additions: it tunes and compares tests, and designs a
group-sequential t-test.
"""

from . import interrupts as _interrupts  # noqa: F401

# isort: split

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .compat import former_modules as _former_modules
from .core.console import protect_print as _protect_print
from .core.history import Decision
from .core.moments import Moments
from .core.rule import Look
from .datasets import load_dataset
from .numerics.behrens_fisher import behrens_fisher
from .numerics.t_difference import tdiff
from .papers import bartroff, chapman, choi, herrmann_szatrowski, schwarz, schwarz_theory
from .papers.bartroff import SequentialGLRTest, ThreeStageTest
from .papers.chapman import ChapmanSlopeTest, ChapmanTest, SteinTest
from .papers.choi import BakerTest
from .papers.herrmann_szatrowski import CurtailedHotellingTest, CurtailedTTest
from .papers.schwarz import SchwarzTest, size_factor
from .procedures.fixed import FixedTTest
from .procedures.procedure import Procedure
from .procedures.two_samples import TwoSampleProcedure
from .procedures.wald import WaldSPRT
from .results.diagnostics import check_assumptions
from .results.intervals import anytime_interval
from .results.result import Result
from .simulation.simulate import simulate
from .version import __version__ as __version__

_former_modules.install()
tdiff_formulas = chapman

# It still lists the names that have moved to seqlib_tools, so that `import *` gives them.
__all__ = [
    "BakerTest",
    "ChapmanSlopeTest",
    "ChapmanTest",
    "CurtailedHotellingTest",
    "CurtailedTTest",
    "Decision",
    "FixedTTest",
    "GroupSequentialTTest",
    "Look",
    "Moments",
    "Procedure",
    "ProfileSPRT",
    "Result",
    "SchwarzTest",
    "SequentialGLRTest",
    "SequentialTTest",
    "ShapedSPRT",
    "SteinTest",
    "ThreeStageTest",
    "TwoSampleProcedure",
    "WaldSPRT",
    "anytime_interval",
    "bartroff",
    "behrens_fisher",
    "calibrate",
    "chapman",
    "check_assumptions",
    "choi",
    "design_ttest",
    "error_probabilities",
    "herrmann_szatrowski",
    "hoeffding_bound",
    "load_dataset",
    "load_test",
    "plan",
    "read_observations",
    "schwarz",
    "schwarz_theory",
    "simulate",
    "size_factor",
    "tdiff",
    "tdiff_formulas",
    "wald_bound",
]

_protect_print()

if _TYPE_CHECKING:
    from .compat.moved_names import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(_import_module("seqlib.compat.moved_names"), name)
        return _former_modules.former_child(__name__, name)


def __dir__() -> list[str]:
    return [name for name in [*__all__, "__version__"] if name in globals()]
