"""The vocabulary: observations, moments, groups, a schedule, a rule."""

from ..numerics.arrays import BoolArray, Flags, FloatArray, IntArray, Same, Seed, Values, floats
from .arguments import UnreachableError
from .groups import TWO, Groups, TwoGroups, Vectors, groups_of
from .history import Decision, History
from .messages import Message
from .moments import Moments, VectorMoments
from .rule import Hypotheses, Look, Promise, Rule
from .schedule import Schedule

__all__ = [
    "TWO",
    "BoolArray",
    "Decision",
    "Flags",
    "FloatArray",
    "Groups",
    "History",
    "Hypotheses",
    "IntArray",
    "Look",
    "Message",
    "Moments",
    "Promise",
    "Rule",
    "Same",
    "Schedule",
    "Seed",
    "TwoGroups",
    "UnreachableError",
    "Values",
    "VectorMoments",
    "Vectors",
    "floats",
    "groups_of",
]
