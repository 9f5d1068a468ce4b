"""The short table of least range ASN. It is found by optimising the table that is printed.

**The unknowns** are a boundary u to reject and a boundary l to stop for futility, as normal scores
of the p-value, for each band of the standard deviation s at each early look; and one boundary for
the last look. With many looks, a few knots carry the unknowns, and the looks between are
interpolated.

**The problem** is to

    minimise    the range ASN, plus a light penalty on differences between neighbouring cells
    subject to  α(σ) ≤ alpha and β(σ) ≤ beta, at each σ of a grid and each ratio of the groups' σ,
                l ≤ z_α ≤ u, and within a look, u rises and l falls with s.

**The method.** `smoothed` gives α, β and the ASN with their gradients, on a small fixed set of
runs, and SciPy's SLSQP solves that problem. The solution is rounded, and the rounded table is
evaluated as it will be used, on many more runs. What the small set got wrong is added to the
constraints, and SLSQP goes on from where it was.

**It stops** when the table keeps both rates with a margin, and fresh runs confirm that; or after
`MOST_CORRECTIONS`, with no table.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from seqlib.core import FloatArray, floats
from seqlib.numerics import ties
from seqlib.simulation.workers import stop_if_abandoned

from .bands import band_edges, corner_sigmas, sigmas_to_try
from .request import Evaluated, Request, rounded
from .smoothed import RAMP, SmoothedRuns
from .t_runs import FEW_RUNS, Table, TRuns, pvalue_of, runs_within, score_of, sd_ratios_to_try

# SLSQP sees few runs. A table is evaluated on as many as fit in about 100 MB.
MOST_CELLS = 6_600_000
# Standard errors below each rate: those aimed at, and those that an evaluated table must show. They
# are those of independent runs, which overstates them.
AIM = 3.2
MARGIN = 2
MOST_CORRECTIONS = 7
# SLSQP's most steps for the first solution and for each correction, and the fall in the logarithm
# of the ASN below which it stops.
STEPS = 40
LATER_STEPS = 12
TOLERANCE = 1e-5
MOST_KNOTS = 8
# SLSQP begins by taking the curvature to be 1, which is about so for this multiple of log ASN.
SCALE = 30
# The weights of differences between bands, and of second differences along the looks. They keep
# sensible the cells that runs seldom reach, and cost under 0.1% of the ASN.
ACROSS_BANDS = 0.002
ALONG_LOOKS = 0.025
# The boundaries lie within this of z_α, or of no effect. Beyond, hardly a run would reach them.
LEEWAY = 3
# As the boundary for futility, a score that no run falls to.
UNREACHED_Z = -50.0
# Where bands share a boundary, several values of σ have just the same error rate. Each constraint
# is eased by another fraction of this, so that rounding error does not choose which one binds.
TIE_BREAK = 1e-4


class Rough(NamedTuple):
    """What one solution on few runs makes of a request. It serves to compare schedules of looks."""

    asn: float
    keeps_rates: bool


def optimised_table(request: Request, advance: Callable[[], object]) -> Evaluated | None:
    """None if no table was found that keeps both rates. `advance` is called at each step."""
    problem = _SmoothProblem(request, FEW_RUNS, advance)
    evaluator = _Evaluator(request, problem.cells.edges)

    def offsets_for(x: FloatArray, evaluated: Evaluated) -> FloatArray:
        """By how much the few runs understate each rate, with the margin that is aimed at."""
        aimed = evaluated.rates + AIM * evaluated.standard_errors
        return problem.at_its_sigmas(aimed, evaluator.sigmas) - problem.rates(x)

    # The first solution knows nothing of the few runs' errors, so it is always corrected.
    x = problem.solved(problem.cells.start(), problem.no_offsets, STEPS)
    offsets = offsets_for(x, evaluator.on_standing_runs(problem.cells.table(x)))
    for correction in range(1, MOST_CORRECTIONS + 1):
        x = problem.solved(x, offsets, LATER_STEPS)
        evaluated = evaluator.on_standing_runs(problem.cells.table(x))
        if _keeps_rates(request, evaluated):
            evaluated = evaluator.on_fresh_runs(evaluated, stream=2 + correction)
            if _keeps_rates(request, evaluated):
                return _with_a_row_a_point(evaluated)
        # After two corrections they only tighten, or rounding could send them round in circles.
        missed = offsets_for(x, evaluated)
        offsets = np.maximum(offsets, missed) if correction > 1 else missed
    return None


def rough_cost(request: Request, runs: int, advance: Callable[[], object]) -> Rough:
    problem = _SmoothProblem(request, runs, advance)
    x = problem.solved(problem.cells.start(), problem.no_offsets, STEPS)
    return Rough(problem.asn(x), bool((problem.rates(x) < 1.02 * request.limits).all()))


def _keeps_rates(request: Request, evaluated: Evaluated) -> bool:
    return bool((evaluated.rates + MARGIN * evaluated.standard_errors <= request.limits).all())


def _with_a_row_a_point(evaluated: Evaluated) -> Evaluated:
    rates, errors = (each.reshape(-1, 2) for each in (evaluated.rates, evaluated.standard_errors))
    return evaluated._replace(rates=rates, standard_errors=errors)


class _Evaluator:
    """A rounded table on many runs. Its rates have the axes ratio, σ, and α or β."""

    def __init__(self, request: Request, edges: FloatArray) -> None:
        self._request = request
        self._count = runs_within(MOST_CELLS, request.sizes)
        self._standing: list[TRuns] = []
        self.sigmas = np.append(sigmas_to_try(request, edges, fineness=2), corner_sigmas(request))

    def on_standing_runs(self, table: Table) -> Evaluated:
        """The same runs serve every correction."""
        self._standing = self._standing or self._request.all_runs(self._count, stream=1)
        asn = self._request.cost_of(table, self._standing[0])
        return self._on(self._standing, table, asn)

    def on_fresh_runs(self, earlier: Evaluated, stream: int) -> Evaluated:
        self._standing = []  # to make room; they can be drawn again
        every = sd_ratios_to_try(self._request.sizes)
        fresh = (self._request.runs(self._count, stream, each) for each in every)
        return self._on(fresh, earlier.table, earlier.asn)

    def _on(self, all_runs: Iterable[TRuns], table: Table, asn: float) -> Evaluated:
        rates_of = partial(self._request.errors_of, table)
        both = np.array([[rates_of(sigma, runs) for sigma in self.sigmas] for runs in all_runs])
        return Evaluated(table, both[:, :, 0], both[:, :, 1], asn)


class _Cells:
    """How the unknowns x fill the table. They are u and l by knot and band, and the last limit."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.edges = band_edges(request)
        self.z_alpha = float(score_of(request.problem.alpha, request.problem.two_sided))
        early = np.log(request.information[:-1])
        self.knots = early
        if len(early) > MOST_KNOTS:  # evenly in a power of the size, between its log and itself
            self.knots = 3 * np.log(
                np.linspace(np.exp(early[0] / 3), np.exp(early[-1] / 3), MOST_KNOTS)
            )
        self.shape = 2, len(self.knots), len(self.edges) + 1
        self.size = int(np.prod(self.shape)) + 1
        self._interpolation = np.transpose(
            [np.interp(early, self.knots, one) for one in np.eye(len(self.knots))]
        )

    def boundaries(self, x: FloatArray) -> FloatArray:
        """u and l, by look and band."""
        early = np.einsum("kj,sjb->skb", self._interpolation, x[:-1].reshape(self.shape))
        if not self.request.futility:
            early[1] = UNREACHED_Z
        return np.concatenate([early, np.full((2, 1, self.shape[2]), x[-1])], axis=1)

    def gradient(self, by_cell: FloatArray) -> FloatArray:
        """The gradient with respect to x, given that with respect to each cell's boundaries."""
        early = np.einsum("kj,skb->sjb", self._interpolation, by_cell[:, :-1])
        return np.append(early, by_cell[:, -1].sum())

    def bounds(self) -> list[tuple[float, float]]:
        lowest = -RAMP if self.request.problem.two_sided else -LEEWAY
        rejecting = self.z_alpha, self.z_alpha + LEEWAY
        half = self.size // 2
        return [rejecting] * half + [(lowest, self.z_alpha)] * half + [rejecting]

    def start(self) -> FloatArray:
        """Boundaries that close as each band's information fraction nears 1."""
        request = self.request
        tops = np.append(self.edges, request.problem.high) / request.problem.high
        information_fraction = np.exp(self.knots[:, None]) / request.information[-1] / tops**2
        left = 1 - np.minimum(0.85 * information_fraction, 1)
        upper = self.z_alpha + 0.1 + 0.8 * left
        lower = self.z_alpha * (1 - 1.2 * left) - 0.1
        x = np.append([upper, lower], self.z_alpha + 0.2)
        return floats(np.clip(x, *np.transpose(self.bounds())))

    def differences(self) -> tuple[FloatArray, FloatArray]:
        """Matrices on x: how u rises and l falls between bands, and how they bend along looks."""
        units = np.eye(self.size)[:-1].reshape(*self.shape, self.size)
        outward = np.diff(units, axis=2) * np.reshape([1, -1], (2, 1, 1, 1))
        return outward.reshape(-1, self.size), np.diff(units, 2, axis=1).reshape(-1, self.size)

    def table(self, x: FloatArray) -> Table:
        """To two digits; but three for the last limit, on which the error rates hang most."""
        request = self.request
        upper, lower = self.boundaries(x)
        # SLSQP keeps its constraints only to within its tolerance.
        ordered = [np.maximum.accumulate(upper, axis=1), np.minimum.accumulate(lower, axis=1)]
        reject_p, stop_p = pvalue_of(np.array(ordered), request.problem.two_sided)
        table = []
        for k, information in enumerate(request.information[:-1]):
            se_to = rounded(np.append(self.edges, np.inf) / information**0.5, 3)
            table.append(request.written(np.column_stack([se_to, reject_p[k], stop_p[k]]), k, 2))
        # A band that says the same as the next at every look is no band.
        limits = np.array(table)[..., 1:]
        differs = np.append((limits[:, :-1] != limits[:, 1:]).any(axis=(0, 2)), True)
        last = request.written(np.array([[np.inf, reject_p[-1, 0], 0]]), len(table), 3)
        return [*(rows[differs] for rows in table), last]


class _SmoothProblem:
    """The problem as SLSQP sees it. Rates have the axes ratio, σ, and α or β."""

    def __init__(self, request: Request, runs: int, advance: Callable[[], object]) -> None:
        self.request = request
        self.cells = _Cells(request)
        self._advance = advance
        self._sigmas = sigmas_to_try(request, self.cells.edges)
        self._conditions = [
            [SmoothedRuns(request, each, self.cells.edges, sigma) for sigma in self._sigmas]
            for each in request.all_runs(runs, stream=0)
        ]
        self.no_offsets = np.zeros((len(self._conditions), len(self._sigmas), 2))
        counted = np.isclose(self._sigmas[:, None], request.problem.cost_sigmas, atol=0)
        # Every σ counts a little, or the table would waste observations between those that do.
        self._weights = counted.mean(axis=1) + 0.01 / len(self._sigmas)
        self._at = lru_cache(maxsize=2)(self._evaluated)

    def rates(self, x: FloatArray) -> FloatArray:
        return self._at(tuple(x)).rates

    def asn(self, x: FloatArray) -> float:
        return self._at(tuple(x)).asn

    def at_its_sigmas(self, rates: FloatArray, sigmas: FloatArray) -> FloatArray:
        """Of rates on a finer grid, the largest near each σ of this problem's."""
        distances = ties.snapped(abs(np.log(sigmas[:, None] / self._sigmas)))
        # Half of the finer grid lies exactly midway, and goes with the smaller σ.
        nearest = distances.argmin(axis=1)
        return np.stack([rates[:, nearest == i].max(axis=1) for i in range(len(self._sigmas))], 1)

    def solved(self, start: FloatArray, offsets: FloatArray, steps: int) -> FloatArray:
        outward, bend = self.cells.differences()
        penalty = ACROSS_BANDS * outward.T @ outward + ALONG_LOOKS * bend.T @ bend
        limits = self.request.limits
        allowed = 1 + np.linspace(0, TIE_BREAK, offsets.size).reshape(offsets.shape)

        def cost(x: FloatArray) -> float:
            return float(SCALE * np.log(self.asn(x)) + x @ penalty @ x)

        def cost_gradient(x: FloatArray) -> FloatArray:
            return floats(SCALE * self._at(tuple(x)).asn_gradient / self.asn(x) + 2 * penalty @ x)

        def slack(x: FloatArray) -> FloatArray:
            return np.append(allowed - (self.rates(x) + offsets) / limits, outward @ x)

        def slack_gradient(x: FloatArray) -> FloatArray:
            of_rates = -self._at(tuple(x)).rate_gradients / limits[:, None]
            return np.vstack([of_rates.reshape(-1, len(x)), outward])

        solution = optimize.minimize(
            cost,
            start,
            jac=cost_gradient,
            method="SLSQP",
            bounds=self.cells.bounds(),
            constraints={"type": "ineq", "fun": slack, "jac": slack_gradient},
            options={"maxiter": steps, "ftol": SCALE * TOLERANCE},
        )
        # Whether or not it converged, the table is evaluated before it is trusted.
        return floats(solution.x) if np.isfinite(solution.x).all() else start

    def _evaluated(self, x: tuple[float, ...]) -> "_Point":
        stop_if_abandoned()
        self._advance()
        boundaries = self.cells.boundaries(np.array(x))
        equal, *unequal = self._conditions
        evaluated = [[each.evaluate(boundaries, with_asn=True) for each in equal]]
        evaluated += [
            [each.evaluate(boundaries, with_asn=False) for each in row] for row in unequal
        ]
        sizes = [each[2] for each in evaluated[0]]
        rates = [one for row in evaluated for each in row for one in each[:2]]
        gradients = [self.cells.gradient(one.gradient) for one in rates]
        return _Point(
            rates=np.reshape([one.value for one in rates], self.no_offsets.shape),
            rate_gradients=np.reshape(gradients, (*self.no_offsets.shape, -1)),
            asn=float(self._weights @ [one.value for one in sizes]),
            asn_gradient=self._weights @ [self.cells.gradient(one.gradient) for one in sizes],
        )


class _Point(NamedTuple):
    rates: FloatArray
    rate_gradients: FloatArray
    asn: float
    asn_gradient: FloatArray
