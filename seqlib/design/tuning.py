"""The search for boundaries at which a test keeps a promise about its error rates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from ..core.arguments import Values
from ..core.draws import CommonDraws
from ..core.engine import UnreachableError, typical_size
from ..core.populations import Population
from ..core.procedure import Procedure
from ..procedures.wald import WalkTest
from .error_rates import SIGMA_STEP, Promise

# Standard errors left below each rate: more in the search, so that confirmation seldom fails.
SEARCH_MARGIN, CONFIRM_MARGIN = 5, 3
# Runs at each hypothesis and σ: as many as BUDGET observations allow, within these limits.
BUDGET, FEWEST_RUNS, MOST_RUNS = 12_000_000, 4_000, 100_000
LONGEST_RUN = 20_000
# The log of the largest factor by which the evidence demanded is raised or lowered.
KNOB_LIMIT = 7.0


@dataclass(frozen=True)
class Tuned:
    """A test, with the (α, β) that confirmed it and their standard errors, a row a σ."""

    test: Procedure
    chances: Values
    errors: Values


@dataclass(frozen=True)
class Tuner:
    """The search for boundaries that keep a promise."""

    promise: Promise
    entropy: int
    replications: int | None = None

    def rough(self, test: Procedure) -> Procedure:
        """Tuned to within a few percent, and cheaply: enough to compare designs."""
        exact = self._is_exact(test)
        sigmas = [self.promise.high] if exact else self.promise.sigmas(1.45)

        def excess(trial: Procedure) -> Values:
            runs = 100 if exact else max(self.runs(trial) // 16, 100)
            chances, _ = self.promise.errors(trial, sigmas, runs, (self.entropy, 0), CommonDraws)
            return self._excess(chances.max(axis=0))

        return _solve(test, excess, tolerance=1e-4 if exact else 0.002, steps=30)

    def finished(self, test: Procedure, advance: Callable[[], None] = lambda: None) -> Tuned:
        if isinstance(test, WalkTest):  # its fields should state the rates that it now has
            rates = {"alpha": self.promise.alpha, "beta": self.promise.beta}
            test = test._with(boundaries=None, **rates)
        if self._is_exact(test):
            return self._exactly(test)
        test, sigmas = self.rough(test), self.promise.sigmas()
        advance()
        runs = self.runs(test)

        def bounds(trial: Procedure, at: Values, runs: int) -> Values:
            chances, errors = self.promise.errors(trial, at, runs, (self.entropy, 1), CommonDraws)
            return chances + SEARCH_MARGIN * errors

        def worst_of(at: Values) -> Values:
            return at[np.unique(bounds(test, at, max(runs // 3, 100)).argmax(axis=0))]

        # A peak may be narrow, so look again on either side of the grid's worst values.
        near = np.outer(worst_of(sigmas), SIGMA_STEP ** np.array([-0.5, 0, 0.5]))
        near = np.unique(near.clip(self.promise.low, self.promise.high))
        worst, sigmas = worst_of(near), np.union1d(sigmas, near)
        test = _solve(test, lambda t: self._excess(bounds(t, worst, runs).max(axis=0)), 5e-4, 6)
        advance()
        for attempt in range(10):
            chances, errors = self.promise.errors(test, sigmas, runs, (self.entropy, 2, attempt))
            excess = self._excess((chances + CONFIRM_MARGIN * errors).max(axis=0))
            if (excess <= 0).all():
                return Tuned(test, chances, errors)
            test = test.scaled(*np.exp(np.clip(excess + 0.002, 0, 0.5) * 1.3 ** (attempt + 1)))
        raise self._unreachable(test, chances)

    def runs(self, test: Procedure, insist: bool = False) -> int:
        """How many runs to simulate at a point."""
        hardest = Population(self.promise.mu0, self.promise.high)
        with np.errstate(all="ignore"):
            size = 1 if test._staged else typical_size(test, hardest) - test.first_look + 1
        if size > LONGEST_RUN and self.replications is None and not insist:
            raise UnreachableError(
                f"At sigma={self.promise.high:g}, a run of {test!r} takes about {size:.2g} "
                f"observations, beyond the limit of {LONGEST_RUN:,} for tuning by simulation; "
                "narrow sigma or move the hypotheses apart, or insist by giving replications."
            )
        return self.replications or int(np.clip(BUDGET / size, FEWEST_RUNS, MOST_RUNS))

    def _is_exact(self, test: Procedure) -> bool:
        return test._exact(self.promise.mu0, self.promise.high) is not None

    def _exactly(self, test: Procedure) -> Tuned:
        """Solve at the worst σ so far, look for a worse one, and repeat until there is none."""
        watched = [self.promise.high]

        def errors(trial: Procedure, sigmas: Any) -> Values:
            chances, spread = self.promise.errors(trial, sigmas, FEWEST_RUNS, (self.entropy, 3))
            return chances + CONFIRM_MARGIN * spread  # 0, unless a σ has no exact route

        def excess(trial: Procedure) -> Values:
            # Aim just inside the rates, so that rounding cannot carry them over.
            return self._excess(errors(trial, watched).max(axis=0)) + 2e-7

        for _ in range(6):
            test = _solve(test, excess, 1e-7)
            worst = _peaks(partial(errors, test), self.promise.sigmas())
            chances = errors(test, worst)
            if (self._excess(chances.max(axis=0)) <= 0).all():
                return Tuned(test, chances, 0 * chances)
            watched = sorted({*watched, *worst})
        raise self._unreachable(test, chances)

    def _excess(self, chances: Values) -> Values:
        """How far each rate is above its target, on a scale where log evidence has slope 1."""
        targets = np.log([self.promise.alpha, self.promise.beta])
        return np.log(targets / np.log(np.clip(chances, 1e-300, 0.99)))

    def _unreachable(self, test: Procedure, chances: Values) -> UnreachableError:
        alpha, beta = chances.max(axis=0)
        return UnreachableError(
            f"No setting of {type(test).__name__} was found with alpha={self.promise.alpha:g} and "
            f"beta={self.promise.beta:g} for sigma up to {self.promise.high:g}: demanding more "
            f"evidence left them at {alpha:.3g} and {beta:.3g}. Raise the rates, narrow sigma, or "
            "let the test take more observations."
        )


def _peaks(errors: Callable[[Values], Values], sigmas: Values) -> list[float]:
    """The σ at which each of the two error rates is largest."""
    peaks = set()
    for which, best in enumerate(errors(sigmas).argmax(axis=0)):
        if 0 < best < len(sigmas) - 1:
            found = optimize.minimize_scalar(
                lambda x, which=which: -errors([np.exp(x)])[0, which],
                bounds=np.log(sigmas[[best - 1, best + 1]]),
                options={"xatol": 1e-4},
            )
            peaks.add(float(np.exp(found.x)))
        peaks.add(float(sigmas[best]))
    return sorted(peaks)


def _solve(
    test: Procedure, excess: Callable[[Procedure], Values], tolerance: float, steps: int = 40
) -> Procedure:
    """Drive `excess` to 0 by a secant step on each knob; a rate kept with ease may stay below."""
    one_knob = test.scaled(2, 1) == test.scaled(2, 2)

    def at(knobs: Values) -> tuple[Procedure, Values]:
        trial = test.scaled(*np.exp(knobs).tolist())
        value = excess(trial)
        return trial, np.full(2, value.max()) if one_knob else value

    knobs, slope = np.zeros(2), np.ones(2)
    trial, value = at(knobs)
    for _ in range(steps):
        move = np.clip(knobs + np.clip(value / slope, -1, 1), -KNOB_LIMIT, KNOB_LIMIT) - knobs
        if ((abs(value) < tolerance) | (move == 0)).all():
            break
        knobs, before = knobs + move, value
        trial, value = at(knobs)
        # A knob that hardly moved learns nothing of its own slope: the other caused the change.
        led = abs(move) > 0.3 * abs(move).max()
        slope[led] = np.clip((before - value)[led] / move[led], 0.1, 3)
    return trial
