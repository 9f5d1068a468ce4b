"""Sufficient statistics of a normal sample, centred, so that a large mean costs no digits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import BoolArray, FloatArray, IntArray, Values

# A standard deviation this small beside the mean is rounding error, as between 0.1 + 0.2 and 0.3.
TIE = 1e-13
# From this many entries a row, a loop over the rows repays its cost.
WIDE = 512


def each_array(function: Callable[..., Any], *memories: Any) -> Any:
    """Apply a function to the arrays of some memories of one form: arrays, or tuples of them."""
    form = memories[0]
    if not isinstance(form, tuple):
        return None if form is None else function(*memories)
    parts = [each_array(function, *each) for each in zip(*memories, strict=True)]
    return type(form)(*parts) if hasattr(form, "_fields") else tuple(parts)


def _cumulative(x: FloatArray) -> FloatArray:
    """Cumulative sums along the first axis, in place. NumPy's own are slow on wide rows."""
    if x.size < WIDE * len(x):
        return x.cumsum(axis=0, out=x)
    for before, row in pairwise(x):
        row += before
    return x


@dataclass(frozen=True)
class Moments:
    """The sufficient statistics of one normal sample, or of many.

    A rule's `look` is given one. Besides these fields it has the `variance`.

    Parameters
    ----------
    n, mean, ss
        The count, the mean and the centred sum of squares. They broadcast against each other. Two
        samples add a last axis of length 2 to each.
    stage
        For a test in stages, the number of the one just ended, counted from 1.
    memory
        For a rule that defines `remember`, what that has just returned.

    Examples
    --------
    >>> from seqlib import Moments
    >>> Moments.running([1.0, 3.0, 8.0]).mean
    array([1., 2., 4.])
    """

    n: FloatArray
    mean: FloatArray
    ss: FloatArray
    stage: Any = field(default=1, repr=False, compare=False)
    memory: Any = field(default=None, repr=False, compare=False)

    if TYPE_CHECKING:  # plain numbers may be given; formulas treat them as arrays without an axis

        def __init__(
            self, n: Values, mean: Values, ss: Values, stage: int | IntArray = 1, memory: Any = None
        ) -> None: ...

    @property
    def variance(self) -> FloatArray:
        """The unbiased variance, with divisor n − 1."""
        return self.ss / (self.n - 1)

    @property
    def ml_variance(self) -> FloatArray:
        """The maximum-likelihood variance, with divisor n."""
        return self.ss / self.n

    @classmethod
    def running(cls, values: ArrayLike) -> Self:
        """The moments after each observation, along the first axis."""
        x = np.asarray(values, dtype=float)
        return cls(0.0, x[0], 0.0).along(x)

    # From here on, the methods serve the library and are not promised to users.

    @classmethod
    def of(cls, x: FloatArray) -> Self:
        shifted = x - x[0]
        offset = shifted.sum(axis=0) / len(x)
        return cls(float(len(x)), x[0] + offset, cls._square(shifted - offset).sum(axis=0))

    @classmethod
    def stacked(cls, parts: list[Moments], join: Any = np.array) -> Self:
        return cls(*(join([getattr(each, name) for each in parts]) for name in ("n", "mean", "ss")))

    @staticmethod
    def _square(deviation: FloatArray) -> FloatArray:
        return deviation * deviation

    @staticmethod
    def _steps(x: FloatArray) -> FloatArray:
        return np.arange(1.0, len(x) + 1).reshape((-1,) + (1,) * (x.ndim - 1))

    def along(self, x: FloatArray) -> Self:
        """The moments after each further observation: Welford's update, as cumulative sums."""
        n = self.n + self._steps(x)
        shifted = x - self.mean
        offset = _cumulative(shifted.copy()) / self._per_coordinate(n)
        shifted[1:] -= offset[:-1]
        shifted *= self._per_coordinate(np.sqrt((n - 1) / n))
        return type(self)(n, self.mean + offset, self.ss + _cumulative(self._square(shifted)))

    def merged(self, other: Moments) -> Self:
        n = self.n + other.n
        shift = other.mean - self.mean
        between = self._square(shift * self._per_coordinate(np.sqrt(self.n * other.n / n)))
        mean = self.mean + shift * self._per_coordinate(other.n / n)
        return type(self)(n, mean, self.ss + other.ss + between)

    @staticmethod
    def _per_coordinate(value: FloatArray) -> FloatArray:
        return value

    def tied(self) -> BoolArray:
        """Where there is no variance to speak of."""
        return self.ss <= self.n * (TIE * self.mean) ** 2

    def coordinates(self) -> Moments:
        """For vectors, the moments of each coordinate on its own."""
        return self

    def at(self, index: Any) -> Self:
        n = self.n[index] if isinstance(self.n, np.ndarray) else self.n
        return type(self)(n, self.mean[index], self.ss[index])

    def rows(self, rows: IntArray) -> Moments:
        """The moments of some of many runs."""
        n = self.n.take(rows, axis=0) if np.ndim(self.n) else self.n
        return DeferredMoments(
            n, lambda: self.mean.take(rows, axis=0), lambda: self.ss.take(rows, axis=0), self.stage
        )


class DeferredMoments(Moments):
    """Moments whose `mean` and `ss` are worked out only if asked for, which most rules never do."""

    def __init__(
        self,
        n: FloatArray,
        mean: Callable[[], Any],
        ss: Callable[[], Any],
        stage: Any,
        memory: Any = None,
    ) -> None:
        vars(self).update(n=n, stage=stage, memory=memory, recipes=(mean, ss))

    mean = cached_property(lambda self: vars(self)["recipes"][0]())
    ss = cached_property(lambda self: vars(self)["recipes"][1]())


class VectorMoments(Moments):
    """Moments of vectors: `mean` ends in an axis of length p, and `ss` in a p × p matrix."""

    @classmethod
    def of(cls, x: FloatArray) -> Self:
        shifted = x - x[0]
        offset = shifted.sum(axis=0) / len(x)
        shifted -= offset
        ss = np.moveaxis(shifted, 0, -1) @ np.moveaxis(shifted, 0, -2)
        return cls(float(len(x)), x[0] + offset, ss)

    @staticmethod
    def _square(deviation: FloatArray) -> FloatArray:
        return deviation[..., :, None] * deviation[..., None, :]

    @staticmethod
    def _steps(x: FloatArray) -> FloatArray:
        return Moments._steps(x)[..., 0]

    @staticmethod
    def _per_coordinate(value: FloatArray) -> FloatArray:
        return np.asarray(value)[..., None]

    def coordinates(self) -> Moments:
        diagonal = np.diagonal(self.ss, axis1=-2, axis2=-1)
        return Moments(self._per_coordinate(self.n), self.mean, diagonal)

    def spectrum(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Column scales, and the eigenvalues and eigenvectors of the correlation matrix.

        Working with correlations makes each column's unit irrelevant. A constant column gets an
        infinite scale, and so an eigenvalue of zero.
        """
        columns = self.coordinates()
        scale = np.where(columns.tied(), np.inf, np.sqrt(columns.ss))
        values, vectors = np.linalg.eigh(self.ss / scale[..., :, None] / scale[..., None, :])
        return scale, values, vectors

    def tied(self) -> BoolArray:
        return self.spectrum()[1][..., 0] <= TIE

    def squared_distance(self, point: Values) -> FloatArray:
        """(mean − point)′ ss⁻¹ (mean − point); infinite where the columns are dependent."""
        scale, values, vectors = self.spectrum()
        lead = ((self.mean - point) / scale)[..., None, :] @ vectors
        distance = (lead[..., 0, :] ** 2 / np.maximum(values, TIE)).sum(axis=-1)
        return np.where(values[..., 0] > TIE, distance, np.inf)
