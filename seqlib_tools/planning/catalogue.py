"""Which procedures a call of `plan` asks for."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from seqlib.core import UnreachableError, Vectors
from seqlib.procedures.procedure import Procedure
from seqlib.simulation.soundness import refuse_if_unsound

from ..design.optimal import optimal
from ..design.optimal_grid import schedule_of
from ..design.problem import PLAIN, Candidates, Problem
from ..design.tuning import Tuned, Tuner
from ..ttest.interface import check_plannable, planned
from .recipes import RECIPES, Recipe

Procedures: TypeAlias = str | Procedure | Sequence[str | Procedure] | Mapping[str, Procedure] | None


# The procedures that a solver designs and calibrates, with no search among candidates.
SOLVED: dict[str, Callable[[Tuner], Tuned]] = {
    "optimal": optimal,
    "optimal t": partial(planned, "optimal"),
    "O'Brien-Fleming": partial(planned, "O'Brien-Fleming"),
    "Pocock": partial(planned, "Pocock"),
}


def fixed_name(problem: Problem) -> str:
    return "fixed t" if problem.groups == 1 else "Welch"


def refusal_at_once(name: str, recipe: Recipe | None, problem: Problem) -> str:
    """The reason that a procedure can have no row, if that takes no simulation to see."""
    try:
        (recipe or (schedule_of if name == "optimal" else check_plannable))(problem)
    except UnreachableError as refusal:
        return f"{name}: {refusal}"
    return ""


def chosen_recipes(procedures: Procedures, problem: Problem) -> dict[str, Recipe | None]:
    """Each row's recipe, or None for a solver's, from `plan`'s argument `procedures`."""
    offered = [*RECIPES, *SOLVED]
    if (
        isinstance(procedures, dict)
        and procedures
        and all(isinstance(t, Procedure) for t in procedures.values())
    ):
        return {str(name): partial(_as_given, test) for name, test in procedures.items()}
    if procedures is None:
        unasked = {"Welch", "Chapman"} if problem.groups == 1 else {"fixed t", "curtailed t"}
        unasked |= {"Bartroff", "optimal t", "O'Brien-Fleming", "Pocock"}
        # It takes about as long to solve as all the others, so the plainest call leaves it out.
        if problem.effort == PLAIN and problem.cost == "guess":
            unasked.add("optimal")
        return {name: RECIPES.get(name) for name in offered if name not in unasked}
    known = {name.lower(): name for name in offered} | {"fixed t": fixed_name(problem)}
    chosen: dict[str, Recipe | None] = {}
    for each in (procedures or [None]) if isinstance(procedures, list | tuple) else [procedures]:
        if isinstance(each, Procedure):
            name = type(each).__name__
            twins = sum(other.split(" ")[0] == name for other in chosen)
            chosen[f"{name} {twins + 1}" if twins else name] = partial(_as_given, each)
        elif isinstance(each, str) and each.lower() in known:
            chosen[known[each.lower()]] = RECIPES.get(known[each.lower()])
        else:
            raise ValueError(
                f"procedures must be tests, or names from {offered}; got "
                f"procedures={procedures!r:.200}."
            )
    return chosen


def _as_given(test: Procedure, problem: Problem) -> Candidates:
    null, mu1, side, *_ = test.tested_hypotheses
    is_alike = null == problem.mu0 and mu1 in (None, problem.mu1)
    sides = {problem.reduced().side["alternative"], problem.side["alternative"]}
    if isinstance(test.sampled_groups, Vectors) or not is_alike or side not in sides:
        raise ValueError(
            f"procedures holds {test!r:.200}, which does not test mu0={problem.mu0!r} against "
            f"mu1={problem.mu1!r}; give it fields mu0 and mu1 with those values."
        )
    if np.max(test.first_look) > problem.schedule.last:
        raise UnreachableError(f"its first look, at {test.first_look}, is beyond max_n.")
    refuse_if_unsound(test, problem.hardest_populations(test))
    return Candidates(test)
