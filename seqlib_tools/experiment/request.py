"""What `plan_study` is asked: the test that this gives, and whether a saved design agrees."""

import re
import warnings
from typing import Any

import numpy as np
from scipy import stats

from seqlib.core import arguments
from seqlib.procedures.procedure import Procedure

from ..design.plan_table import Plan
from ..planning.planning import LeftOutWarning, plan
from ..ttest.group_sequential import GroupSequentialTTest
from ..ttest.interface import design_ttest

T_TEST = "optimal t"
# What only `plan` can do, even for the t-test.
FOR_PLAN = {"batch": 1, "stages": None, "noise": None, "cost": None, "sigma_guess": None}


def planned(procedure: Any, count: int, asked: dict[str, Any]) -> tuple[Procedure, dict[str, str]]:
    """The test, and the figures of its row if it comes from `plan`."""
    if procedure is None:
        return design_ttest(**asked, groups=count), {}
    if not isinstance(procedure, str):
        raise ValueError(f"procedure={procedure!r:.80} is no name; give one, such as 'Stein'.")
    options = [name for name, usual in FOR_PLAN.items() if asked.get(name, usual) != usual]
    if procedure.lower() == T_TEST and not options:
        return _ttest(count, **{k: v for k, v in asked.items() if k not in FOR_PLAN}), {}
    if "looks" in asked:
        rival = options[0] if procedure.lower() == T_TEST else f"procedure={procedure!r}"
        raise ValueError(f"looks={asked['looks']!r} does not go with {rival}; leave one out.")
    asked = asked | {"noise": _distributions(asked.get("noise") or "")}
    with warnings.catch_warnings(action="ignore", category=LeftOutWarning):
        rows = plan(
            **asked, groups=count, procedures=None if procedure == "cheapest" else procedure
        )
    return rows.test[0], dict(Plan(rows).summary().reset_index().iloc[0])


def _ttest(
    count: int, alpha: float = 0.05, beta: Any = None, two_sided: bool = False, **others: Any
) -> Procedure:
    """`design_ttest`, with the arguments and defaults of `plan`."""
    power = 1 - arguments.error_rates(alpha, beta)[1]
    return design_ttest(alpha=alpha, power=power, two_sided=two_sided, groups=count, **others)


def check_agrees(
    path: Any, test: Procedure, recorded: dict[str, Any], asked: dict[str, Any]
) -> None:
    """Each argument must be as the design `recorded` it, or as its test shows."""
    shown = _shown_by(test)
    recorded = {"batch": getattr(test, "batch", 1)} | recorded
    for name, value in asked.items():
        known = [each[name] for each in (recorded, shown) if name in each]
        if any(_is_same(value, each) for each in known):
            continue
        fault = f"has {name}={known[0]!r}" if known else f"does not record {name}"
        raise ValueError(
            f"{name}={value!r} contradicts the design in {path}, which {fault}. Leave it out; or "
            "for another study, name another design."
        )


def _shown_by(test: Procedure) -> dict[str, Any]:
    null, mu1, side, alpha, _ = test.tested_hypotheses
    shown = {"mu0": null, "mu1": mu1, "two_sided": side == "two-sided", "alpha": alpha}
    shown["max_n"] = test.last_look
    if (promise := test.planned_for) is not None:
        shown |= {"mu1": promise.mu1, "alpha": promise.alpha, "beta": promise.beta}
        shown |= {"sigma": [promise.low, promise.high]}
    if isinstance(test, GroupSequentialTTest):
        shown |= {name: getattr(test, name) for name in ("sigma", "effect", "power", "binding")}
        shown |= {"beta": 1 - test.power, "looks": [size[0] for size in test.sizes]}
        shown |= {"procedure": T_TEST if test.method == "optimal" else test.method}
    return shown


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, str | None) or isinstance(second, str | None):
        return str(first).lower() == str(second).lower()
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=1e-12, atol=0)


def _distributions(text: Any) -> list[Any]:
    """SciPy distributions from their names and shapes, with nothing evaluated."""
    found = []
    try:
        for each in filter(None, re.split(r"[,;\s]+(?![^(]*\))", text)):
            name, _, shapes = each.removesuffix(")").partition("(")
            kind = getattr(stats, name, None)
            if not isinstance(kind, stats.rv_continuous | stats.rv_discrete):
                raise TypeError
            numbers = [float(shape) for shape in shapes.split(",") if shape]
            found.append(kind(*(int(x) if x.is_integer() else x for x in numbers)))
    except (TypeError, ValueError):
        raise ValueError(
            f"noise must name SciPy distributions, as in 'expon, t(5)'; got noise={text!r:.80}."
        ) from None
    return found
