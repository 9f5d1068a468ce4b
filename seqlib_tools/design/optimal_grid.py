"""Put a problem to the solver: the values of σ, their weights, and the sizes at which to look.

The constants trade time against the last percent of the cost. Changing one changes users' plans.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seqlib.core import FloatArray, UnreachableError, floats
from seqlib.numerics import ties

from ..solver.induction import Solution, Solver
from ..solver.state_grid import NEGLECTED, Model, blur_and_spacing
from .problem import Problem

MOST_LOOKS = 3000
MOST_STAGES = 10
# The ratio of neighbouring sizes at which the solver may look. A rough solution only supplies first
# multipliers. A test without stages that may look over 60 times is solved at fewer, and
# interpolated.
ROUGH_LOOK_RATIO = 1.25
ROUGH_STAGE_RATIO = 1.4
THINNED_LOOK_RATIO = 1.05
MOST_UNTHINNED_LOOKS = 60
ROUGH_ROUNDS = 8
# Beyond this many fixed sample sizes, too few runs are left for a longer horizon to matter.
LONGEST_HORIZON = 4
# The fraction of the weight that is spread over all σ, so that observations are nowhere free.
BACKGROUND_WEIGHT = 0.03


class GridProblem(NamedTuple):
    """The rule is solved with the smooth `weights`, and the lower bound with the exact ones."""

    solver: Solver
    weights: FloatArray
    exact_weights: FloatArray
    targets: FloatArray
    rough: Solution


def grid_problem(problem: Problem, fineness: float) -> GridProblem:
    stages, least, last = schedule_of(problem)
    span = math.log(problem.high / problem.low)
    blur, apart = blur_and_spacing(span, last * problem.groups, fineness)
    # A multiple of four steps puts the five values of the range ASN on the grid.
    sigmas = np.geomspace(problem.low, problem.high, 4 * ties.ceil(span / 4 / apart) + 1)
    if problem.cost == "guess" and not np.isclose(sigmas, problem.guess, atol=0).any():
        sigmas = np.sort([*sigmas, problem.guess])
    model = Model(
        sigmas=sigmas / abs(problem.mu1 - problem.mu0),
        groups=problem.sampled_groups,
        two_sided=problem.two_sided,
        tails=(problem.beta / NEGLECTED, problem.reduced().alpha / NEGLECTED),
        blur=blur,
    )
    weights = smooth_weights(problem, sigmas)
    targets = np.outer([problem.alpha, problem.beta], np.ones(len(sigmas)))
    fine = replace(model, fineness=fineness)
    if stages is None:
        solver = _solver_at_every_batch(problem, fine, least, last)
        coarse = solver
        if len(solver.looks) > 30:
            coarse = Solver(model, _ladder(problem, least, last, ROUGH_LOOK_RATIO))
        rough = coarse.settle(weights, targets, ROUGH_ROUNDS)
    else:
        smallest = 0.6 * float(problem.known_sigma_size(problem.low)) / stages
        coarse = Solver(model, _ladder(problem, smallest, last, ROUGH_STAGE_RATIO), stages)
        rough = coarse.settle(weights, targets, ROUGH_ROUNDS)
        # The narrower the range of σ, the more the exact size of a stage matters.
        ratio = (1.1 if ties.exceeds(0.5, span) else 1.16) ** (1 / fineness)
        solver = Solver(fine, _ladder(problem, rough.first / 1.5, last, ratio), stages)
    return GridProblem(solver, weights, exact_weights(problem, sigmas), targets, rough)


def exact_weights(problem: Problem, sigmas: FloatArray) -> FloatArray:
    """How much the ASN counts at each σ."""
    logs = np.log(sigmas)
    wanted = np.log(problem.cost_sigmas)
    return np.array([np.interp(wanted, logs, one).mean() for one in np.eye(len(logs))])


def smooth_weights(problem: Problem, sigmas: FloatArray) -> FloatArray:
    """The same, but varying slowly, or a large sample would err more between the σ that count."""
    logs = np.log(sigmas)
    centres = problem.cost_sigmas
    narrowest = np.ptp(logs) / len(logs) / 3 + 1e-9
    width = np.clip(0.007 * problem.known_sigma_size(centres) ** 0.5, narrowest, 0.15)
    bumps = np.exp(-(((logs[:, None] - np.log(centres)) / width) ** 2) / 2)
    background = np.minimum(centres.max() / sigmas, 1) ** 2 * BACKGROUND_WEIGHT / len(sigmas)
    return floats((bumps / bumps.sum(axis=0)).mean(axis=1) + background)


def _solver_at_every_batch(problem: Problem, model: Model, least: int, last: int) -> Solver:
    is_thinned = last > MOST_UNTHINNED_LOOKS * problem.batch
    looks = _ladder(problem, least, last, THINNED_LOOK_RATIO if is_thinned else 1)
    # Leaving out looks costs about a quarter of those skipped; a third keeps the lower bound safe.
    skipped = np.diff(looks, prepend=looks[0] - problem.batch) - problem.batch
    return Solver(model, looks, charged=problem.groups * (np.array(looks) - skipped / 3))


def schedule_of(problem: Problem) -> tuple[int | None, int, int]:
    """The number of stages, if it limits anything; and the least and greatest size at a look."""
    stages = problem.stages
    fixed = float(problem.known_sigma_size(problem.high))
    if stages == 1:  # the least fixed size, with room for calibration's margin
        size = int(min(problem.in_batches(max(1.01 * fixed, 2)), problem.schedule.last))
        return None, size, size
    horizon = (fixed + 3) * min(LONGEST_HORIZON, 1 + 0.7 * (stages or math.inf))
    if problem.noise:
        horizon *= 1.5
    least = problem.in_batches(2)
    last = problem.in_batches(min(horizon, problem.schedule.last))
    if stages is not None and stages >= (last - least) / problem.batch + 1:
        stages = None
    if (stages or 0) > MOST_STAGES or (stages is None and last / problem.batch > MOST_LOOKS):
        raise UnreachableError(
            f"the solver's limit is {MOST_STAGES} stages of free size, or {MOST_LOOKS:,} looks "
            f"a batch apart. Give stages={MOST_STAGES} or fewer, or no stages and "
            f"batch={math.ceil(LONGEST_HORIZON * (fixed + 3) / MOST_LOOKS * 1.5)} or more."
        )
    return stages, least, last


def _ladder(problem: Problem, least: float, last: int, ratio: float) -> list[int]:
    """Sizes at which looks can fall, at least about `ratio` apart."""
    sizes = [last]
    while True:
        lower = min(int(problem.schedule.nearest(sizes[-1] / ratio)), sizes[-1] - problem.batch)
        if lower < max(least, 2):
            return sizes[::-1]
        sizes.append(lower)
