"""One look for every figure: a colour and a dash a procedure, and panels at their printed size."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from scipy.optimize import isotonic_regression

from .typesetting import legends, printing
from .typesetting.printing import COLUMN_WIDTH, SMALLEST_TYPE, width_for

# Okabe and Ito's colours, which stay apart under colour blindness, and two of Tol's.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"
WINE = "#882255"
OLIVE = "#999933"
LINES: dict[str, tuple[str, Any]] = {
    "fixed t": ("#555555", (0, (6, 3.5))),
    "curtailed t": (OLIVE, (0, (2, 1, 2, 3))),
    "Stein": (ORANGE, (0, (5, 1, 1, 1))),
    "three-stage": (GREEN, (0, (4, 1.5))),
    "Schwarz": (VERMILION, "-"),
    "Baker": (BLUE, (0, (8, 1.5))),
    "sequential t": (PINK, (0, (1.5, 1.5))),
    "profile SPRT": (SKY, (0, (4, 1, 1, 1, 1, 1))),
    "shaped SPRT": (WINE, (0, (2.5, 1))),
    "Bartroff": (GREEN, (0, (1, 2.5))),
    "optimal": ("#332288", (0, (6, 1.5, 1.5, 1.5))),
    "optimal t": ("#117733", (0, (14, 1.2))),
    "O'Brien-Fleming": ("#AA4499", (0, (3.5, 2.5))),
    "Pocock": ("#44AA99", (0, (2, 1))),
    "three constants": (ORANGE, (0, (1, 1, 1, 3))),
    "information spending": (BLUE, (0, (3, 1.5, 1, 1.5))),
    "bound": ("#888888", (0, (1, 1))),
}
# For curves that are given no dash. Each differs from the others in grey too.
DASHES = [
    "-",
    (0, (5, 1.5)),
    (0, (5, 1, 1, 1)),
    (0, (1.2, 1.2)),
    (0, (11, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2.5, 2.5)),
    (0, (9, 1.2, 3, 1.2)),
]
FURTHER_DASHES = [
    (7, 1.5, 1, 1.5, 1, 1.5),
    (1, 1, 1, 1, 1, 4),
    (9, 1.2, 3, 1.2),
    (3, 1, 3, 1, 3, 4),
]
# The procedures of the user's that this run has drawn, in that order.
_OTHERS: list[str] = []
TYPE_SIZE = 7.5
# The inches in print for each unit of a panel's `height`.
HEIGHT_UNIT = 0.68


def use_style() -> None:
    """All is set anew, but for the type that the user has chosen."""
    fonts = plt.rcParams.find_all(r"^(font|mathtext)\.|^text\.(usetex|latex)")
    chosen = {name: value for name, value in fonts.items() if value != rcParamsDefault[name]}
    plt.style.use("default")
    _OTHERS.clear()
    colours = [BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, WINE, OLIVE]
    plt.rcParams.update(
        {
            "axes.labelpad": 3,
            "axes.linewidth": 0.6,
            "axes.prop_cycle": cycler(color=colours, linestyle=DASHES),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "axes.titlepad": 4,
            "axes.titlesize": TYPE_SIZE,
            "figure.constrained_layout.use": True,
            "figure.dpi": 160,  # as a notebook shows it
            "figure.figsize": (COLUMN_WIDTH, 2.5),
            "figure.labelsize": TYPE_SIZE,
            "figure.titlesize": 8,
            "font.size": TYPE_SIZE,
            "legend.borderaxespad": 0.3,
            "legend.columnspacing": 1.2,
            "legend.fontsize": SMALLEST_TYPE,
            "legend.frameon": False,
            "legend.handlelength": 3.2,  # long enough to show a dash
            "legend.handletextpad": 0.5,
            "legend.labelspacing": 0.3,
            "lines.linewidth": 1.2,
            "lines.markersize": 3,
            "patch.linewidth": 0.7,
            "pdf.fonttype": 42,
            "savefig.dpi": 240,
            "xtick.labelsize": SMALLEST_TYPE,
            "xtick.major.pad": 2,
            "xtick.major.size": 2.5,
            "xtick.major.width": 0.6,
            "ytick.labelsize": SMALLEST_TYPE,
            "ytick.major.pad": 2,
            "ytick.major.size": 2.5,
            "ytick.major.width": 0.6,
        }
    )
    plt.rcParams.update(chosen)


def line_style(procedure: str) -> dict[str, Any]:
    """The colour, dash and label of a procedure, for `plot`.

    One that is not ours is black, and has a dash of its own.

    Parameters
    ----------
    procedure
        Its name, as `plan` gives it.

    Returns
    -------
    dict

    Examples
    --------
    >>> from seqlib_tools.compendium import line_style
    >>> line_style("Schwarz")
    {'color': '#D55E00', 'linestyle': '-', 'label': 'Schwarz'}
    """
    if procedure in LINES:
        colour, dash = LINES[procedure]
    else:
        if procedure not in _OTHERS:
            _OTHERS.append(procedure)
        colour, dash = "black", further_dash(_OTHERS.index(procedure))
    return {"color": colour, "linestyle": dash, "label": procedure}


def further_dash(place: int) -> Any:
    """For the procedures that are not ours, in turn. When the patterns run out, they stretch."""
    rounds, pattern = divmod(place, len(FURTHER_DASHES))
    return 0, tuple((1 + rounds) * length for length in FURTHER_DASHES[pattern])


def panels(count: int = 1, height: float = 3.7, **shared: Any) -> Any:
    """Start a figure as it will be printed: 3.4 inches wide for one panel, and 6.8 for several.

    Parameters
    ----------
    count, height
        The number of panels, side by side; and about their height on a screen, in inches. In
        print it is 0.68 of that.
    **shared
        Settings of `Axes.set`, for every panel.

    Returns
    -------
    Axes, or an array of them if there are several

    Examples
    --------
    >>> from seqlib_tools.compendium import panels
    >>> left, right = panels(2, xlabel="true mean")
    >>> right.get_xlabel()
    'true mean'
    """
    _, axes = plt.subplots(1, count, figsize=_size(count, height))
    for ax in np.ravel(axes):
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.set(**shared)
    return axes


def small_multiples(
    runs: pd.DataFrame, x: str, y: str, *, xlabel: str, ylabel: str, **shared: Any
) -> Any:
    """A panel for each procedure of a `study`: its curve in colour, over the others in grey.

    Parameters
    ----------
    runs
        A table whose index names the procedures.
    x, y, xlabel, ylabel
        The columns to draw, and the labels of the two axes.
    **shared
        Settings of `Axes.set`, for every panel.

    Returns
    -------
    An array of Axes, one for each procedure

    Examples
    --------
    >>> import pandas as pd
    >>> from seqlib_tools.compendium import small_multiples
    >>> runs = pd.DataFrame({"mu": [0, 1], "asn": [9, 7]}, index=["Baker", "Baker"])
    >>> len(small_multiples(runs, "mu", "asn", xlabel="true mean", ylabel="ASN"))
    1
    """
    curves = dict(list(runs.groupby(level=0, sort=False)))
    rows = -(-len(curves) // 5)
    columns = -(-len(curves) // rows)
    size = _size(len(curves), 0.9 + 2.1 * rows)
    figure, grid = plt.subplots(
        rows, columns, figsize=size, sharex=True, sharey=True, squeeze=False
    )
    for ax, (name, own) in zip(grid.flat, curves.items(), strict=False):
        for other in curves.values():
            ax.plot(other[x], other[y], "-", color="0.85", lw=0.7)
        style = line_style(name) | {"label": "_", "linestyle": "-"}
        ax.plot(own[x], own[y], **style, lw=1.5)
        ax.set(**shared)
        ax.set_title(name)
    for ax in grid.flat[len(curves) :]:
        ax.set_visible(False)
    figure.supxlabel(xlabel)
    figure.supylabel(ylabel)
    return grid.flat[: len(curves)]


def label_points(ax: Axes, x: float, heights: Mapping[str, float]) -> None:
    """Mark each procedure at `x`, with its name and value beside it on a short leader.

    Parameters
    ----------
    ax, x
        The panel, and the place across it.
    heights
        Each procedure's value, by its name.

    Returns
    -------
    None

    Examples
    --------
    >>> from seqlib_tools.compendium import label_points, panels
    >>> label_points(panels(), 1, {"Stein": 47, "Baker": 30})
    """
    names = sorted(heights, key=heights.__getitem__)
    ax.plot([x] * len(names), [heights[name] for name in names], alpha=0)
    ax.autoscale_view()
    points = (
        ax.transData.transform([(x, heights[name]) for name in names])[:, 1] * 72 / ax.figure.dpi
    )
    spacing = legends.line_height() * np.arange(len(names))
    for name, shift in zip(
        names, isotonic_regression(points - spacing).x + spacing - points, strict=True
    ):
        colour = line_style(name)["color"]
        ax.plot(x, heights[name], "o", color=colour, ms=4)
        leader = {"arrowstyle": "-", "color": colour, "lw": 0.5, "relpos": (0, 0.5), "shrinkB": 3}
        # A true line: the default is a flat curve, whose pixels hang on a processor's last digit.
        leader["connectionstyle"] = "arc"
        place: Any = {"xytext": (9, shift), "textcoords": "offset points", "va": "center"}
        ax.annotate(
            f"{name}, {heights[name]:.0f}",
            (x, heights[name]),
            color=colour,
            size=plt.rcParams["legend.fontsize"],
            arrowprops=leader,
            **place,
        )


def take_current() -> Figure:
    """Close the current figure, so that a notebook does not show it by itself, and return it."""
    figure = plt.gcf()
    plt.close(figure)
    has_data = any(np.isfinite(ax.dataLim.extents).any() for ax in figure.axes)
    if not (has_data or figure.images or any(ax.texts or ax.tables for ax in figure.axes)):
        raise ValueError(
            "The current figure is blank, so no file was written. Draw some data and call "
            "chapter.figure in one cell, with no plt.show() between them."
        )
    return figure


def finish(figure: Figure) -> None:
    """Bring it to its printed size, and name its series."""
    printing.fit(figure)
    for ax in figure.axes:
        _plain_ticks(ax)
    legends.name_series(figure)


def _plain_ticks(ax: Axes) -> None:
    """Give logarithmic axes plain numbers."""
    ax.autoscale_view()
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_locator(), LogLocator):
            low, high = axis.get_view_interval()
            steps = (1, 2, 5) if high < 80 * low else (1,)
            is_narrow = axis is ax.yaxis and high < 9 * low
            axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if is_narrow else steps))
            axis.set_major_formatter("{x:,g}")
            axis.set_minor_locator(NullLocator())


def _size(count: int, height: float) -> tuple[float, float]:
    return width_for(count), round(height * HEIGHT_UNIT, 3)
