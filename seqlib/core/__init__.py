"""The vocabulary: observations, moments, groups, a schedule, a rule."""

from .arguments import FloatArray, UnreachableError, Values
from .groups import TWO, Groups, TwoGroups, Vectors, groups_of
from .moments import Moments, VectorMoments
from .rule import Hypotheses, Look, Promise, Rule
from .schedule import Schedule
from .trail import Decision, Trail

__all__ = [
    "TWO",
    "Decision",
    "FloatArray",
    "Groups",
    "Hypotheses",
    "Look",
    "Moments",
    "Promise",
    "Rule",
    "Schedule",
    "Trail",
    "TwoGroups",
    "UnreachableError",
    "Values",
    "VectorMoments",
    "Vectors",
    "groups_of",
]
