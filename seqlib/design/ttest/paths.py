"""Simulated experiments on which any table of p-values can be judged, at every σ at once.

The t-test's p-value does not depend on the unit, so a change of σ only moves the standard errors.
The true means are a mixture, and a run's likelihood ratio weights it to any one of them.
"""

import math

import numpy as np
from scipy import special

from ...core import FloatArray, Groups, Moments, floats
from ...results.ordinary import one_tail, toward
from ...simulation.draws import Draws
from ...simulation.populations import MixedPopulation

# Standard errors are filed by their logarithm, in steps of this, this many either way.
STEP = 0.004
STEPS = 3000


class Paths:
    """Runs to the last of `looks`, with the groups' σ in the proportion `spreads`.

    σ is that of equal groups with the same standard error, and is the unit. `effect` is the least
    standardised effect that is to be detected.
    """

    def __init__(
        self,
        groups: Groups,
        looks: list[int],
        side: str,
        effect: float,
        spreads: FloatArray,
        runs: int,
        seed: int,
    ) -> None:
        sizes = [np.array(groups.each(n), dtype=float) for n in looks]
        spreads = spreads * math.sqrt((1 / sizes[-1]).sum() / (spreads**2 / sizes[-1]).sum())
        self.widest = float(np.max(spreads))
        self._is_two_sided = side == "two-sided"
        direction, sigma = groups.truth(1.0, np.squeeze(spreads))
        # From no effect to one that the first look would all but surely find.
        largest = max(3.5 * math.sqrt((1 / sizes[0]).sum()), 1.4 * effect)
        count = math.ceil(math.log(largest / effect, 1.7)) + 1
        drifts = np.array([0, 0, effect / 2, effect * 0.8, *np.geomspace(effect, largest, count)])
        each = -(-runs // len(drifts))
        mu = np.multiply.outer(drifts.repeat(each), direction)
        population = MixedPopulation(mu, sigma + 0 * mu)
        draws = Draws((seed, 9))
        self._looks = []
        self.runs = len(mu)
        sample = Moments(0.0, 0.0, 0.0)
        for n in map(np.squeeze, sizes):
            sample = sample.merged(population.stage(draws, np.arange(len(mu)), n - sample.n))
            lead = toward(groups.contrast(sample.mean), side)
            error = groups.standard_error(sample)
            pvalue = special.stdtr(groups.degrees_of_freedom(sample), -lead / error) / one_tail(
                1, side
            )
            known = special.ndtr(-lead / math.sqrt(np.sum(sigma**2 / n))) / one_tail(1.0, side)
            filed = np.clip(np.round(np.log(error) / STEP), -STEPS, STEPS).astype(np.int16) + STEPS
            weighted = n * direction / sigma**2
            score = np.dot(sample.mean, weighted)
            information = np.sum(weighted * direction)
            null = 1 / np.mean([self._ratio(d, score, information) for d in drifts], axis=0)
            self._looks.append((pvalue, filed, null, score, information, known))

    def errors(
        self, table: list[FloatArray], sigma: float, effect: float
    ) -> tuple[FloatArray, FloatArray]:
        """α, and β at this standardised effect; and their standard errors."""
        weights = self._weights(table, sigma, effect)
        return weights.mean(axis=1), weights.std(axis=1) / math.sqrt(self.runs)

    def level_over_normal(self, table: list[FloatArray]) -> tuple[float, float]:
        """How much higher α is than with σ known, and the standard error of that."""
        more = self._weights(table, 1, 0)[0] - self._weights(table, 1, 0, known=True)[0]
        return float(more.mean()), float(more.std() / math.sqrt(self.runs))

    def _weights(
        self, table: list[FloatArray], sigma: float, effect: float, known: bool = False
    ) -> FloatArray:
        """What each run adds to α and to β."""
        weights = np.zeros((2, self.runs))
        going = np.arange(self.runs)
        for rows, (pvalue, filed, null, score, information, normal) in zip(
            table, self._looks, strict=False
        ):
            starts = np.clip(np.log(rows[:-1, 0] / sigma) / STEP + STEPS + 1, 0, 2 * STEPS).astype(
                int
            )
            limits = rows[:, 1:].T.repeat(np.diff(starts, prepend=0, append=2 * STEPS + 1), axis=1)
            p = (normal if known else pvalue).take(going)
            row = filed.take(going)
            is_above = p > limits[0].take(row)
            is_below = p < limits[1].take(row)
            rejected = going[~is_above]
            accepted = going[is_above & ~is_below]
            weights[0, rejected] = null.take(rejected)
            weights[1, accepted] = null.take(accepted) * self._ratio(
                effect, score.take(accepted), information
            )
            going = going[is_above & is_below]
        return weights

    def _ratio(self, drift: float, score: FloatArray, information: float) -> FloatArray:
        """The likelihood of a drift over that of none; for two sides, with its mirror image."""
        sides = [score, -score][: 1 + self._is_two_sided]
        logs = [np.minimum(drift * each - drift**2 * information / 2, 600) for each in sides]
        return floats(sum(map(np.exp, logs)) / len(sides))
