"""A figure is drawn at the size at which a journal prints it, and a screen shows it enlarged."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from .pictures import picture_hash

# Widths in inches, and type in points.
COLUMN = 3.4
PAGE = 6.8
SMALLEST_TYPE = 7.0
TITLE_TYPE = 8.0
# A figure that is narrowed keeps its shape, unless it would be lower than this.
LEAST_HEIGHT = 2.4
# The pixels to a printed inch, as a notebook shows a figure and in its PNG file.
SCREEN_DPI = 160
PNG_DPI = 240
# Of a title. Measuring it would make a picture's size hang on the machine's fonts.
LETTERS_AN_INCH = 15
TITLE_LINE = 0.15


def fit(figure: Figure) -> None:
    """Narrow a figure that no page would hold, and enlarge any type that is too small."""
    width, height = figure.get_size_inches()
    if width > PAGE:
        narrow = COLUMN if len(_panels(figure)) == 1 else PAGE
        lower = max(height * narrow / width, min(height, LEAST_HEIGHT))
        figure.set_size_inches(narrow, round(lower, 2))
    for text in figure.findobj(Text):
        text.set_fontsize(max(float(text.get_fontsize()), SMALLEST_TYPE))
    for ax in _panels(figure):
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set_wrap(True)


def save(figure: Figure, stem: Path, description: str = "", title: str | None = None) -> bytes:
    """Write a PNG, and a PDF that names it by its hash, so that checking one checks both.

    The PDF is for a manuscript, which will give it a caption, and so has no title.
    """
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    width, height = figure.get_size_inches()
    if title:
        lines = textwrap.wrap(title, round(LETTERS_AN_INCH * width))
        style = {"ha": "left", "size": TITLE_TYPE, "weight": "bold", "parse_math": False}
        figure.suptitle("\n".join(lines), x=0.01, **style)
        figure.set_figheight(height + TITLE_LINE * len(lines))
    figure.savefig(png, dpi=PNG_DPI, metadata={"Description": description})
    figure.set_figheight(height)
    for text in figure.texts:
        if text.get_text() == figure.get_suptitle():
            text.set(visible=False, in_layout=False)
    if len(figure.axes) == 1:
        figure.axes[0].set_title("")
    _settle(figure)
    twin = picture_hash(png)
    figure.savefig(pdf, metadata={"CreationDate": None, "Keywords": twin, "Subject": description})
    return png.read_bytes()


def _panels(figure: Figure) -> list[Axes]:
    """Without colour bars, and with twinned axes as one."""
    drawn = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    return list({ax.get_subplotspec(): ax for ax in drawn}.values())


def _settle(figure: Figure) -> None:
    """Fix the layout. A PDF holds ten decimals, and the last would vary with the processor."""
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    figure.set_layout_engine("none")
    for ax in figure.axes:
        ax.set_position(tuple(np.round(ax.get_position(original=True).bounds, 6)))
        for text in ax.texts:
            x, y = (float(f"{value:.7g}") for value in text.get_unitless_position())
            text.set_position((x, y))
