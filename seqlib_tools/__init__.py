"""Our additions to `seqlib`: tuning and comparing tests, our own t-test, and reading data.

Where to start:

    compare                race any tests, your own too, on the same simulated data
    plan, calibrate        tune tests to the same error rates over a range of σ
    design_ttest           design our group-sequential t-test
    load_test              read a design that `test.save` wrote
    read_observations      read data from a spreadsheet or a text file
    wald_bound             how few observations any test could take
    experiment             `plan_study` and `run_study`: one study, from protocol to report
    compendium             `Chapter`: a notebook's tables, figures and checks

The papers' own formulas and tests are in `seqlib`. Each tool is loaded when it is first used.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from seqlib import __version__ as __version__

from . import lazy as _lazy

_HOMES = {
    "GroupSequentialTTest": ".ttest.group_sequential",
    "ProfileSPRT": ".procedures.profile",
    "SequentialTTest": ".procedures.sequential_t",
    "ShapedSPRT": ".procedures.profile",
    "calibrate": ".design.calibration",
    "compare": ".comparison.race",
    "design_ttest": ".ttest.interface",
    "error_probabilities": ".design.error_rates",
    "hoeffding_bound": ".design.bounds",
    "load_test": ".design.load_design",
    "plan": ".design.planning",
    "read_observations": ".reader.reader",
    "wald_bound": ".design.bounds",
}
_SUBPACKAGES = ("compendium", "experiment")

if _TYPE_CHECKING:
    from .comparison.race import compare as compare
    from .design.bounds import hoeffding_bound as hoeffding_bound
    from .design.bounds import wald_bound as wald_bound
    from .design.calibration import calibrate as calibrate
    from .design.error_rates import error_probabilities as error_probabilities
    from .design.load_design import load_test as load_test
    from .design.planning import plan as plan
    from .procedures.profile import ProfileSPRT as ProfileSPRT
    from .procedures.profile import ShapedSPRT as ShapedSPRT
    from .procedures.sequential_t import SequentialTTest as SequentialTTest
    from .reader.reader import read_observations as read_observations
    from .ttest.group_sequential import GroupSequentialTTest as GroupSequentialTTest
    from .ttest.interface import design_ttest as design_ttest
else:
    __all__ = list(_HOMES)
    __getattr__ = _lazy.exports(__name__, _HOMES, _SUBPACKAGES)


def __dir__() -> list[str]:
    return [*_HOMES, *_SUBPACKAGES, "__version__"]
