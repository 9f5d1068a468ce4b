"""One look for every figure: a colour and a dash a procedure, and labels on the curves."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which stay apart under colour blindness, and two of Tol's.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, WINE, OLIVE = "#CC79A7", "#56B4E9", "#882255", "#999933"
LINES: dict[str, tuple[str, Any]] = {
    "fixed t": ("#555555", (0, (6, 2))),
    "curtailed t": (OLIVE, (0, (3, 1))),
    "Stein": (ORANGE, (0, (5, 1, 1, 1))),
    "three-stage": (GREEN, (0, (4, 1.5))),
    "Schwarz": (VERMILION, "-"),
    "Baker": (BLUE, (0, (8, 1.5))),
    "sequential t": (PINK, (0, (1.5, 1.5))),
    "profile SPRT": (SKY, (0, (4, 1, 1, 1, 1, 1))),
    "shaped SPRT": (WINE, (0, (2.5, 1))),
    "bound": ("#888888", (0, (1, 1))),
}


def use_style() -> None:
    plt.style.use("default")
    dashes = ["-", (0, (5, 1.5)), (0, (5, 1, 1, 1)), (0, (1.5, 1.2))] * 2
    colours = [BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, WINE, OLIVE]
    plt.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=colours, linestyle=dashes),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "axes.titlesize": 10.5,
            "figure.constrained_layout.use": True,
            "lines.linewidth": 1.8,
            "lines.markersize": 4,
            "pdf.fonttype": 42,
        }
    )


def line_style(procedure: str) -> dict[str, Any]:
    """The colour, dash and label of a procedure, for `plot`. One that is not ours is black."""
    colour, dash = LINES.get(procedure, ("black", "-"))
    return {"color": colour, "linestyle": dash, "label": procedure}


def panels(count: int = 1, height: float = 3.7, **shared: Any) -> Any:
    """One Axes, or a row of several, each given the settings of `Axes.set` in `shared`."""
    _, axes = plt.subplots(1, count, figsize=(7 if count == 1 else 10, height))
    for ax in np.ravel(axes):
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.set(**shared)
    return axes


def label_curves(ax: Axes) -> None:
    """Name each labelled line beside its right-hand end, moving names apart where they crowd."""
    ax.autoscale_view()
    ends = []
    for line in ax.get_lines():
        if not str(line.get_label()).startswith("_"):
            points = (line.get_transform() - ax.transAxes).transform(line.get_xydata())
            seen = points[(np.abs(points - 0.5) <= 0.501).all(axis=1)]
            if len(seen):
                ends.append((seen[seen[:, 0].argmax(), 1], line))
    ends.sort(key=lambda end: end[0])
    gap = 12.5 / (ax.bbox.height * 72 / ax.figure.dpi)
    spacing = gap * np.arange(len(ends))
    wanted = np.array([height for height, _ in ends]) - spacing
    # The mean of pushing upward and pushing downward keeps a crowd centred on its curves.
    placed = (np.maximum.accumulate(wanted) + np.minimum.accumulate(wanted[::-1])[::-1]) / 2
    for height, (_, line) in zip(
        placed.clip(0.02, 1 - gap * len(ends)) + spacing, ends, strict=True
    ):
        name, colour = str(line.get_label()), line.get_color()
        ax.text(1.01, height, name, color=colour, va="center", size=9.5, transform=ax.transAxes)
