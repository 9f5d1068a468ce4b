"""What the pages share. Their prose is in `templates/`, where all that is filled in stays text."""

import base64
import html
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from seqlib.results.markup import Markup
from seqlib.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure

COLOURS = "#0072B2", "#D55E00"


def filled(template: str, **parts: Any) -> str:
    """One HTML file that needs no other."""
    return _environment().get_template(template).render(parts, version=__version__)


@cache
def _environment() -> "Environment":
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=_as_html,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _as_html(part: object) -> object:
    """Text is escaped as it is in the tables, so that a page spells each character one way."""
    return part if hasattr(part, "__html__") else Markup(html.escape(str(part)))


@contextmanager
def own_style() -> Iterator[None]:
    """Draw without the user's settings of Matplotlib, which could ask for LaTeX or a screen."""
    # Matplotlib cannot even be imported under a backend that it does not know.
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    import matplotlib.style  # only now, so that a usage error comes without it

    if backend is not None:
        os.environ["MPLBACKEND"] = backend
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    with matplotlib.style.context("default"):
        yield


def two_panels() -> tuple["Figure", Any]:
    """A user's words go in the caption, since the figure's font may lack their letters."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.6, 2.6), layout="constrained")
    for ax in (axes := figure.subplots(1, 2)):
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def image_source(figure: "Figure") -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=130)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
