"""One study, from its plan to its report."""

from .planning import plan_study
from .study import run_study

__all__ = ["plan_study", "run_study"]
