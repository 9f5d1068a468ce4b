"""Copies of our notebooks from before 0.4.0 placed their legends and notes for a wider figure."""

from collections.abc import Mapping
from typing import Any

SIZES = {"column": 7, "page": 10, "inch": 1}
STYLE = {
    "axes.titlesize": 10.5,
    "figure.dpi": 100,
    "figure.figsize": (7, 3.7),
    "figure.labelsize": 10,
    "figure.titlesize": 11.5,
    "font.size": 10,
    "legend.fontsize": 9.5,
    "legend.handlelength": 2,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "savefig.dpi": 130,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
}


def is_older(namespace: Mapping[str, Any]) -> bool:
    """Of a notebook of ours. Such a copy is known by the parameter that it lacks."""
    return "In" in namespace and "output_folder" not in namespace
