"""One study, from its plan to its report."""

from .study import plan_study, run_study

__all__ = ["plan_study", "run_study"]
