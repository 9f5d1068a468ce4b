"""Tests of a normal mean of unknown variance that use as few observations as they can."""

from . import interrupts as _interrupts  # noqa: F401

# isort: split

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .compat import former_modules as _former_modules
from .core.history import Decision
from .core.moments import Moments
from .core.rule import Look
from .datasets import load_dataset
from .numerics.t_difference import tdiff
from .papers import chapman as tdiff_formulas
from .papers import choi, schwarz_theory
from .papers.bartroff import SequentialGLRTest, ThreeStageTest
from .papers.chapman import ChapmanSlopeTest, ChapmanTest, SteinTest
from .papers.choi import BakerTest
from .papers.herrmann_szatrowski import CurtailedHotellingTest, CurtailedTTest
from .papers.schwarz import SchwarzTest, size_factor
from .procedures.fixed import FixedTTest
from .procedures.procedure import Procedure
from .procedures.wald import WaldSPRT
from .results.diagnostics import check_assumptions
from .results.intervals import anytime_interval
from .results.result import Result
from .simulation.simulate import simulate
from .version import __version__ as __version__

_former_modules.install()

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
    "WaldSPRT",
    "anytime_interval",
    "calibrate",
    "check_assumptions",
    "choi",
    "design_ttest",
    "error_probabilities",
    "hoeffding_bound",
    "load_dataset",
    "load_test",
    "plan",
    "read_observations",
    "schwarz_theory",
    "simulate",
    "size_factor",
    "tdiff",
    "tdiff_formulas",
    "wald_bound",
]

if _TYPE_CHECKING:
    from .compat.moved_names import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(_import_module("seqlib.compat.moved_names"), name)
        return _former_modules.former_child(__name__, name)
