"""What the study's pages share. Their prose is in the HTML files beside this one."""

import base64
import io
from collections.abc import Iterable
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from ..results.markup import Markup, escape

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEMPLATES = Path(__file__).parent
COLOURS = "#0072B2", "#D55E00"


def filled(template: Path, title: str, **parts: Any) -> str:
    """One HTML file that needs no other. All that is not `Markup` stays text."""
    frame = Template((TEMPLATES / "frame.html").read_text("utf-8"))
    body = Template(template.read_text("utf-8"))
    safe = {
        name: part if isinstance(part, Markup) else escape(part) for name, part in parts.items()
    }
    heading = escape(title)
    return frame.substitute(
        title=heading.replace("<span>$</span>", "$"), heading=heading, body=body.substitute(safe)
    )


def paragraphs(texts: Iterable[str], kind: str = "") -> Markup:
    return Markup("".join(f'<p class="{kind}">{escape(text)}</p>\n' for text in texts))


def two_panels() -> tuple["Figure", Any]:
    from matplotlib.figure import Figure  # only now, so that a usage error comes without it

    figure = Figure(figsize=(8.6, 3.3), layout="constrained")
    for ax in (axes := figure.subplots(1, 2)):
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def image(picture: "Figure | bytes", description: str) -> Markup:
    if not isinstance(picture, bytes):
        picture.savefig(png := io.BytesIO(), format="png", dpi=130)
        picture = png.getvalue()
    data = base64.b64encode(picture).decode()
    return Markup(f'<img alt="{description}" src="data:image/png;base64,{data}">')
