"""A figure is drawn at the size at which a journal prints it, and a screen shows it enlarged."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from .pictures import picture_hash

# In inches: the widths for one panel and for several.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 6.8
PAGE_HEIGHT = 9.0
# In points.
SMALLEST_TYPE = 7.0
# A figure that is narrowed keeps its shape, unless it would be lower than this.
LEAST_HEIGHT = 2.4
# Of a title, in ems. Measuring it would make a picture's size hang on the machine's fonts.
LETTER_WIDTH = 0.6
LINE_HEIGHT = 1.35
# A label that moves with its panel comes only part of the way in at each round.
LAYOUT_ROUNDS = 10
# The most of a figure's width and height that a legend may take. For a larger one, the page grows.
LEGEND_SHARES = (0.35, 0.5)


def width_for(panels: int) -> float:
    return COLUMN_WIDTH if panels == 1 else PAGE_WIDTH


def fit(figure: Figure) -> None:
    """Narrow a figure that no page would hold, and enlarge any type that is too small."""
    width, height = figure.get_size_inches()
    if width > PAGE_WIDTH:
        narrow = width_for(len(panels_of(figure)))
        lower = max(height * narrow / width, min(height, LEAST_HEIGHT))
        figure.set_size_inches(narrow, round(lower, 2))
    for text in figure.findobj(Text):
        text.set_fontsize(max(float(text.get_fontsize()), SMALLEST_TYPE))
    for *_, ax in panels_of(figure):
        titles = [x for x in ax.get_children() if isinstance(x, Text) and x not in ax.texts]
        for label in (ax.xaxis.label, ax.yaxis.label, *titles):
            label.set_wrap("$" not in label.get_text())  # wrapping would parse or cut a formula


def save(figure: Figure, stem: Path, description: str = "", title: str | None = None) -> bytes:
    """Write a PNG, and a PDF that names it by its hash, so that checking one checks both.

    The PDF is for a manuscript, which will give it a caption, and so has no title.
    """
    png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
    engine = figure.get_layout_engine()
    _make_room(figure, engine)
    width, height = figure.get_size_inches()
    if title:
        heading = figure.suptitle(title, x=0.01, ha="left", weight="bold", parse_math=False)
        em = float(heading.get_fontsize()) / 72
        lines = textwrap.wrap(title, round(width / (LETTER_WIDTH * em)))
        heading.set_text("\n".join(lines))
        figure.set_figheight(height + round(LINE_HEIGHT * em, 2) * len(lines))
    _settle(figure, engine)
    figure.savefig(png, bbox_inches=_page(figure), metadata={"Description": description})
    figure.set_figheight(height)
    for text in figure.texts:
        if text.get_text() == figure.get_suptitle():
            text.set(visible=False, in_layout=False)
    if len(figure.axes) == 1:
        figure.axes[0].set_title("")
    _settle(figure, engine)
    twin = picture_hash(png)
    about = {"CreationDate": None, "Keywords": twin, "Subject": description}
    figure.savefig(pdf, bbox_inches=_page(figure), metadata=about)
    return png.read_bytes()


def panels_of(figure: Figure) -> list[list[Axes]]:
    """Each panel's axes: one, or twins. A colour bar is no panel."""
    found: dict[object, list[Axes]] = {}
    for ax in figure.axes:
        if ax.get_label() != "<colorbar>":
            found.setdefault(ax.get_subplotspec() or ax.get_position().bounds, []).append(ax)
    return list(found.values())


def _make_room(figure: Figure, engine: LayoutEngine | None) -> None:
    """Narrow the figure by what stands beside it, so that the two keep a printable width."""
    for legend in [each for ax in figure.axes for each in ax.findobj(Legend)]:
        both = Bbox.union([legend.get_window_extent(), legend.parent.bbox])
        if any(np.subtract(both.size, legend.parent.bbox.size) / figure.bbox.size > LEGEND_SHARES):
            legend.set_in_layout(False)
    for _ in range(LAYOUT_ROUNDS):
        _settle(figure, engine)
        if _page(figure) is None:
            return
    page = _page(figure) or figure.bbox_inches
    width = figure.get_figwidth()
    beside = page.width - width
    is_slight = beside <= LEGEND_SHARES[0] * width
    left = width - beside if is_slight else min(width, PAGE_WIDTH - beside)
    if left < width / 2 or page.height > max(PAGE_HEIGHT, figure.get_figheight()):
        raise ValueError(
            f"With its legends and labels the figure takes {page.width:.1f} by {page.height:.1f} "
            "inches, which no page holds. Shorten them, or place them nearer to the panels."
        )
    figure.set_figwidth(round(left, 2))


def _page(figure: Figure) -> Bbox | None:
    """The figure with all that sticks out of it, to a tenth of an inch; None if nothing does."""
    legends = [each.get_window_extent() for each in figure.findobj(Legend) if each.get_visible()]
    inches = [each.transformed(figure.dpi_scale_trans.inverted()) for each in legends]
    own = figure.bbox_inches
    beyond = np.subtract(Bbox.union([own, figure.get_tightbbox(), *inches]).extents, own.extents)
    margins = np.where(abs(beyond) < 0.01, 0, np.sign(beyond) * np.ceil(10 * abs(beyond)) / 10)
    return Bbox.from_extents(*own.extents + margins) if margins.any() else None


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
