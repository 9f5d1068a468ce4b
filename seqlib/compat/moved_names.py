"""The names that `seqlib` exported, and that are now in `seqlib_tools`. It loads them all."""

from seqlib_tools import (
    GroupSequentialTTest,
    ProfileSPRT,
    SequentialTTest,
    ShapedSPRT,
    calibrate,
    design_ttest,
    error_probabilities,
    hoeffding_bound,
    load_test,
    plan,
    read_observations,
    wald_bound,
)

__all__ = [
    "GroupSequentialTTest",
    "ProfileSPRT",
    "SequentialTTest",
    "ShapedSPRT",
    "calibrate",
    "design_ttest",
    "error_probabilities",
    "hoeffding_bound",
    "load_test",
    "plan",
    "read_observations",
    "wald_bound",
]
