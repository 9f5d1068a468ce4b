"""From two means, two error rates and a range of σ to the cheapest tests that honour them."""

from __future__ import annotations

import math
import warnings
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from seqlib.core import Seed, UnreachableError, arguments
from seqlib.core.progress_bar import progress_bar
from seqlib.simulation.draws import Noise, noise_shapes
from seqlib.simulation.workers import executor_for, in_order

from ..design.cap import roomy_cap
from ..design.plan_table import Plan, row_of
from ..design.problem import Problem
from ..design.selection import designed, untuned_cost
from ..design.tuning import WIDEST_GAP, Tuned, Tuner
from .catalogue import SOLVED, Procedures, chosen_recipes, fixed_name, refusal_at_once
from .recipes import RECIPES, Recipe


class LeftOutWarning(UserWarning):
    """A procedure cannot meet the request, and has no row in the plan."""


def plan(
    *,
    mu0: float,
    mu1: float,
    alpha: float = 0.05,
    beta: float | None = None,
    sigma: tuple[float, float],
    sigma_guess: float | None = None,
    procedures: Procedures = None,
    seed: Seed = 0,
    two_sided: bool = False,
    groups: int = 1,
    batch: int = 1,
    stages: int | None = None,
    max_n: int | None = None,
    noise: Noise = None,
    cost: str = "guess",
    workers: int | Executor | None = None,
) -> pd.DataFrame:
    """Design and calibrate each procedure for one problem, and list them cheapest first.

    The same arguments give the same tests, unless NumPy's random streams change or a fault is
    corrected; to be sure of a test, `save` it. A procedure that cannot meet the request is left
    out, with a warning that gives the reason.

    Parameters
    ----------
    mu0, mu1
        The mean under H0, and the nearest other mean worth detecting.
    alpha, beta
        The error rates; by default `beta` is `alpha`.
    sigma
        (low, high). Both error rates hold throughout.
    sigma_guess
        The likeliest σ; by default the geometric mean of the range.
    procedures
        Some of "fixed t", "curtailed t", "Stein", "three-stage", "Schwarz", "Baker",
        "sequential t", "profile SPRT", "shaped SPRT" and "optimal"; for two groups, "Welch" and
        "Chapman" too; "Bartroff", his test as printed; "optimal t", "O'Brien-Fleming" and
        "Pocock", the t-tests of `design_ttest`; or tests of your own, in a list or a dict by name.
        By default all that apply but those last four, and "optimal" only if an argument from
        `two_sided` to `cost` is not at its default.
    seed
        For the tests that are tuned by simulation.
    two_sided
        The alternatives are `mu1` and its mirror image about `mu0`; `alpha` covers both sides.
    groups
        With 2, `mu0` and `mu1` are the first mean minus the second, and each group's σ may lie
        anywhere in `sigma`. The tests take `run(x, y)`.
    batch, stages, max_n
        Looks fall only on multiples of `batch`; there are at most `stages` of them; and a decision
        comes by `max_n` at the latest. Sizes are those of each group. A test that is cut short
        ends with the ordinary t-test, and keeps its type I error within 1.1 `alpha` at any σ,
        unless its own rule rests on a largest σ.
    noise
        A scipy.stats distribution, or a list: the error rates hold for these shapes too.
    cost : {"guess", "range"}
        What tests are tuned for and ranked by: the mean of `asn_h0` and `asn_h1`, or `asn_range`.
    workers
        A number of threads, or an executor. The result does not depend on it. Threads save
        little time here; a `ProcessPoolExecutor` saves more.

    Returns
    -------
    DataFrame
        `procedure` and the ready `test`; the worst `alpha` and `beta`; `alpha_beyond`, the type I
        error at twice the top of the range; `asn_range`, the mean ASN over both hypotheses and
        five values of σ spread evenly in logarithm over the range; at the
        guess, `asn_h0`, `asn_h1` and `asn_mid` (midway); `asn_high`, under H0 at the largest σ;
        `n_p90` and `n_max`, the largest of the three means' simulated 90th percentiles and maxima;
        `looks` under H0; `saving`, the fraction of the least fixed sample that the cost saves;
        standard errors (`_se`, 0 when exact) and `seed`. With `noise`, `noise_price` is about the
        fraction by which it raises the cost. Sample sizes are for normal data, and count both
        groups, which then have equal σ. An optimal row has `asn_floor`, a numerical lower bound on
        the cost of any test with its schedule and guarantees; it is empty in other rows.

    Examples
    --------
    >>> from seqlib_tools import plan
    >>> table = plan(mu0=0, mu1=0.5, sigma=(0.5, 2), procedures=["Stein", "Baker"])
    >>> table[["procedure", "asn_h0"]].round(1).to_numpy().tolist()
    [['Baker', 29.9], ['Stein', 46.9]]
    """
    low, high = arguments.positive_range("sigma", sigma)
    guess = math.sqrt(low * high) if sigma_guess is None else sigma_guess
    if sigma_guess is not None and not low <= arguments.number("sigma_guess", guess) <= high:
        raise ValueError(f"sigma_guess={guess!r} lies outside sigma={sigma!r}; move one of them.")
    problem = Problem(
        *arguments.hypotheses(mu0, mu1),
        *arguments.asked_rates(alpha, beta),
        low,
        high,
        float(guess),
        two_sided=arguments.flag("two_sided", two_sided),
        groups=arguments.group_count(groups),
        batch=arguments.count("batch", batch, 1),
        stages=None if stages is None else arguments.count("stages", stages, 1),
        noise=noise_shapes(noise),
        cost=arguments.choice("cost", cost, ("guess", "range")),
    )
    max_n = None if max_n is None else arguments.count("max_n", max_n, 1)
    asked = replace(problem, max_n=max_n)
    recipes = chosen_recipes(procedures, asked)
    # With noise, even the fixed test, on which every row rests, takes long to tune.
    if problem.noise:
        at_once = [refusal_at_once(*each, asked) for each in recipes.items()]
        if all(at_once):
            raise UnreachableError(" ".join(at_once))
    rows, refusals = _rows(recipes, Tuner(problem, arguments.entropy(seed)), max_n, workers)
    if not rows:
        raise UnreachableError(" ".join(refusals))
    for refusal in refusals:
        warnings.warn(f"Left out of the plan, {refusal}", LeftOutWarning, stacklevel=2)
    for row in rows:
        # A short table gives up a few percent on purpose, and noise has a price of its own.
        is_unrestricted = row["procedure"] == "optimal" and not problem.noise
        if is_unrestricted and (gap := _gap(row, problem)) > WIDEST_GAP:
            warnings.warn(
                f"{row['procedure']}: its cost is {gap:.1%} above the lower bound of "
                f"{row['asn_floor']:.4g}, so a test up to that much cheaper may exist.",
                stacklevel=2,
            )
    return Plan(sorted(rows, key=lambda row: -row["saving"]))


def _rows(
    recipes: dict[str, Recipe | None],
    tuner: Tuner,
    max_n: int | None,
    workers: int | Executor | None,
) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each procedure that can meet the request, and the reasons of the others."""
    problem = tuner.problem
    fixed = designed(RECIPES[fixed_name(problem)](problem), tuner, 0)
    # Nobody who takes one fixed sample has to round it up to whole batches.
    unbatched = replace(tuner, problem=replace(problem, batch=1))
    least = fixed
    if problem.batch > 1:
        least = designed(RECIPES[fixed_name(problem)](unbatched.problem), unbatched, 0)
    if max_n is not None:
        tuner = replace(tuner, problem=_capped(problem, max_n, int(fixed.test.last_look)))
    jobs = [
        partial(row_or_refusal, *each, tuner, fixed, int(least.test.last_look))
        for each in recipes.items()
    ]
    rows = []
    refusals = []
    with executor_for(workers) as executor, progress_bar("planning", len(jobs)) as progress:
        for name, row in zip(recipes, in_order(jobs, executor), strict=True):
            if isinstance(row, UnreachableError):
                refusals.append(f"{name}: {row}")
            else:
                rows.append({"procedure": name} | row)
            progress.update()
    return rows, refusals


def _capped(problem: Problem, max_n: int, fixed_size: int) -> Problem:
    # No way of stopping early makes up for a cap below the size of the fixed test.
    if max_n < fixed_size:
        each = " in each group" if problem.groups == 2 else ""
        raise UnreachableError(
            f"max_n={max_n} is too small for these error rates at sigma={problem.high:g}, where "
            f"the fixed test needs {fixed_size}{each}. To leave room for stopping early, give "
            f"max_n={roomy_cap(problem, fixed_size)} or more; or raise the rates, narrow sigma, or "
            "move mu1 away."
        )
    return replace(problem, max_n=max_n // problem.batch * problem.batch)


def row_or_refusal(
    name: str, recipe: Recipe | None, tuner: Tuner, fixed: Tuned, least: int
) -> dict[str, Any] | UnreachableError:
    """A procedure's row, or the reason that it has none."""
    problem = tuner.problem
    size = int(fixed.test.last_look)
    normal = replace(tuner, problem=replace(problem, noise=()))
    try:
        if recipe is None:
            tuned = SOLVED[name](tuner)
        else:
            candidates = recipe(problem)
            is_fixed = candidates.sized and name == fixed_name(problem)
            tuned = fixed if is_fixed else designed(candidates, tuner, size)
        row = row_of(tuned, tuner, least)
        if problem.noise:
            usual = (
                tuned.lower_bound
                if recipe is None
                else untuned_cost(recipe(normal.problem), normal, size)
            )
            row["noise_price"] = (1 - row["saving"]) * least * problem.groups / usual - 1
    except UnreachableError as refusal:
        return refusal
    return row


def _gap(row: dict[str, Any], problem: Problem) -> float:
    cost = row["asn_range"] if problem.cost == "range" else (row["asn_h0"] + row["asn_h1"]) / 2
    return float(cost / row.get("asn_floor", cost) - 1)
