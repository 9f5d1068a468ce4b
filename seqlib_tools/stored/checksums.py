"""Whether a stored design or log still has the content that its checksum was made of.

Today's checksum does not tell 2.0 from 2, since tools such as jq rewrite the one as the other. That
of the earlier releases did, so in their files the whole numbers under each key are tried both ways.
"""

import json
from itertools import islice, product
from string import Template
from typing import Any

from seqlib.core.files import checksum, digest

COUNTS = {"version", "groups", "sizes", "batch", "stages", "max_n", "seed", "n", "first_stage"}
MOST_TRIES = 2**12


def is_intact(stored: dict[str, Any]) -> bool:
    content = dict(stored)
    stated = content.pop("checksum", None)
    if stated in (checksum(content), digest(json.dumps(content, sort_keys=True))):
        return True
    if "seqlib" in content:  # it records its release, so it has today's checksum
        return False
    places: dict[str, str] = {}
    text = Template(_with_blanks(content, "", places))
    for points in islice(product([".0", ""], repeat=len(places)), MOST_TRIES):
        if stated == digest(text.substitute(dict(zip(places.values(), points, strict=True)))):
            return True
    return False


def _with_blanks(value: Any, place: str, places: dict[str, str]) -> str:
    """JSON with a blank after each whole number. `places` gains the name of each blank."""
    if isinstance(value, dict):
        items = []
        for key, x in sorted(value.items()):
            inner = _text(x) if key in COUNTS else _with_blanks(x, f"{place}/{key}", places)
            items.append(f"{_text(key)}: {inner}")
        return f"{{{', '.join(items)}}}"
    if isinstance(value, list):
        # A list with text in it is a record, whose items are of different kinds.
        is_record = any(isinstance(each, str) for each in value)
        items = [
            _with_blanks(x, f"{place}/{i}" if is_record else place, places)
            for i, x in enumerate(value)
        ]
        return f"[{', '.join(items)}]"
    if type(value) is int:
        return f"{value}${{{places.setdefault(place, f'blank{len(places)}')}}}"
    return _text(value)


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True).replace("$", "$$")
