"""Where simulated observations come from: one population, two, or one of vectors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import (
    FloatArray,
    IntArray,
    Moments,
    Rule,
    Values,
    VectorMoments,
    Vectors,
    arguments,
    floats,
)
from .draws import Draws


@dataclass(frozen=True)
class Population:
    """A mean and a standard deviation; for two samples, a pair of each."""

    mu: FloatArray
    sigma: FloatArray

    if TYPE_CHECKING:  # as in `Moments`, a plain number is an array without an axis

        def __init__(self, mu: Values, sigma: Values) -> None: ...

    @classmethod
    def grid(cls, mu: Any, sigma: Any, *, paired: bool = False) -> list["Population"]:
        means = arguments.finite_array("mu", mu)
        sds = arguments.positive_array("sigma", sigma)
        if paired and (means.shape[-1:] != (2,) or sds.shape[-1:] not in [(), (2,)]):
            raise ValueError(
                "For two samples, mu and sigma must each be a pair or a list of pairs; got "
                f"mu={mu!r} and sigma={sigma!r}."
            )
        try:
            means, sds = np.broadcast_arrays(means, sds)
        except ValueError:
            raise ValueError(
                f"mu has shape {means.shape} and sigma {sds.shape}, which do not broadcast; give "
                "equal lengths, or for every combination make one a column."
            ) from None
        shape = (-1, 2) if paired else (-1,)
        return [cls(*point) for point in zip(means.reshape(shape), sds.reshape(shape), strict=True)]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.mu)

    def labels(self) -> dict[str, Any]:
        return {"mu": _hashable(self.mu), "sigma": _hashable(self.sigma)}

    def observations(self, draws: Draws, runs: IntArray, taken: float, steps: int) -> FloatArray:
        """The next `steps` observations of each run, along the first axis."""
        x = draws.values(runs, taken, steps, self.shape)
        x *= self.sigma
        x += self.mu
        return x

    def stage(self, draws: Draws, runs: IntArray, size: Values) -> Moments:
        """The moments of `size` further observations of each run."""
        mean, ss = draws.stage(runs, size, self.shape)
        return Moments(size, self.mu + self.sigma * mean, self.sigma**2 * ss)


class MixedPopulation(Population):
    """Several populations at once: `mu` and `sigma` have a first axis with an entry a run."""

    def observations(self, draws: Draws, runs: IntArray, taken: float, steps: int) -> FloatArray:
        x = draws.values(runs, taken, steps, self.mu.shape[1:])
        return self.mu.take(runs, axis=0) + self.sigma.take(runs, axis=0) * x

    def stage(self, draws: Draws, runs: IntArray, size: Values) -> Moments:
        mu = self.mu.take(runs, axis=0)
        sigma = self.sigma.take(runs, axis=0)
        mean, ss = draws.stage(runs, size, self.mu.shape[1:])
        return Moments(size, mu + sigma * mean, sigma * sigma * ss)


class VectorPopulation(Population):
    """A mean vector, with a covariance matrix or one standard deviation as `sigma`."""

    @classmethod
    def vectors(cls, mu: Any, sigma: Any, p: int) -> list[Population]:
        means = arguments.finite_array("mu", mu)
        sd = arguments.finite_array("sigma", sigma)
        if means.ndim == 0 or (p == 1 and means.ndim == 1):
            means = means[..., None] * np.ones(p)
        if means.shape[-1] != p:
            raise ValueError(f"mu must be vectors of p={p} means; got mu={mu!r}.")
        if sd.ndim == 0:
            arguments.positive("sigma", float(sd))
        elif not (sd.shape == (p, p) and _is_covariance(sd)):
            raise ValueError(
                "sigma must be one standard deviation, or a symmetric positive-definite "
                f"{p} x {p} covariance matrix; got sigma={sigma!r}."
            )
        return [cls(mean, sd) for mean in means.reshape(-1, p)]

    @property
    def root(self) -> FloatArray:
        """The lower-triangular square root of the covariance matrix."""
        if self.sigma.ndim == 0:
            return self.sigma * np.eye(len(self.mu))
        return np.linalg.cholesky(self.sigma)

    def observations(self, draws: Draws, runs: IntArray, taken: float, steps: int) -> FloatArray:
        return self.mu + draws.values(runs, taken, steps, self.shape) @ self.root.T

    def stage(self, draws: Draws, runs: IntArray, size: Values) -> Moments:
        total: Moments | None = None
        block = max(1, 2**19 // (len(runs) * len(self.mu) ** 2))
        for taken in range(0, int(size), block):
            part = VectorMoments.of(
                self.observations(draws, runs, taken, min(block, int(size) - taken))
            )
            total = part if total is None else total.merged(part)
        assert total is not None
        return total


def populations_for(rule: Rule, mu: Any, sigma: Any) -> list[Population]:
    if isinstance(groups := rule.sampled_groups, Vectors):
        return VectorPopulation.vectors(mu, sigma, groups.length)
    return Population.grid(mu, sigma, paired=groups.count == 2)


def population_at(rule: Rule, mu: float, sigma: Values) -> Population:
    """Normal data in which the quantity that `rule` tests is `mu`."""
    return Population(*rule.sampled_groups.truth(mu, sigma))


def _is_covariance(matrix: FloatArray) -> bool:
    if (np.diag(matrix) <= 0).any():
        return False
    scale = np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(scale, scale)
    return np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-13


def _hashable(value: Values) -> Any:
    return float(value) if np.ndim(value) == 0 else tuple(map(_hashable, floats(value)))
