"""The picture of a result. Imported on first use, so that `import seqlib` spares matplotlib."""

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator


def plot_looks(looks: pd.DataFrame, title: str, name: str, decided: bool, ax: Axes | None) -> Axes:
    scale = rcParams["font.size"] / 10  # a figure for print has smaller type
    if ax is None:
        import matplotlib.pyplot as plt  # a study's report has its own axes, and is quicker without

        _, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set(xlabel="observations in both groups" if "n1" in looks else "observations", ylabel=name)
    ax.set_title(title, loc="left", parse_math=False)
    if looks.empty:
        ax.text(0.5, 0.5, "no look yet", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return ax
    sides = [
        side for side in ("lower", "upper") if side in looks and np.isfinite(looks[side]).any()
    ]
    for side in sides:
        drawn = looks[np.isfinite(looks[side])]
        dash_size = 20 * scale if len(drawn) == 1 else 0  # a line needs two points
        ax.plot(looks.n, looks[side], color="0.45", ls="--", marker="_", ms=dash_size)
        ax.annotate(
            f"{side} boundary" if len(sides) == 2 else "boundary",
            (drawn.n.iloc[-1], drawn[side].iloc[-1]),
            xytext=(12 * scale, 0),
            textcoords="offset points",
            va="bottom" if side == "upper" else "top",  # the two may meet
            color="0.35",
        )
    ax.plot(
        looks.n,
        looks.statistic,
        color="#0072B2",
        ls="-",
        marker="o" if len(looks) < 150 else "",
        ms=4 * scale,
    )
    if decided:
        last = looks.iloc[-1]
        ax.plot(last.n, last.statistic, "o", ms=10 * scale, mfc="none", mec="#D55E00")
    ax.margins(y=0.1)  # room for the name under the lower boundary
    start, end = looks.n.iloc[0], looks.n.iloc[-1]
    span = max(end - start, 3)
    ax.set_xlim(start - 0.06 * span, end + 0.3 * span)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return ax
