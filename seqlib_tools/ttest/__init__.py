"""The group-sequential t-test: its design, its rule, its simulator and its estimates."""

from typing import TYPE_CHECKING

from ..lazy import exports

# Running a saved test needs none of the optimiser, which these would load.
_HOMES = {"design_ttest": ".interface", "fixed_size": ".request", "planned": ".interface"}
if not TYPE_CHECKING:
    __getattr__ = exports(__name__, _HOMES)
