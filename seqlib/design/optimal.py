"""The test of least ASN for a schedule of looks, with both error rates held over a range of σ.

By Lagrange multipliers this is a Bayes problem, which `induction` solves. The multipliers are then
moved until the error rates meet their targets. Those rates are simulated on the finished test, with
its sides, groups and noise, so that whatever the Bayes problem leaves out is still allowed for.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..core import UnreachableError, Values
from ..procedures.optimal import OptimalTest
from ..simulation.draws import CommonStageDraws
from ..simulation.importance import pooled_chances
from ..simulation.populations import population_at
from .conditions import Condition, conditions_at
from .error_rates import RARE, errors_at
from .induction import Induction, Policy, Prices
from .problem import Candidates, Problem, adapted
from .state_grid import StateGrid
from .tuning import MOST_RUNS, Tuner

MOST_LOOKS, MOST_STAGES = 3000, 10
# The errors are watched, and priced, at values of σ this factor apart, or at this many.
SIGMA_STEP, MOST_SIGMAS = 1.095, 25
# Sizes at which a stage may end: a few to find the first look, then more from there on.
FEW_SIZES, MANY_SIZES = 11, 20
# The share of the tuner's runs that each round simulates: rough at first, then precise.
ROUNDS = [1 / 24] * 8 + [1 / 8] * 4 + [1 / 2] * 5
NARROW_AFTER, FREEZE_AFTER = 5, 10
# Calibration will leave about this share of each rate unused.
MARGIN = 0.012


def optimal_candidates(problem: Problem) -> Candidates:
    return Candidates(Solver.of(problem).search()[0], nearly_tuned=True)


@dataclass(frozen=True)
class Solver:
    """`sigmas` are those at which the error rates are watched, and `sizes` where looks may fall."""

    problem: Problem
    sigmas: Values
    sizes: list[int]
    stages: int | None
    induction: Induction

    @classmethod
    def of(cls, problem: Problem, fineness: int = 1) -> "Solver":
        one, stages = problem.reduced(), problem.stages
        sigmas = np.geomspace(
            problem.low, problem.high, min(len(problem.sigmas(SIGMA_STEP)), MOST_SIGMAS)
        )
        # Even without a cap, too few runs get this far for a longer horizon to matter.
        horizon = _fixed_size(one, one.high) * min(4, 1 + 0.7 * (stages or 9))
        last = problem.in_batches(min(horizon * (1.5 if problem.noise else 1), one.max_n or np.inf))
        first = problem.in_batches(2)
        if stages is not None and stages >= (last - first) / problem.batch + 1:
            stages = None
        if (stages or 0) > MOST_STAGES or (stages is None and last / problem.batch > MOST_LOOKS):
            raise UnreachableError(
                f"the solver's limit is {MOST_STAGES} stages of free size, or {MOST_LOOKS:,} looks "
                f"a batch apart. Give stages={MOST_STAGES} or fewer, or no stages and "
                f"batch={math.ceil(last / MOST_LOOKS)} or more."
            )
        sizes = [first, last]
        if stages is not None:
            sizes = _ladder(problem, 0.6 * _fixed_size(one, one.low) / stages, last, FEW_SIZES)
        components = sigmas * (one.low / problem.low / abs(one.mu1 - one.mu0))
        grid = StateGrid(
            components, max(3, -math.log(min(one.alpha, one.beta))), problem.two_sided, fineness
        )
        return cls(problem, sigmas, sizes, stages, Induction(grid))

    def narrowed(self, first: int) -> "Solver":
        """The solver with closer sizes, none far below a first look found roughly."""
        if self.stages is None:
            return self
        grid = self.induction.grid
        sizes = _ladder(self.problem, first / 1.4, self.sizes[-1], MANY_SIZES * grid.fineness)
        return replace(self, sizes=sizes, induction=Induction(grid, latest_first=1.6 * first))

    def search(self) -> tuple[OptimalTest, Values]:
        """The test, and its multipliers: a row for each σ, with that of α and that of β."""
        problem, one = self.problem, self.problem.reduced()
        targets = np.array([problem.alpha, problem.beta]) * (1 - MARGIN)
        # An ASN grows about like log(1/error), which gives the order of each multiplier.
        sizes = _fixed_size(one, self.sigmas * one.low / problem.low)
        rates = np.array([one.alpha, one.beta])
        multipliers = np.outer(self._weights * sizes, 0.5 / rates / -np.log(rates))
        gain, before, first = np.ones(multipliers.shape), np.zeros(multipliers.shape), None
        solver = self
        for number, share in enumerate(ROUNDS):
            test = solver.test(solver.policy(multipliers, first))
            if number == NARROW_AFTER:
                solver = self.narrowed(test.first_stage)
            if number >= FREEZE_AFTER and self.stages != 1:  # a whole number would go on jumping
                first = test.first_stage
            excess = np.log(self._errors(test, share) / targets)
            if number and share > ROUNDS[number - 1]:
                before = 0 * before  # other random numbers, so a change of sign means nothing
            # A multiplier that keeps moving one way has far to go, perhaps to 0.
            gain *= np.select([excess * before > 0, excess * before < 0], [1.4, 0.5], 1)
            gain, before = np.clip(gain, 0.6, 8), excess
            multipliers = multipliers * np.exp(np.clip(gain * excess, -1.2, 1.2))
            multipliers = np.maximum(multipliers, 1e-3 * np.outer(self._weights * sizes, [1, 1]))
        return solver.test(solver.policy(multipliers, first)), multipliers

    def policy(self, multipliers: Values, first: int | None = None) -> Policy:
        prices = Prices(
            *(each / (2 * self._weights.sum()) for each in (self._weights, *multipliers.T))
        )
        if self.stages is None:
            first, last = self.sizes
            return self.induction.in_batches(prices, first, self.problem.batch, last)
        return self.induction.in_stages(prices, self.sizes, self.stages, first)

    def test(self, policy: Policy) -> OptimalTest:
        batch, grid = self.problem.batch, self.induction.grid
        tables: dict[str, Any] = {
            name: tuple(_frozen(np.round(table, 3).tolist()) for table in each)
            for name, each in policy.tables.items()
        }
        return OptimalTest(
            **self.problem.means,
            first_stage=max(batch * round(policy.first / batch), self.sizes[0]),
            max_n=self.sizes[-1],
            batch=batch,
            stages=self.stages,
            offset=float(grid.offset),
            log_spreads=(float(grid.rows[0]), float(grid.rows[-1])),
            **tables,
        )

    @property
    def _weights(self) -> Values:
        """How much the ASN counts at each σ.

        None is 0, or the test would spend freely there. They vary smoothly, or a large sample would
        tell the watched σ apart, and err more often between them.
        """
        sigmas, problem = self.sigmas, self.problem
        one, centres = problem.reduced(), problem.cost_sigmas[:, None]
        size = _fixed_size(one, centres * one.low / problem.low)
        apart = math.log(sigmas[-1] / sigmas[0]) / len(sigmas)
        width = np.maximum(np.minimum(0.007 * np.sqrt(size), 0.15), apart / 2)
        bumps = np.exp(-(np.log(sigmas / centres) ** 2) / (2 * width**2))
        floor = (
            0.03 if problem.cost == "range" else 0.004 * np.minimum(problem.guess / sigmas, 1) ** 2
        )
        return (bumps / bumps.sum(axis=1, keepdims=True)).sum(axis=0) + floor

    def _errors(self, rule: OptimalTest, share: float) -> Values:
        """The worst α and β at each σ, on common random numbers."""
        problem = self.problem
        test, conditions = adapted(rule, problem), conditions_at(problem, self.sigmas)
        runs = max(
            int(min(Tuner(problem, 0).runs(test), MOST_RUNS) * share * 7 / len(conditions)), 300
        )
        # Under normal data, every run informs the errors at all the values of σ near its own.
        normal = [each for each in conditions if not each.shape]
        places = [0, 1, *[-1] * problem.two_sided, *[0.5] * (min(problem.rates.values()) < RARE)]
        means = problem.mu0 + (problem.mu1 - problem.mu0) * np.array(places)
        mixture = [population_at(test, mu, c.spread(problem)) for c in normal for mu in means]
        starts = range(0, len(mixture), len(means))
        events = [event for i in starts for event in [(i, True), (i + 1, False)]]
        chances = pooled_chances(
            test, mixture, events, 2 * runs // len(means), (0, 5), CommonStageDraws
        )[0]
        worst = _worst_by_sigma(self.sigmas, normal, chances.reshape(-1, 2))
        if problem.noise:  # counting is slower, so it is done at fewer values of σ
            few = problem.sigmas(1.3)
            other = [each for each in conditions_at(problem, few) if each.shape]
            chances = errors_at(problem, test, other, max(3 * runs, 2000), (0, 6), True)[0]
            found = _worst_by_sigma(few, other, chances).T
            between = [np.interp(np.log(self.sigmas), np.log(few), each) for each in found]
            worst = np.maximum(worst, np.transpose(between))
        if problem.alpha == problem.beta and not (problem.two_sided or problem.noise):
            worst[:] = worst.mean(axis=1, keepdims=True)  # they are equal by symmetry
        return np.maximum(worst, 0.01 * min(problem.alpha, problem.beta))


def _worst_by_sigma(sigmas: Values, conditions: list[Condition], chances: Values) -> Values:
    at = np.array([each.sigma for each in conditions])
    return np.array([chances[at == sigma].max(axis=0) for sigma in sigmas])


def _fixed_size(problem: Problem, sigma: Values) -> Values:
    """About the size of the fixed t-test."""
    reject, accept = special.ndtri([problem.alpha, problem.beta])
    return ((reject + accept) * sigma / (problem.mu1 - problem.mu0)) ** 2 + reject**2 / 2 + 1


def _ladder(problem: Problem, least: float, last: int, count: int) -> list[int]:
    sizes = np.geomspace(min(max(least, 2), last), last, count) / problem.batch
    return sorted({max(problem.batch * round(n), problem.in_batches(2)) for n in sizes.tolist()})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
