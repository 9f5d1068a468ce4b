"""Put the name of each labelled series on its figure: at a curve's end, or else in a legend."""

import math
import textwrap
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, offset_copy
from scipy.optimize import isotonic_regression

from .printing import LETTER_WIDTH, panels_of

# The most of a panel's width that the names at the curves' ends may take.
NAMES_SHARE = 0.7
# The sample of a series in a legend, with the spaces around it, in letters.
HANDLE_LETTERS = 8
FEWEST_LETTERS = 16


class End(NamedTuple):
    """Where a curve's name begins, as a fraction of its panel."""

    x: float
    y: float
    line: Line2D


def name_series(figure: Figure) -> None:
    lines_below: dict[float, int] = {}  # for each row of panels
    for panel in panels_of(figure):
        host = panel[0]
        for twin in panel[1:]:
            _set_apart(twin, host)
        for legend in _legends_of(panel):
            _wrap(legend, _letters_across(host))
        if not (series := _unnamed(panel)):
            continue
        if not panel[1:] and (columns := _ends(host, [handle for handle, _ in series])):
            for column in columns:
                _name_ends(host, column)
        else:
            row = round(host.get_position().y0, 2)
            lines = _legend_below(host, {name: handle for handle, name in series})
            lines_below[row] = max(lines_below.get(row, 0), lines)
    added = round(sum(lines_below.values()) * line_height() / 72, 2)
    figure.set_figheight(figure.get_figheight() + added)


def line_height() -> float:
    """Of a curve's name, in points."""
    return _type_size() + 2


def _unnamed(panel: list[Axes]) -> list[tuple[Any, str]]:
    """The series that no legend has. An entry that is nobody's label is one in other words."""
    host, own = panel[0], _legends_of(panel)
    if any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(own, 2)):
        while own:
            own.pop().remove()
    legends = {*own, *host.figure.legends, *host.figure.figure.legends}
    entries = {_words(text.get_text()) for each in legends for text in each.get_texts()}
    labels = {_words(x) for ax in host.figure.axes for x in ax.get_legend_handles_labels()[1]}
    named = entries | {_words(text.get_text()) for text in host.texts}  # as a pie has them
    series = [
        (handle, f"{name} (right axis)" if panel[1:] and _is_right(ax) else name)
        for ax in [*host.findobj(Axes), *panel[1:]]  # with its insets
        for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
        if _words(name) not in named
    ]
    return series if len({name for _, name in series}) > len(entries - labels) else []


def _legends_of(panel: list[Axes]) -> list[Legend]:
    return [legend for ax in panel for legend in ax.findobj(Legend)]


def _words(text: str) -> str:
    """The same whether or not it is wrapped."""
    return "".join(text.split())


def _ends(ax: Axes, series: list[Any]) -> list[list[End]]:
    """The columns of names, each from the bottom up; none if they would not tell the series."""
    ends = []
    for line in series:
        if not isinstance(line, Line2D) or line.axes is not ax or ax.name != "rectilinear":
            return []
        points = (line.get_transform() - ax.transAxes).transform(line.get_xydata())
        seen = points[(np.abs(points - 0.5) <= 0.501).all(axis=1)]
        if not len(seen) or len(str(line.get_label())) > NAMES_SHARE * _letters_across(ax):
            return []
        if line.get_linestyle() == "None" and (np.diff(seen[:, 0]) < 0).any():
            return []  # a cloud of points has no end
        x, y = seen[seen[:, 0].argmax()]
        ends.append(End(1.01 if x > 0.9 else x + 0.03, y, line))
        if _is_crossed(ax, ends[-1]):
            return []
    ends.sort(key=lambda end: end.x)
    # Names that start at about the same place across form a column, and must not overlap.
    breaks = [i for i in range(1, len(ends)) if ends[i].x - ends[i - 1].x > 0.2]
    columns = [ends[start:stop] for start, stop in pairwise([0, *breaks, len(ends)])]
    if any(len(each) * _gap(ax) > 1 or _are_confused(each) for each in columns):
        return []
    return [sorted(each, key=lambda end: end.y) for each in columns]


def _is_crossed(ax: Axes, end: End) -> bool:
    """Whether another curve runs through a name within the panel."""
    width = len(str(end.line.get_label())) / _letters_across(ax)
    name = Bbox.from_extents(
        end.x, end.y - _gap(ax) / 3, min(end.x + width, 1), end.y + _gap(ax) / 3
    )
    paths = (x.get_path().transformed(x.get_transform() - ax.transAxes) for x in ax.lines)
    return end.x < 1 and any(each.intersects_bbox(name, filled=False) for each in paths)


def _are_confused(column: list[End]) -> bool:
    """Whether two curves of one colour end together."""
    return any(
        abs(a.y - b.y) < 0.01 and same_color(a.line.get_color(), b.line.get_color())
        for a, b in combinations(column, 2)
    )


def _name_ends(ax: Axes, column: list[End]) -> None:
    spacing = _gap(ax) * np.arange(len(column))
    lowest = isotonic_regression(np.array([end.y for end in column]) - spacing).x
    x = max(end.x for end in column)
    place: Any = {"va": "center", "size": _type_size(), "transform": ax.transAxes}
    for y, end in zip(lowest.clip(0.03, 1 - spacing[-1]) + spacing, column, strict=True):
        ax.text(x, y, str(end.line.get_label()), color=end.line.get_color(), **place)


def _legend_below(ax: Axes, series: dict[str, Any]) -> int:
    """There it hides no data, and takes none of the panel's width. This returns its lines."""
    letters = _letters_across(ax)
    columns = max(letters // (max(map(len, series)) + HANDLE_LETTERS), 1)
    drop = round((ax.bbox.y0 - (ax.get_tightbbox() or ax.bbox).y0) * 72 / ax.figure.dpi)
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-drop, units="points")
    place: Any = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": below}
    legend = Legend(ax, series.values(), series, ncols=columns, **place)
    _wrap(legend, letters)
    ax.add_artist(legend).set_clip_on(False)
    return math.ceil(sum(x.get_text().count("\n") + 1 for x in legend.get_texts()) / columns)


def _wrap(legend: Legend, letters: int) -> None:
    width = max(letters - HANDLE_LETTERS, FEWEST_LETTERS)
    for text in legend.get_texts():
        if not {"$", "\n"} & {*text.get_text()}:
            text.set_text(textwrap.fill(text.get_text(), width, break_on_hyphens=False))


def _set_apart(twin: Axes, host: Axes) -> None:
    """A twin starts the cycle of colours anew. Let it go on from where its host stopped."""
    twin.spines["right" if _is_right(twin) else "top"].set_visible(True)
    cycle = [style for style in mpl.rcParams["axes.prop_cycle"] if "color" in style]
    ours, theirs = (_by_colour(ax, cycle) for ax in (twin, host))
    free = [place for place in range(len(cycle)) if place not in ours | theirs]
    for place, other in zip(sorted(ours.keys() & theirs), free, strict=False):
        names = {str(each.get_label()) for each in ours[place] + twin.containers}
        if names & {each.get_label() for each in theirs[place] if each.get_label()[:1] != "_"}:
            continue  # one procedure, on both axes
        for legend in twin.figure.findobj(Legend):
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=False):
                if text.get_text() in names and _has_colour(handle, cycle[place]):
                    ours[place].append(handle)
        for artist in ours[place]:
            artist.set_color(cycle[other]["color"])
            if isinstance(artist, Line2D) and artist.get_linestyle() == "-":
                artist.set_linestyle(cycle[other].get("linestyle", "-"))


def _by_colour(ax: Axes, cycle: list[dict[str, Any]]) -> dict[int, list[Any]]:
    drawn = [*ax.lines, *ax.collections, *ax.patches]
    found = {i: [x for x in drawn if _has_colour(x, style)] for i, style in enumerate(cycle)}
    return {place: artists for place, artists in found.items() if artists}


def _has_colour(artist: Artist | None, style: dict[str, Any]) -> bool:
    colours: list[Any] = []
    if isinstance(artist, Line2D):
        colours = [artist.get_color()]
    elif isinstance(artist, Patch | Collection):
        colours = [artist.get_facecolor(), artist.get_edgecolor()]
    wanted = mpl.colors.to_rgb(style["color"])
    found = (mpl.colors.to_rgba_array(each)[:, :3] for each in colours)
    return any(len(each) and np.allclose(each, wanted) for each in found)


def _is_right(ax: Axes) -> bool:
    return str(ax.yaxis.get_label_position()) == "right"


def _type_size() -> float:
    return FontProperties(size=mpl.rcParams["legend.fontsize"]).get_size_in_points()


def _gap(ax: Axes) -> float:
    """The height of a name, as a fraction of its panel."""
    return float(line_height() / (ax.bbox.height * 72 / ax.figure.dpi))


def _letters_across(ax: Axes) -> int:
    return round(ax.bbox.width * 72 / ax.figure.dpi / (LETTER_WIDTH * _type_size()))
