"""The procedures that `plan` offers. To add one, give it `candidates_for`, and list it here."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..core.arguments import UnreachableError
from ..core.problem import Candidates, Problem
from ..procedures.baker import BakerTest
from ..procedures.chapman import ChapmanTest
from ..procedures.curtailed import CurtailedTTest
from ..procedures.fixed import FixedTTest
from ..procedures.procedure import Procedure
from ..procedures.profile import ProfileSPRT, ShapedSPRT
from ..procedures.schwarz import SchwarzTest
from ..procedures.sequential_t import SequentialTTest
from ..procedures.stein import SteinTest
from ..procedures.three_stage import ThreeStageTest
from ..procedures.welch import WelchTest
from .optimal import optimal_candidates

Recipe = Callable[[Problem], Candidates]

RECIPES: dict[str, Recipe] = {
    "fixed t": FixedTTest.candidates_for,
    "Welch": WelchTest.candidates_for,
    "curtailed t": CurtailedTTest.candidates_for,
    "Stein": SteinTest.candidates_for,
    "Chapman": ChapmanTest.candidates_for,
    "three-stage": ThreeStageTest.candidates_for,
    "Bartroff": ThreeStageTest.candidates_as_printed,
    "Schwarz": SchwarzTest.candidates_for,
    "Baker": BakerTest.candidates_for,
    "sequential t": SequentialTTest.candidates_for,
    "profile SPRT": ProfileSPRT.candidates_for,
    "shaped SPRT": ShapedSPRT.candidates_for,
    "optimal": optimal_candidates,
}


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
        # People plan again as their data come in, so a plain problem keeps its nine rows.
        if problem.is_plain and problem.cost == "guess":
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
    own = (test.null_value, getattr(test, "mu1", problem.mu1))
    sides = {problem.reduced().side["alternative"], problem.side["alternative"]}
    if test.vector_length or own != (problem.mu0, problem.mu1) or test.tested_side not in sides:
        raise ValueError(
            f"procedures holds {test!r:.200}, which does not test mu0={problem.mu0!r} against "
            f"mu1={problem.mu1!r}; give it fields mu0 and mu1 with those values."
        )
    if test.first_look > (problem.max_n or test.first_look):
        raise UnreachableError(f"its first look, at {test.first_look}, is beyond max_n.")
    return Candidates(test)
