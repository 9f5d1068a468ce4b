"""From two means, two error rates and a range of σ to the cheapest tests that honour them."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core import arguments
from ..core.arguments import Values
from ..core.draws import CommonDraws
from ..core.engine import UnreachableError, play
from ..core.populations import Population
from ..core.procedure import Procedure
from ..core.progress import Progress
from ..core.simulator import simulate
from ..procedures.baker import BakerTest
from ..procedures.curtailed import CurtailedTTest
from ..procedures.fixed import FixedTTest
from ..procedures.profile import ProfileSPRT, ShapedSPRT
from ..procedures.schwarz import SchwarzTest
from ..procedures.sequential_t import SequentialTTest
from ..procedures.stein import SteinTest
from ..procedures.three_stage import ThreeStageTest
from ..procedures.wald import wald_boundaries
from .bounds import wald_bound
from .calibration import calibrate
from .error_rates import Promise
from .tuning import Tuned, Tuner


def plan(
    *,
    mu0: float,
    mu1: float,
    alpha: float = 0.05,
    beta: float | None = None,
    sigma: tuple[float, float],
    sigma_guess: float | None = None,
    procedures: str | Sequence[str] | None = None,
    seed: Any = 0,
) -> pd.DataFrame:
    """Design and calibrate each procedure for one problem, and list them cheapest first.

    The cost is the mean of the ASN under H0 and under H1 at `sigma_guess`. The same arguments give
    the same tests, so an experiment can be planned again each time that more data come in.

    Parameters
    ----------
    sigma
        (low, high). Both error rates hold throughout.
    sigma_guess
        Where the tests should be cheap; by default the geometric mean of the range.
    procedures
        Some of "fixed t", "curtailed t", "Stein", "three-stage", "Schwarz", "Baker",
        "sequential t", "profile SPRT" and "shaped SPRT"; by default all. One that would take too
        long to tune is left out, with a warning.

    Returns
    -------
    DataFrame
        `procedure` and the ready `test`; the worst `alpha` and `beta` over the range; at the guess,
        `asn_h0`, `asn_h1` and `asn_mid` (midway); `asn_high`, under H0 at the largest σ; `n_p90`
        and `n_max`, the largest of the three means' simulated 90th percentiles and maxima; `looks`
        under H0; `saving`, the share of the fixed sample saved; standard errors (`_se`, 0 when
        exact) and `seed`.

    Examples
    --------
    >>> table = plan(mu0=0, mu1=0.5, sigma=(0.5, 2), procedures=["Stein", "Baker"])
    >>> table[["procedure", "asn_h0"]].round(1).to_numpy().tolist()
    [['Baker', 29.9], ['Stein', 46.9]]
    """
    low, high = arguments.positive_range("sigma", sigma)
    promise = Promise(
        *arguments.hypotheses(mu0, mu1), *arguments.error_rates(alpha, beta), low, high
    )
    guess = math.sqrt(low * high) if sigma_guess is None else sigma_guess
    if sigma_guess is not None and not low <= arguments.number("sigma_guess", guess) <= high:
        raise ValueError(f"sigma_guess={guess!r} lies outside sigma={sigma!r}; move one of them.")
    planner = _Planner(Tuner(promise, arguments.entropy(seed)), float(guess))
    names = _chosen(procedures)
    rows, refusals = [], []
    with Progress("planning", len(names)) as progress:
        for name in names:
            try:
                rows.append({"procedure": name} | planner.row(DESIGNS[name](planner)))
            except UnreachableError as refusal:
                refusals.append(f"{name}: {refusal}")
            progress.advance()
    if not rows:
        raise UnreachableError(" ".join(refusals))
    for refusal_text in refusals:
        warnings.warn(f"Left out of the plan, {refusal_text}", stacklevel=2)
    return pd.DataFrame(rows).sort_values(
        "saving", ascending=False, kind="stable", ignore_index=True
    )


def _chosen(procedures: str | Sequence[str] | None) -> list[str]:
    if procedures is None:
        return list(DESIGNS)
    names = list(procedures) if isinstance(procedures, list | tuple) else [procedures]
    known = {name.lower(): name for name in DESIGNS}
    if not names or any(str(name).lower() not in known for name in names):
        raise ValueError(f"procedures={procedures!r} will not do; choose from {list(DESIGNS)}.")
    return list(dict.fromkeys(known[str(name).lower()] for name in names))


@dataclass(frozen=True)
class _Planner:
    tuner: Tuner
    guess: float

    @property
    def promise(self) -> Promise:
        return self.tuner.promise

    @property
    def means(self) -> dict[str, Any]:
        return {"mu0": self.promise.mu0, "mu1": self.promise.mu1}

    @property
    def rates(self) -> dict[str, Any]:
        return {"alpha": self.promise.alpha, "beta": self.promise.beta}

    @property
    def side(self) -> dict[str, Any]:
        greater = self.promise.mu1 > self.promise.mu0
        return {"mu0": self.promise.mu0, "alternative": "greater" if greater else "less"}

    def fixed(self, kind: type[FixedTTest | CurtailedTTest] = FixedTTest) -> Tuned:
        span = (self.promise.low, self.promise.high)
        if kind is CurtailedTTest and self.promise.alpha >= 0.5:
            raise UnreachableError("it needs alpha below 0.5.")
        test = calibrate(kind(n=2, **self.side), **self.rates, sigma=span, mu1=self.promise.mu1)
        return self._as_designed(test)

    def stein(self) -> Tuned:
        test = SteinTest(first_stage=2, z=1, alpha=self.promise.alpha, weighted=False, **self.side)
        gap, power = self.promise.mu1 - self.promise.mu0, 1 - self.promise.beta
        return self._as_designed(test.designed(difference=gap, power=power, sigma=self.guess))

    def three_stage(self) -> Tuned:
        low, high = sorted(self.means.values())
        sizes = self._sizes(0.35, 0.5, 0.65, 0.8, 1, 1.2, 1.45, 1.7, 2, 2.5)
        # B is of the order at which the second stage aims 20% to 100% past its estimate.
        unit = math.sqrt(sizes[len(sizes) // 2] / math.log(sizes[len(sizes) // 2]))
        start = ThreeStageTest(
            **self.means,
            mean_range=(low - (high - low) / 2, high + (high - low) / 2),
            variance_range=(self.promise.low**2, self.promise.high**2),
            thresholds=(-math.log(self.promise.alpha), -math.log(self.promise.beta)),
            guard=False,
        )
        inflations = [round(unit * excess, 2) for excess in (0, 0.1, 0.22, 0.4, 0.6)]
        return self._best(start, first_stage=sizes, inflation=inflations)

    def schwarz(self) -> Tuned:
        cost = min(self.promise.alpha, self.promise.beta) / 50
        start = SchwarzTest(**self.means, max_variance=self.promise.high**2, cost=cost)
        return self._best(start, min_n=self._sizes(0.25, 0.35, 0.5, 0.65, 0.85))

    def baker(self) -> Tuned:
        start = BakerTest(**self.means, **self.rates, first_stage=2)
        return self._best(start, first_stage=self._sizes(*np.geomspace(0.1, 4, 61)))

    def sequential_t(self) -> Tuned:
        effect = abs(self.promise.mu1 - self.promise.mu0) / self.promise.high
        # A smaller σ leaves α as it is and lowers β.
        tuner = replace(self.tuner, promise=replace(self.promise, low=self.promise.high))
        return tuner.finished(SequentialTTest(effect=effect, **self.rates, **self.side))

    def profile(self) -> Tuned:
        start = ProfileSPRT(**self.means, boundaries=wald_boundaries(**self.rates))
        return self._best(start, min_n=self._sizes(0.12, 0.2, 0.28, 0.4, 0.55, 0.75))

    def shaped(self) -> Tuned:
        boundaries = wald_boundaries(**self.rates)
        start = ShapedSPRT(**self.means, boundaries=boundaries, sigma_guess=self.guess)
        return self._best(start, weight=self._sizes(0.08, 0.33), caution=[0.6, 1.8])

    def row(self, tuned: Tuned) -> dict[str, Any]:
        test, (mu0, mu1) = tuned.test, self.means.values()
        row: dict[str, Any] = {"test": test}
        for i, name in enumerate(self.rates):
            worst = tuned.chances[:, i].argmax(), i
            row |= {name: tuned.chances[worst], f"{name}_se": tuned.errors[worst]}
        mu, sigma = [mu0, mu1, mu0 + (mu1 - mu0) / 2, mu0], [self.guess] * 3 + [self.promise.high]
        runs = self.tuner.runs(test, insist=True)
        table = simulate(test, mu=mu, sigma=sigma, replications=runs, seed=self.tuner.entropy)
        exact = table if tuned.errors.any() else test.characteristics(mu, sigma)
        for i, name in enumerate(["asn_h0", "asn_h1", "asn_mid", "asn_high"]):
            row |= {name: exact.asn[i], f"{name}_se": exact.asn_se[i]}
        row |= {"n_p90": table.n_p90[:3].max(), "n_max": table.n_max[:3].max()}
        saving = 1 - (row["asn_h0"] + row["asn_h1"]) / 2 / self._fixed_size
        return row | {"looks": table.looks[0], "saving": saving, "seed": self.tuner.entropy}

    @cached_property
    def _fixed_size(self) -> float:
        return self.fixed().test.last_look

    def _as_designed(self, test: Procedure) -> Tuned:
        return Tuned(test, *self.promise.errors(test, [self.promise.high], 2, (0,)))

    def _sizes(self, *shares: float) -> list[int]:
        """Candidate first stages, as shares of the least ASN that any test can have."""
        bounds = [
            wald_bound(**self.means, sigma=self.guess, alpha=alpha, beta=beta)
            for alpha, beta in [self.rates.values(), reversed(self.rates.values())]
        ]
        # Below some tens, the bound says little of what a variance estimate needs.
        scale = max(np.mean(bounds), math.sqrt(24 * np.mean(bounds)))
        return sorted({max(2, round(share * scale)) for share in shares})

    def _best(self, start: Procedure, **ladders: Sequence[Any]) -> Tuned:
        """Walk downhill along each field's ladder of values in turn, from the middle rungs."""

        @cache
        def trial(rungs: tuple[int, ...]) -> tuple[float, Procedure]:
            values = {name: ladders[name][i] for name, i in zip(ladders, rungs, strict=True)}
            test = self.tuner.rough(start._with(**values))
            return self._cost(test), test

        here = tuple(len(ladder) // 2 for ladder in ladders.values())
        for axis, ladder in enumerate(ladders.values()):
            for step in (-1, 1):
                while 0 <= here[axis] + step < len(ladder):
                    there = (*here[:axis], here[axis] + step, *here[axis + 1 :])
                    if trial(here)[0] <= trial(there)[0]:
                        break
                    here = there
        return self.tuner.finished(trial(here)[1])

    def _cost(self, test: Procedure) -> float:
        def asn(mu: float) -> Values:
            if (exact := test._exact(mu, self.guess)) is not None:
                return exact[1]
            draws, runs = CommonDraws((self.tuner.entropy, 4)), self.tuner.runs(test) // 4
            with np.errstate(all="ignore"):
                ends = play(test, Population(mu, self.guess), draws, runs)
                return sum(ended.sizes.sum() for ended in ends) / runs

        return float(sum(map(asn, self.means.values())))


DESIGNS: dict[str, Callable[[_Planner], Tuned]] = {
    "fixed t": _Planner.fixed,
    "curtailed t": lambda planner: planner.fixed(CurtailedTTest),
    "Stein": _Planner.stein,
    "three-stage": _Planner.three_stage,
    "Schwarz": _Planner.schwarz,
    "Baker": _Planner.baker,
    "sequential t": _Planner.sequential_t,
    "profile SPRT": _Planner.profile,
    "shaped SPRT": _Planner.shaped,
}
