"""The t-test in looks: from an experimenter's question to a table of p-values."""

from .interface import design_ttest, planned
from .request import fixed_size

__all__ = ["design_ttest", "fixed_size", "planned"]
