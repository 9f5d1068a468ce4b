"""Tell PNG files by what they show, since systems compress the same pixels into other bytes."""

import base64
import hashlib
from pathlib import Path

from PIL import Image


def picture_hash(png: Path) -> str:
    """The hash of a figure's pixels and its description; empty if the file cannot be read."""
    try:
        with Image.open(png) as image:
            about = ascii((image.size, image.info.get("Description")))
            return hashlib.sha256(about.encode() + image.tobytes()).hexdigest()
    except (OSError, SyntaxError, ValueError):
        return ""


def keep_unchanged(stage: Path, folder: Path) -> None:
    """Give each new figure the bytes that it has under `folder`, if it is the same picture."""
    pages = list(stage.glob("notebooks/*"))
    for png in stage.glob("figures/*.png"):
        earlier = folder / "figures" / png.name
        if picture_hash(png) != picture_hash(earlier):
            continue
        new, old = png.read_bytes(), earlier.read_bytes()
        if new == old:
            continue
        png.write_bytes(old)
        for page in pages:
            embedded = page.read_bytes().replace(base64.b64encode(new), base64.b64encode(old))
            page.write_bytes(embedded)
