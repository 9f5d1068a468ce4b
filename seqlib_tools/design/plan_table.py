"""The table that `plan` returns: a tuned test's row, and how the whole is shown."""

from typing import Any

import numpy as np
import pandas as pd

from seqlib.core import Promise, Rule
from seqlib.core.rule import with_promise
from seqlib.results.markup import html_table, in_notebook
from seqlib.simulation.populations import Population, population_at
from seqlib.simulation.simulate import simulate

from .cap import keeps_level
from .conditions import Condition
from .error_rates import errors_at
from .tuning import Tuned, Tuner

# The columns of `Plan.summary`: a heading, and the format of the value and of its standard error.
SHOWN = {
    "alpha": ("type I error", ".4f", ".4f"),
    "beta": ("type II error", ".4f", ".4f"),
    "alpha_beyond": ("type I error, σ twice the top", ".4f", ".4f"),
    "asn_range": ("range ASN", ".1f", ".2f"),
    "asn_floor": ("floor", ".1f", ""),
    "asn_h0": ("ASN, H0", ".1f", ".2f"),
    "asn_h1": ("ASN, H1", ".1f", ".2f"),
    "asn_mid": ("ASN, midway", ".1f", ".2f"),
    "asn_high": ("ASN, H0, largest σ", ".1f", ".2f"),
    "n_p90": ("90% stop by", "d", ""),
    "looks": ("looks", ".1f", ""),
    "saving": ("saving", ".0%", ""),
    "noise_price": ("price of noise", ".0%", ""),
    "seed": ("seed", "d", ""),
}


class Plan(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that displays itself as its `summary`, while its columns are those of a plan."""

    @property
    def _constructor(self) -> type["Plan"]:
        return Plan

    @property
    def is_whole(self) -> bool:
        known = {"procedure", "test", "n_max", *SHOWN, *(f"{name}_se" for name in SHOWN)}
        needed = {"procedure", "test", *SHOWN} - {"noise_price", "alpha_beyond", "asn_floor"}
        if not needed <= set(self.columns) <= known:
            return False
        gaps = self.drop(columns="asn_floor", errors="ignore").isna()
        return not gaps.to_numpy().any() and self.n_p90.dtype.kind == "i"

    def summary(self) -> pd.DataFrame:
        """The table as text, with each simulated figure's standard error beside it."""

        def cell(row: Any, name: str) -> str:
            _, value, error = SHOWN[name]
            if pd.isna(row[name]):
                return ""
            se = row.get(f"{name}_se", 0)
            if value == ".4f" and row[name] < 0.001:
                value = ".2e"
                error = ".0e"
            return f"{row[name]:{value}}" + (f" ± {se:{error}}" if se else "")

        names = [name for name in SHOWN if name in self]
        cells = [[cell(row, name) for name in names] for row in self.to_dict("records")]
        index = pd.Index(self.procedure, name="procedure")
        return pd.DataFrame(cells, index, [SHOWN[name][0] for name in names])

    def __repr__(self) -> str:
        return str(self.summary().to_string() if self.is_whole else super().__repr__())

    def _repr_html_(self) -> Any:
        if not self.is_whole:
            return super()._repr_html_()
        table = self.summary().reset_index()
        return in_notebook(html_table(table.columns, table.to_numpy()))


def row_of(tuned: Tuned, tuner: Tuner, fixed_size: int) -> dict[str, Any]:
    test = tuned.test
    problem = tuner.problem
    promise = Promise(
        problem.mu1, problem.alpha, problem.beta, problem.low, problem.high, keeps_level(test)
    )
    row: dict[str, Any] = {"test": test if test.planned_for else with_promise(test, promise)}
    for i, name in enumerate(problem.rates):
        worst = tuned.error_rates[:, i].argmax(), i
        row |= {name: tuned.error_rates[worst], f"{name}_se": tuned.standard_errors[worst]}
    mu0, mu1 = problem.mu0, problem.mu1
    points = [(mu, problem.guess) for mu in (mu0, mu1, mu0 + (mu1 - mu0) / 2)]
    populations = [population_at(test, *point) for point in [*points, (mu0, problem.high)]]
    runs = tuner.runs(test)
    exact = _exact(test, populations)
    simulated = populations if exact is None else populations[:3]
    table = simulate(test, **_points(simulated), replications=runs, seed=tuner.entropy)
    for i, name in enumerate(["asn_h0", "asn_h1", "asn_mid", "asn_high"]):
        asn, se = (table.asn[i], table.asn_se[i]) if exact is None else (exact[i], 0.0)
        row |= {name: asn, f"{name}_se": se}
    over_range = _range_asn(test, tuner, max(runs // 3, 2))
    cost = (
        over_range["asn_range"] if problem.cost == "range" else (row["asn_h0"] + row["asn_h1"]) / 2
    )
    row |= {"n_p90": table.n_p90[:3].max(), "n_max": table.n_max[:3].max(), "looks": table.looks[0]}
    saving = 1 - cost / (fixed_size * problem.groups)
    row |= {"saving": saving, "seed": tuner.entropy} | over_range
    beyond = [Condition(2 * problem.high)]
    error_rates, se = errors_at(problem, test, beyond, max(runs // 16, 10), (tuner.entropy, 8))
    row |= {"alpha_beyond": error_rates[0, 0], "alpha_beyond_se": se[0, 0]}
    return row | ({"asn_floor": tuned.lower_bound} if tuned.lower_bound else {})


def _range_asn(test: Rule, tuner: Tuner, runs: int) -> dict[str, float]:
    means = tuner.problem.means.values()
    sigmas = tuner.problem.range_sigmas
    populations = [population_at(test, mu, sigma) for mu in means for sigma in sigmas]
    if (exact := _exact(test, populations)) is not None:
        return {"asn_range": float(np.mean(exact)), "asn_range_se": 0.0}
    table = simulate(test, **_points(populations), replications=runs, seed=tuner.entropy + 1)
    return {"asn_range": table.asn.mean(), "asn_range_se": np.hypot.reduce(table.asn_se) / 10}


def _points(populations: list[Population]) -> dict[str, Any]:
    return {name: [getattr(each, name) for each in populations] for name in ("mu", "sigma")}


def _exact(test: Rule, populations: list[Population]) -> list[float] | None:
    exact = [test.exact_characteristics(each.mu, each.sigma) for each in populations]
    return None if None in exact else [each[1] for each in exact if each]
