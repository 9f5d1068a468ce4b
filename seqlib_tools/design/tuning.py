"""The search for boundaries at which a test has a problem's error rates."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from seqlib.core import FloatArray, Rule, UnreachableError
from seqlib.procedures.wald import WalkTest
from seqlib.simulation.populations import population_at
from seqlib.simulation.trials import typical_work

from .cap import conditions_outside
from .conditions import Condition, conditions_at, corners
from .error_rates import errors_at
from .problem import SIGMA_STEP, Problem

# Standard errors left below each rate: more in the search, so that confirmation seldom fails.
SEARCH_MARGIN = 5
CONFIRM_MARGIN = 3
# Runs at each hypothesis and σ: as many as BUDGET observations allow, within these limits.
BUDGET = 12_000_000
FEWEST_RUNS = 4_000
MOST_RUNS = 100_000
# A few stages are cheap to simulate, and there a margin costs the most observations.
MOST_STAGED_RUNS = 250_000
LONGEST_RUN = 20_000
# The log of the largest factor by which the evidence demanded is raised or lowered.
LOG_FACTOR_LIMIT = 7.0
# An optimal test's cost should be within this fraction of its lower bound.
WIDEST_GAP = 0.06


@dataclass(frozen=True)
class Tuned:
    """A test, with the (α, β) that confirmed it and their standard errors at each condition."""

    test: Rule
    error_rates: FloatArray
    standard_errors: FloatArray
    # For an optimal test, a lower bound on the cost of any other.
    lower_bound: float = 0


@dataclass(frozen=True)
class Tuner:
    """Tunes tests for one problem. Its random streams are fixed, so that plans stay the same."""

    problem: Problem
    entropy: int
    replications: int | None = None
    # No smaller σ need be checked, where errors are known to be fewer there.
    least_sigma: float = 0
    # Whether the caller has an argument `replications`, which a refusal may then advise.
    can_insist: bool = False

    def rough(self, test: Rule) -> tuple[Rule, float]:
        """A copy with error rates within a few percent of the targets, and its worst excess."""
        problem = self.problem
        exact = self._is_exact(test)
        conditions = conditions_at(problem, [problem.high] if exact else self._sigmas(1.45))
        conditions += conditions_outside(test, problem)

        def excesses(trial: Rule, at: list[Condition]) -> FloatArray:
            runs = 100 if exact else max(min(self.runs(trial), MOST_RUNS) // 16, 100)
            return self._excess(
                errors_at(problem, trial, at, runs, (self.entropy, 0), common=True)[0]
            )

        tolerance, steps, count = problem.effort.rough
        if count:
            conditions = _worst(conditions, excesses(test, conditions), count)
        elif exact:
            tolerance = 1e-4
        return _solve(test, lambda t: excesses(t, conditions).max(axis=0), tolerance, steps)

    def finished(self, test: Rule, advance: Callable[[], Any] = lambda: None) -> Tuned:
        """Search on common random numbers, then confirm both error rates on fresh ones."""
        problem = self.problem
        if isinstance(test, WalkTest):  # its own formulas give the best start
            start = test.solved_boundaries(**problem.rates)
            test = replace(test, **problem.rates, boundaries=start)
        if self._is_exact(test):
            return self._exactly(test)
        given = test
        test, _ = self.rough(test)
        conditions = conditions_at(problem, self._sigmas()) + conditions_outside(test, problem)
        advance()
        runs = self.runs(test)

        def bounds(trial: Rule, at: list[Condition], runs: int) -> FloatArray:
            error_rates, se = errors_at(problem, trial, at, runs, (self.entropy, 1), common=True)
            return self._excess(error_rates + SEARCH_MARGIN * se)

        def worst_of(at: list[Condition], divisor: int, count: int) -> list[Condition]:
            return _worst(at, bounds(test, at, max(runs // divisor, 100)), count)

        # A peak may be narrow, so look again on either side of the grid's worst values.
        peaks = worst_of(conditions, *problem.effort.peak_search)
        near = {beside for each in peaks for beside in _around(each, conditions[0].sigma, problem)}
        worst = worst_of(sorted(near), divisor=3, count=1)
        conditions = sorted({*conditions, *near})
        tolerance = problem.effort.tolerance
        test, _ = _solve(test, lambda t: bounds(t, worst, runs).max(axis=0), tolerance, 6)
        advance()
        try:
            return self.confirmed(test, conditions, runs)
        except UnreachableError:
            # Where the first look alone nearly has the rates, the search can shrink the boundaries
            # so far that widening them a little changes nothing.
            if (tuned := self._halved(given, conditions, runs)) is None:
                raise
            return tuned

    def _halved(self, test: Rule, conditions: list[Condition], runs: int) -> Tuned | None:
        """Halve the evidence that `test` demands while its rates hold. None if they do not."""
        tuned = None
        with suppress(UnreachableError):
            for factor in (0.5**halvings for halvings in range(8)):
                tuned = self.confirmed(test.scaled(factor, factor), conditions, runs, attempts=1)
        return tuned

    def confirmed(
        self, test: Rule, conditions: list[Condition], runs: int, attempts: int = 10
    ) -> Tuned:
        """The test, with wider boundaries if fresh random numbers do not confirm its rates."""
        ends = [each for each in corners(self.problem) if each not in conditions]
        for attempt in range(attempts):
            error_rates, se = self.fresh_errors(test, conditions, runs, attempt)
            excess = self._excess((error_rates + CONFIRM_MARGIN * se).max(axis=0))
            # The corners come last, so that they change no test which holds there already.
            if (excess <= 0).all() and ends:
                more = self.fresh_errors(test, ends, runs, 100 + attempt)
                error_rates = np.vstack([error_rates, more[0]])
                se = np.vstack([se, more[1]])
                excess = self._excess((error_rates + CONFIRM_MARGIN * se).max(axis=0))
            if (excess <= 0).all():
                inside = [not each.is_outside for each in conditions + ends]
                return Tuned(test, error_rates[inside], se[inside])
            test = test.scaled(*np.exp(np.clip(excess + 0.002, 0, 0.5) * 1.3 ** (attempt + 1)))
        raise self._unreachable(test, error_rates)

    def runs(self, test: Rule) -> int:
        """How many runs to simulate at a point."""
        problem = self.problem
        if self.replications is not None:
            return self.replications
        if test.look_schedule.in_stages and problem.effort.staged_runs:
            return problem.effort.staged_runs
        hardest = population_at(test, problem.mu0, problem.high)
        work = typical_work(test, hardest, noisy=bool(problem.noise))
        insist = ", or insist by giving replications" if self.can_insist else ""
        if work > LONGEST_RUN:
            # A test with exact error rates is simulated only for its quantiles, which may be rough.
            if (few := int(FEWEST_RUNS * LONGEST_RUN / work)) >= 40 and self._is_exact(test):
                return few
            raise UnreachableError(
                f"At sigma={problem.high:g}, a run of {test!r:.200} takes about {work:.2g} "
                f"draws, beyond the limit of {LONGEST_RUN:,} for tuning by simulation; "
                f"narrow sigma or move the hypotheses apart{insist}."
            )
        # Errors under other shapes can only be counted, so enough of them must occur.
        needed = 400 / min(problem.alpha, problem.beta) if problem.noise else 0
        if needed * work > 40 * BUDGET:
            raise UnreachableError(
                f"With noise, error rates this small take over {needed:,.0f} runs a point; raise "
                f"alpha and beta{insist}."
            )
        most = MOST_STAGED_RUNS if test.look_schedule.in_stages else MOST_RUNS
        return int(max(np.clip(BUDGET / work, FEWEST_RUNS, most), needed))

    def _sigmas(self, step: float = SIGMA_STEP) -> FloatArray:
        return replace(self.problem, low=max(self.problem.low, self.least_sigma)).sigmas(step)

    def fresh_errors(
        self, test: Rule, conditions: list[Condition], runs: int, attempt: int
    ) -> tuple[FloatArray, FloatArray]:
        problem = self.problem
        key = self.entropy, 2, attempt
        if (divisor := problem.effort.screening) is None:
            return errors_at(problem, test, conditions, runs, key)
        # Most of the many conditions are far from the worst, and a short run shows that.
        error_rates, se = errors_at(problem, test, conditions, max(runs // divisor, 100), (*key, 0))
        close = np.flatnonzero(
            (self._excess(error_rates + (CONFIRM_MARGIN + 1) * se) > 0).any(axis=1)
        )
        if again := [conditions[i] for i in close]:
            error_rates[close], se[close] = errors_at(problem, test, again, runs, (*key, 1))
        return error_rates, se

    def _is_exact(self, test: Rule) -> bool:
        truth = population_at(test, self.problem.mu0, self.problem.high)
        is_normal = not self.problem.noise and test.sampled_groups.count == 1
        return is_normal and test.exact_characteristics(truth.mu, truth.sigma) is not None

    def _exactly(self, test: Rule) -> Tuned:
        """Solve at the worst σ so far, look for a worse one, and repeat until there is none."""
        worst_so_far = [self.problem.high]

        def errors(trial: Rule, sigmas: Any) -> FloatArray:
            at = conditions_at(self.problem, sigmas)
            error_rates, se = errors_at(self.problem, trial, at, FEWEST_RUNS, (self.entropy, 3))
            return error_rates + CONFIRM_MARGIN * se  # 0, unless a σ has no exact route

        def excess(trial: Rule) -> FloatArray:
            # Aim just inside the rates, so that rounding cannot carry them over.
            return self._excess(errors(trial, worst_so_far).max(axis=0)) + 2e-7

        for _ in range(6):
            test, _ = _solve(test, excess, 1e-7)
            worst = _peaks(partial(errors, test), self.problem.sigmas())
            error_rates = errors(test, worst)
            if (self._excess(error_rates.max(axis=0)) <= 0).all():
                return Tuned(test, error_rates, 0 * error_rates)
            worst_so_far = sorted({*worst_so_far, *worst})
        raise self._unreachable(test, error_rates)

    def _excess(self, error_rates: FloatArray) -> FloatArray:
        """About the log of the factor by which a boundary must widen for its rate to hold."""
        targets = np.log([self.problem.alpha, self.problem.beta])
        return np.log(targets / np.log(np.clip(error_rates, 1e-300, 0.99)))

    def _unreachable(self, test: Rule, error_rates: FloatArray) -> UnreachableError:
        alpha, beta = error_rates.max(axis=0)
        name = type(getattr(test, "rule", test)).__name__
        return UnreachableError(
            f"No setting of {name} was found with alpha={self.problem.alpha:g} and "
            f"beta={self.problem.beta:g} for sigma up to {self.problem.high:g}: demanding more "
            f"evidence left them at {alpha:.3g} and {beta:.3g}. Raise the rates, narrow sigma, or "
            "let the test take more observations."
        )


def _worst(conditions: list[Condition], excess: FloatArray, count: int) -> list[Condition]:
    """The `count` conditions at which each of the two error rates is largest."""
    return [conditions[i] for i in np.unique(np.argsort(-excess, axis=0, kind="stable")[:count])]


def _around(peak: Condition, least_sigma: float, problem: Problem) -> list[Condition]:
    sigmas = peak.sigma * SIGMA_STEP ** np.array([-0.5, 0, 0.5])
    if not peak.is_outside:
        sigmas = np.clip(sigmas, least_sigma, problem.high)
    return [peak._replace(sigma=sigma) for sigma in sigmas]


def _peaks(errors: Callable[[FloatArray], FloatArray], sigmas: FloatArray) -> list[float]:
    """The σ at which each of the two error rates is largest."""
    peaks = set()
    for which, best in enumerate(errors(sigmas).argmax(axis=0)):
        if 0 < best < len(sigmas) - 1:
            peak = optimize.minimize_scalar(
                lambda x, which=which: -errors(np.exp([x]))[0, which],
                bounds=np.log(sigmas[[best - 1, best + 1]]),
                options={"xatol": 1e-4},
            )
            peaks.add(float(np.exp(peak.x)))
        peaks.add(float(sigmas[best]))
    return sorted(peaks)


def _solve(
    test: Rule, excess: Callable[[Rule], FloatArray], tolerance: float, steps: int = 40
) -> tuple[Rule, float]:
    """Drive `excess` to 0 by a secant step on each factor; a rate with slack may stay below."""
    one_factor = test.scaled(2, 1) == test.scaled(2, 2)

    def at(logs: FloatArray) -> tuple[Rule, FloatArray]:
        trial = test.scaled(*np.exp(logs).tolist())
        value = excess(trial)
        return trial, np.full(2, value.max()) if one_factor else value

    logs = np.zeros(2)
    slope = np.ones(2)
    trial, value = at(logs)
    for _ in range(steps):
        move = (
            np.clip(logs + np.clip(value / slope, -1, 1), -LOG_FACTOR_LIMIT, LOG_FACTOR_LIMIT)
            - logs
        )
        if ((abs(value) < tolerance) | (move == 0)).all():
            break
        logs = logs + move
        before = value
        trial, value = at(logs)
        # A factor that hardly moved learns nothing of its own slope: the other caused the change.
        led = abs(move) > 0.3 * abs(move).max()
        slope[led] = np.clip((before - value)[led] / move[led], 0.1, 3)
    return trial, max(float(value.max()), 0)
