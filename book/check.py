"""Fail if the built book has a broken link, or loads anything from the network.

python book/check.py book/_build/html
"""

import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """A page's anchors, the addresses that it links to, and those that it loads."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors, self.links, self.loads = {""}, list[str](), list[str]()
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".css":
            self.loads = re.findall(r"""(?:url\(|@import\s+(?=["']))["']?([^"')]+)""", text)
        else:
            self.feed(text)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id":
                self.anchors.add(value or "")
            elif name in ("href", "src"):
                (self.links if tag == "a" else self.loads).append(value or "")


def faults(site: Path) -> list[str]:
    # The theme copies templates of its own into _static; no reader opens them.
    paths = [path for path in site.rglob("*.html") if "_static" not in path.parts]
    pages = {path.resolve(): Page(path) for path in [*paths, *site.rglob("*.css")]}
    found = [] if paths else [f"{site} has no pages"]
    for path, page in pages.items():
        for address in dict.fromkeys(page.links + page.loads):
            parts = urlsplit(address)
            if parts.netloc and address in page.loads:
                found.append(f"{path.name} loads {address} from the network")
            if parts.netloc or parts.scheme:
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            is_anchored = target not in pages or unquote(parts.fragment) in pages[target].anchors
            if not (target.is_file() and is_anchored):
                found.append(f"{path.name} has a broken link to {address}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
