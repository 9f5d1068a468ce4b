"""A figure is drawn at the size at which a journal prints it, and a screen shows it enlarged."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine
from matplotlib.text import Text

from .pictures import picture_hash

# In inches: the widths for one panel and for several.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 6.8
# In points.
SMALLEST_TYPE = 7.0
# A figure that is narrowed keeps its shape, unless it would be lower than this.
LEAST_HEIGHT = 2.4
# Of a title, in ems. Measuring it would make a picture's size hang on the machine's fonts.
LETTER_WIDTH = 0.6
LINE_HEIGHT = 1.35


def width_for(panels: int) -> float:
    return COLUMN_WIDTH if panels == 1 else PAGE_WIDTH


def fit(figure: Figure) -> None:
    """Narrow a figure that no page would hold, and enlarge any type that is too small."""
    width, height = figure.get_size_inches()
    if width > PAGE_WIDTH:
        narrow = width_for(len(_panels(figure)))
        lower = max(height * narrow / width, min(height, LEAST_HEIGHT))
        figure.set_size_inches(narrow, round(lower, 2))
    for text in figure.findobj(Text):
        text.set_fontsize(max(float(text.get_fontsize()), SMALLEST_TYPE))
    for ax in _panels(figure):
        titles = [x for x in ax.get_children() if isinstance(x, Text) and x not in ax.texts]
        for label in (ax.xaxis.label, ax.yaxis.label, *titles):
            label.set_wrap("$" not in label.get_text())  # wrapping would parse or cut a formula


def save(figure: Figure, stem: Path, description: str = "", title: str | None = None) -> bytes:
    """Write a PNG, and a PDF that names it by its hash, so that checking one checks both.

    The PDF is for a manuscript, which will give it a caption, and so has no title.
    """
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    width, height = figure.get_size_inches()
    if title:
        heading = figure.suptitle(title, x=0.01, ha="left", weight="bold", parse_math=False)
        em = float(heading.get_fontsize()) / 72
        lines = textwrap.wrap(title, round(width / (LETTER_WIDTH * em)))
        heading.set_text("\n".join(lines))
        figure.set_figheight(height + round(LINE_HEIGHT * em, 2) * len(lines))
    engine = figure.get_layout_engine()
    _settle(figure, engine)
    figure.savefig(png, metadata={"Description": description})
    figure.set_figheight(height)
    for text in figure.texts:
        if text.get_text() == figure.get_suptitle():
            text.set(visible=False, in_layout=False)
    if len(figure.axes) == 1:
        figure.axes[0].set_title("")
    _settle(figure, engine)
    twin = picture_hash(png)
    figure.savefig(pdf, metadata={"CreationDate": None, "Keywords": twin, "Subject": description})
    return png.read_bytes()


def _panels(figure: Figure) -> list[Axes]:
    """Without colour bars, and with twinned axes as one."""
    drawn = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return list({ax.get_subplotspec(): ax for ax in drawn}.values())


def _settle(figure: Figure, engine: LayoutEngine | None) -> None:
    """Lay it out, and round the places, so that no pixel or decimal hangs on a last bit."""
    if engine is not None:
        engine.execute(figure)
    figure.set_layout_engine("none")
    for ax in figure.axes:
        is_laid_out = ax.get_in_layout()
        ax.set_position(tuple(np.round(ax.get_position(original=True).bounds, 6)))
        ax.set_in_layout(is_laid_out)
        for text in ax.texts:
            x, y = (float(f"{value:.7g}") for value in text.get_unitless_position())
            text.set_position((x, y))
