"""The table that `compare` returns, which can draw itself."""

from itertools import count, cycle
from typing import Any

import numpy as np
import pandas as pd

LABELS = {"reject": "chance of rejecting H₀", "asn": "average sample number"}


class Comparison(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame with a row for each procedure and point."""

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    @property
    def plot(self) -> "ComparisonPlot":
        """`plot()` draws the race. With any argument, and as `plot.bar()`, it is pandas's own."""
        return ComparisonPlot(self)


class ComparisonPlot(pd.plotting.PlotAccessor):  # type: ignore[misc]
    def __init__(self, table: Comparison) -> None:
        self.table = pd.DataFrame(table)
        super().__init__(self.table)

    def __call__(self, *given: Any, **options: Any) -> Any:
        """Draw the chance of rejecting and the ASN, and return the axes.

        They are drawn against the mean, in a row of panels for each σ; or for one mean, against σ.
        With any argument, this is pandas's own `plot`.
        """
        if given or options or not {"procedure", "mu", "sigma", *LABELS} <= set(self.table.columns):
            return super().__call__(*given, **options)
        return _draw(self.table)


def _draw(table: pd.DataFrame) -> Any:
    import matplotlib.pyplot as plt

    across = "mu" if table["mu"].nunique() > 1 or table["sigma"].nunique() == 1 else "sigma"
    rows = list(table.groupby("sigma" if across == "mu" else "mu", sort=False))
    scale = plt.rcParams["font.size"] / 10  # a figure for print has smaller type
    size = 10 * scale, (0.4 + 3.3 * len(rows)) * scale
    figure, axes = plt.subplots(len(rows), 2, figsize=size, layout="constrained", squeeze=False)
    styles = _styles(list(table["procedure"].unique()))
    for panels, (held, row) in zip(axes, rows, strict=True):
        for ax, (column, label) in zip(panels, LABELS.items(), strict=True):
            for name, own in row.groupby("procedure", sort=False):
                x, xlabel = _abscissa(own[across], across)
                order = np.argsort(x, kind="stable")
                marker = "o" if len(x) < 5 else ""
                ax.plot(x[order], own[column].to_numpy()[order], marker=marker, **styles[name])
            ax.set(xlabel=xlabel, ylabel=label, ylim=(0, None))
            ax.set_title(f"{'σ' if across == 'mu' else 'true mean'} = {_text(held)}")
    legend = axes[0, 1].legend(
        axes[0, 1].lines, [""] * len(axes[0, 1].lines), loc="upper left", bbox_to_anchor=(1, 1)
    )
    for text, line in zip(legend.get_texts(), axes[0, 1].lines, strict=True):
        text.set(text=line.get_label(), parse_math=False)
    # The one legend serves every panel, so a notebook need not label the other curves.
    for ax in figure.axes:
        for line in ax.lines if ax is not axes[0, 1] else []:
            line.set_label(f"_{line.get_label()}")
    return axes[0] if len(rows) == 1 else axes


def _styles(names: list[Any]) -> dict[Any, dict[str, Any]]:
    """Ours keep their colour and dash. The user's take colours that those leave free."""
    from ..compendium.figures import LINES, further_dash

    taken = [LINES[name][0] for name in names if name in LINES]
    every = dict.fromkeys(["#000000", *(colour for colour, _ in LINES.values())])
    colours = cycle([colour for colour in every if colour not in taken] or every)
    dashes = map(further_dash, count())
    styles = {}
    for name in names:
        colour, dash = LINES.get(name) or (next(colours), next(dashes))
        styles[name] = {"color": colour, "linestyle": dash, "label": str(name)}
    return styles


def _abscissa(values: pd.Series, name: str) -> tuple[Any, str]:
    points = np.array(values.tolist())
    if points.ndim == 1:
        return points, "true mean" if name == "mu" else "true σ"
    if name == "mu":
        return points[:, 0] - points[:, 1], "first mean minus second"
    return np.sqrt((points**2).mean(axis=1)), "root mean square of the groups' σ"


def _text(value: Any) -> str:
    return " and ".join(f"{each:g}" for each in np.ravel(value))
