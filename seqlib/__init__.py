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
classical tests. `Procedure` and `TwoSampleProcedure` are the bases of a rule of your own. Our
additions, which tune and compare tests and design a group-sequential t-test, are in a second
package: see docs/interface.md.
"""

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

tdiff_formulas = chapman

__all__ = [
    "BakerTest",
    "ChapmanSlopeTest",
    "ChapmanTest",
    "CurtailedHotellingTest",
    "CurtailedTTest",
    "Decision",
    "FixedTTest",
    "Look",
    "Moments",
    "Procedure",
    "Result",
    "SchwarzTest",
    "SequentialGLRTest",
    "SteinTest",
    "ThreeStageTest",
    "TwoSampleProcedure",
    "WaldSPRT",
    "anytime_interval",
    "bartroff",
    "behrens_fisher",
    "chapman",
    "check_assumptions",
    "choi",
    "herrmann_szatrowski",
    "load_dataset",
    "schwarz",
    "schwarz_theory",
    "simulate",
    "size_factor",
    "tdiff",
    "tdiff_formulas",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
