"""A table's error rates and ASN on fixed runs, made smooth in its boundaries, with their gradients.

A run at look k has the normal score z, and its band has the boundaries l ≤ u. Blur each boundary
into a ramp R, so that the run rejects with the chance r = R(z − u), stops for futility with 1 − a,
where a = R(z − l), and continues with a − r. Each of α, β and the ASN is then the mean over the
runs of V₁,

    V_k = r · (payoff on rejecting) + (1 − a) · (payoff on futility) + (a − r) · G_k,
    G_k = (payoff on continuing) + V_{k+1}.

A run reaches look k with the chance ρ_k = Π (a − r) over the looks before it. So

    ∂V₁/∂u = ρ_k R′(z − u) (G_k − payoff on rejecting),
    ∂V₁/∂l = ρ_k R′(z − l) (payoff on futility − G_k),

and one pass back along each run gives both. Boundaries and gradients have the axes (u or l, look,
band).
"""

from typing import NamedTuple

import numpy as np

from seqlib.core import FloatArray, IntArray

from .request import Request
from .t_runs import TRuns

# The half-width of a ramp, in z. A narrower one makes the gradients noisy, and a wider one biased.
RAMP = 0.12
Payoff = FloatArray | None


class Smoothed(NamedTuple):
    value: float
    gradient: FloatArray


class _Ramp(NamedTuple):
    """R at each look and run; and for the few on its slope, their places, R′, and table cells."""

    height: FloatArray
    places: IntArray
    slope: FloatArray
    cells: IntArray


class SmoothedRuns:
    """Some runs at one σ: the cell of the table that each is in, and their weights."""

    def __init__(self, request: Request, runs: TRuns, edges: FloatArray, sigma: float) -> None:
        self._runs = runs
        self._is_binding = request.binding
        self._shape = len(request.looks), len(edges) + 1
        se_edges = np.outer(request.information**-0.5, edges / sigma)
        bands = [runs.rows(k, each) for k, each in enumerate(se_edges)]
        self._cells = bands + (self._shape[1] * np.arange(len(bands), dtype=np.int16))[:, None]
        effect = request.effect_at(sigma, runs)
        self._other = np.array([runs.weights(effect, k) for k in range(len(bands))])

    def evaluate(self, boundaries: FloatArray, with_asn: bool) -> list[Smoothed]:
        """α, β and, if it is wanted, the ASN."""
        upper, lower = (self._ramp(each) for each in boundaries)
        continuing = lower.height - upper.height
        reach = _reach(continuing)
        if self._is_binding:
            alpha = self._mean(upper, lower, continuing, reach, on_rejecting=self._runs.null)
        else:
            overruled = 1 - upper.height
            alpha = self._mean(upper, None, overruled, _reach(overruled), self._runs.null)
        beta = self._mean(upper, lower, continuing, reach, on_futility=self._other)
        if not with_asn:
            return [alpha, beta]
        totals = self._runs.totals
        added = np.diff(totals, append=totals[-1]).astype(np.float32)[:, None]
        later = self._mean(
            upper,
            lower,
            continuing,
            reach,
            on_continuing=added / 2 * (self._runs.null + self._other),
        )
        return [alpha, beta, Smoothed(totals[0] + later.value, later.gradient)]

    def _ramp(self, boundary: FloatArray) -> _Ramp:
        x = (self._runs.z - boundary.astype(np.float32).take(self._cells)) * np.float32(1 / RAMP)
        places = np.flatnonzero(abs(x) < 1)
        on_slope = x.take(places)
        height = (x > 0).astype(np.float32)
        height.put(places, 0.5 + on_slope * (0.75 - 0.25 * on_slope * on_slope))
        slope = 0.75 / RAMP * (1 - on_slope * on_slope)
        return _Ramp(height, places, slope, self._cells.take(places))

    def _mean(
        self,
        upper: _Ramp,
        lower: _Ramp | None,
        continuing: FloatArray,
        reach: FloatArray,
        on_rejecting: Payoff = None,
        on_futility: Payoff = None,
        on_continuing: Payoff = None,
    ) -> Smoothed:
        """The mean of V₁. Exactly one of the payoffs is given."""
        onward = np.zeros_like(continuing) if on_continuing is None else on_continuing
        value = np.zeros_like(continuing[0])
        for k in reversed(range(len(continuing))):
            onward[k] += value
            value = continuing[k] * onward[k]
            if on_rejecting is not None:
                value += upper.height[k] * on_rejecting[k]
            if on_futility is not None and lower is not None:
                value += (1 - lower.height[k]) * on_futility[k]

        def by_cell(ramp: _Ramp, on_stopping: Payoff) -> FloatArray:
            """The sum of ρ R′ (G − payoff on stopping) over the runs in each cell."""
            gain = onward.take(ramp.places)
            if on_stopping is not None:
                gain -= on_stopping.take(ramp.places)
            terms = reach.take(ramp.places) * ramp.slope * gain
            return np.bincount(ramp.cells, terms, np.prod(self._shape)).astype(float)

        by_upper = by_cell(upper, on_rejecting)
        by_lower = 0 * by_upper if lower is None else -by_cell(lower, on_futility)
        gradient = np.reshape([by_upper, by_lower], (2, *self._shape)) / self._runs.count
        return Smoothed(float(value.mean(dtype=float)), gradient)


def _reach(continuing: FloatArray) -> FloatArray:
    reach = np.ones_like(continuing)
    for k in range(1, len(continuing)):
        reach[k] = reach[k - 1] * continuing[k - 1]
    return reach
