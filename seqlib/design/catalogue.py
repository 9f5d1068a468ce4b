"""Which procedures a call of `plan` asks for."""

from functools import partial
from typing import Any

from ..core import UnreachableError, Vectors
from ..procedures.procedure import Procedure
from .problem import FIRST_RELEASE, Candidates, Problem
from .recipes import RECIPES, Recipe


def fixed_name(problem: Problem) -> str:
    return "fixed t" if problem.groups == 1 else "Welch"


def chosen_recipes(procedures: Any, problem: Problem) -> dict[str, Recipe]:
    """The recipe for each row, from `plan`'s argument: None, names, or procedures of any kind."""
    if (
        isinstance(procedures, dict)
        and procedures
        and all(isinstance(t, Procedure) for t in procedures.values())
    ):
        return {str(name): partial(_as_given, test) for name, test in procedures.items()}
    if procedures is None:
        unasked = {"Welch", "Chapman"} if problem.groups == 1 else {"fixed t", "curtailed t"}
        unasked.add("Bartroff")
        # People plan again as their data come in, so the first release's nine rows stay.
        if problem.effort == FIRST_RELEASE and problem.cost == "guess":
            unasked.add("optimal")
        return {name: recipe for name, recipe in RECIPES.items() if name not in unasked}
    known = {name.lower(): name for name in RECIPES} | {"fixed t": fixed_name(problem)}
    chosen: dict[str, Recipe] = {}
    for each in (procedures or [None]) if isinstance(procedures, list | tuple) else [procedures]:
        if isinstance(each, Procedure):
            name = type(each).__name__
            twins = sum(other.split(" ")[0] == name for other in chosen)
            chosen[f"{name} {twins + 1}" if twins else name] = partial(_as_given, each)
        elif isinstance(each, str) and each.lower() in known:
            chosen[known[each.lower()]] = RECIPES[known[each.lower()]]
        else:
            raise ValueError(
                f"procedures must be tests, or names from {list(RECIPES)}; got "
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
    if test.first_look > (problem.max_n or test.first_look):
        raise UnreachableError(f"its first look, at {test.first_look}, is beyond max_n.")
    return Candidates(test)
