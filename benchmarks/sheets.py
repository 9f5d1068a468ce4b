"""How often the reader refuses a clean sheet.

Usage: sheets.py [COUNT [SEED]]
"""

import itertools
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from seqlib_tools import read_observations

KINDS = ["0 decimals", "1 decimal", "2 decimals", "3 decimals", "ties", "Likert"]
LAYOUTS = ["bare", "headed", "ids", "names", "wide", "long"]
SYLLABLES = ["".join(each) for each in itertools.product("bdklmnrstv", "aeiou")]


def values(rng: np.random.Generator, kind: str, size: tuple[int, int]) -> tuple[np.ndarray, int]:
    """With their number of decimals."""
    if kind == "Likert":
        low, levels = rng.choice([0, 1, 1]), rng.choice([5, 7])
        return low + rng.choice(levels, size, p=rng.dirichlet([2] * levels)), 0
    mean, sd = rng.choice([0, 0.5, 5, 20, 120]), rng.choice([0.3, 1, 3, 15])
    noise = rng.normal(size=size) if rng.random() < 0.75 else rng.exponential(size=size) - 1
    if kind == "ties":  # a coarse scale, with a floor
        return np.round(2 * (mean + sd * np.maximum(noise, -0.7))) / 2, 1
    return np.round(mean + sd * noise, int(kind[0])) + 0, int(kind[0])


def sheet(rng: np.random.Generator, kind: str, layout: str, n: int) -> tuple[list[str], dict]:
    """Its lines, and the arguments that read it. Half drop a number's last zeros, as Excel does."""
    x, decimals = values(rng, kind, (n, 2))
    style = "g" if rng.random() < 0.5 else f".{decimals}f"
    a, b = ([f"{each:{style}}" for each in column] for column in x.T)
    names = ["".join(rng.choice(SYLLABLES, 3)).title() for _ in range(n)]
    columns, header, arguments = {
        "bare": ([a], None, {}),
        "headed": ([a], "x", {}),
        "ids": ([[f"m{i + 1}" for i in range(n)], a], "id,x", {}),
        "names": ([names, a], "name,x", {}),
        "wide": ([a, b], "x,y", {"columns": ["x", "y"]}),
        "long": ([rng.choice(["trt", "ctl"], n), a], "group,x", {"by": "group"}),
    }[layout]
    lines = [",".join(row) for row in zip(*columns, strict=True)]
    return [header, *lines] if header else lines, arguments


def refusal(path: Path, lines: list[str], arguments: dict) -> str:
    path.write_text("\n".join(lines) + "\n")
    try:
        read_observations(path, **arguments)
    except ValueError as error:
        return str(error)
    return ""


def main(count: int = 60_000, seed: int = 0) -> None:
    rng = np.random.default_rng(seed)
    tried, refused = Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(count):
            kind, layout = rng.choice(KINDS), rng.choice(LAYOUTS)
            n = round(4 * 125 ** rng.random())  # as many from 4 to 20 rows as from 100 to 500
            size = "4 to 9 rows" if n < 10 else "10 to 49 rows" if n < 50 else "50 to 500 rows"
            keys = ["all", kind, layout, size]
            tried.update(keys)
            if refusal(Path(folder, "a.csv"), *sheet(rng, kind, layout, n)):
                refused.update(keys)
    print(f"Clean sheets refused, in 1,000 (seed {seed})")
    for key in sorted(tried):
        rate = refused[key] / tried[key]
        error = (rate * (1 - rate) / tried[key]) ** 0.5
        print(f"{key:16} {1000 * rate:5.2f} ± {1000 * error:.2f} of {tried[key]}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
