"""What a result should add to its verdict, whichever rule gave it."""

import numpy as np

from ..core.moments import VectorMoments
from ..core.rule import Rule
from ..core.trail import Trail

# Below this share of the mean, a spread is more likely rounding error than measurement.
ROUNDING = 1e-9


def remarks(test: Rule, trail: Trail) -> list[str]:
    found = []
    if trail.least_count > 1:
        used = trail.used.coordinates() if isinstance(trail.used, VectorMoments) else trail.used
        sd, tied = np.sqrt(used.variance), used.tied()
        if not trail.decided and test.variance_source == "each" and np.all(tied):
            found.append("The values so far are all equal, so they give no variance yet.")
        if np.any(~tied & (sd < ROUNDING * abs(used.mean))):
            found.append(
                "The spread is under a billionth of the mean, so it may be rounding error alone; "
                "if these are differences, round them to the digits that were measured."
            )
        if _is_far(test, trail, np.where(tied, 0, sd)):
            found.append(
                "The data lie far from "
                f"{'both hypotheses' if hasattr(test, 'mu1') else 'the hypothesis'}; check the "
                "unit, and that this is the right column."
            )
    return found + test.remarks_on(trail)


def _is_far(test: Rule, trail: Trail, sd: np.ndarray) -> bool:
    if test.null_value is None:
        return False
    means = np.array([test.null_value, getattr(test, "mu1", test.null_value)])
    distance = abs(test.contrast_of(trail.used.mean) - means).min(axis=0)
    spread = np.hypot(*test.contrast_of(np.diag(sd))) if test.group_count == 2 else sd
    gap, n = abs(means[1] - means[0]), trail.least_count
    # Two or three values may lie close together by chance, and ties say nothing of the spread.
    in_spreads = distance > spread * 10 * (5 if n < 4 and not np.any(gap) else 1)
    in_spreads &= (distance > 5 * gap) & ((gap > 0) | (spread > 0))
    in_gaps = (gap > 0) & (distance > 100 * gap) & (distance > 10 * spread / np.sqrt(n))
    return bool(np.any(in_spreads | in_gaps))
