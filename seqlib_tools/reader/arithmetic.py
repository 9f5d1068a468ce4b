"""Find totals, means and the like by their arithmetic, and so in any language.

A row that equals a statistic of the values above it has odds of being one: how often people add
that statistic, over the chance that an observation would match it. The odds of adjacent rows
multiply, with those of their `marks`. The likeliest block is refused whole if they reach `ODDS`.
"""

import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from .chance import ODDS, Values, last_place
from .marks import TAIL, Mark
from .rows import SAMPLE

# About how often each is the one that people add. These are our judgement, and add up to 1.
SHARES = {"mean": 0.4, "sum": 0.2, "sd": 0.1, "count": 0.06, "median": 0.05}
SHARES |= {"min": 0.04, "max": 0.04, "se": 0.04, "variance": 0.02}
SHARES |= dict.fromkeys(["Q1", "Q3", "range", "population sd", "cv"], 0.01)
# The odds of a row that equals no statistic that we know.
UNKNOWN = 0.1


class Entry(NamedTuple):
    """A value, with its place among the rows."""

    place: int
    x: float
    mark: Mark


class _Block(NamedTuple):
    """`odds` says whether there is a summary, and `rank` which block it is.

    That leaves out the mark of the block, and allows for statistics to come in company.
    """

    rank: float
    odds: float
    length: int


def summaries_in(samples: list[list[Entry]]) -> list[set[int]]:
    """For each sample, their places. Blocks of one length at the ends bear each other out."""
    found, tails = zip(*map(_scanned, samples), strict=True) if samples else ((), ())
    together = []
    for length in range(1, TAIL + 1):
        each = [own.get(length, _Block(UNKNOWN, UNKNOWN, length)) for own in tails]
        rank, odds = math.prod(x.rank for x in each), math.prod(x.odds for x in each)
        together.append(_Block(rank, odds, length))
    for places, own, entries in zip(found, tails, samples, strict=True):
        blocks = together if _is_summary(together) else list(own.values())
        if _is_summary(blocks) and (length := max(blocks).length) in own:
            places.update(entry.place for entry in entries[-(_odd_at_end(entries) or length) :])
    return list(found)


def _is_summary(blocks: list[_Block]) -> bool:
    return any(block.odds >= ODDS for block in blocks)


def _odd_at_end(entries: list[Entry]) -> int:
    """If the labels change once, near the end, they show where the block begins."""
    is_odd = [entry.mark.own > 1 for entry in entries]
    count = sum(is_odd)
    return count if 0 < count <= TAIL and all(is_odd[-count:]) else 0


def _scanned(entries: list[Entry]) -> tuple[set[int], dict[int, _Block]]:
    """The places of the summaries amid a sample; and by length, every block that could end it."""
    places = {entry.place for entry in entries if entry.mark.is_sure}
    # All the observations above, and perhaps those since the last summary.
    bases = [Values()]
    tails: dict[int, _Block] = {}
    i = 0
    while i < len(entries):
        blocks = sorted(_blocks_from(i, entries, bases))
        tails |= {block.length: block for block in blocks if i + block.length == len(entries)}
        if _is_summary(blocks) and (stop := i + blocks[-1].length) < len(entries):
            places.update(entry.place for entry in entries[i:stop])
            bases[1:] = [Values()]
            i = stop
        else:
            for base in bases:
                base.add(entries[i].x)
            i += 1
    return places, tails


def _blocks_from(start: int, entries: list[Entry], bases: list[Values]) -> list[_Block]:
    """Those that begin at an entry which is marked, or near the end, or a rare match."""
    _, x, mark = entries[start]
    is_near_end = start >= len(entries) - TAIL and len(bases[0].counts) > 1
    is_suspect = mark.of_block > 1 or mark.own > 1 or is_near_end
    return [
        block
        for base in bases
        if base.n > 1 and (is_suspect or _may_be_total(x, base))
        for block in _blocks(start, entries, base)
    ]


def _may_be_total(x: float, base: Values) -> bool:
    is_near = x == base.n or min(abs(x - base.mean), abs(x - base.mean * base.n)) <= base.unit
    return is_near and len(base.counts) > 2 and base.chance_of(x) < 0.01


def _blocks(start: int, entries: list[Entry], base: Values) -> Iterator[_Block]:
    unused = _statistics(base)
    odds = company = marked = 1.0
    matched = rare = 0
    own = entries[start].mark.own
    for length, (_, x, mark) in enumerate(entries[start : start + TAIL], 1):
        if min(own, mark.own) < 1 < max(own, mark.own):  # the labels say that a block ends here
            return
        name = min(unused, key=lambda name: abs(x - unused[name]), default="")
        if name and abs(x - unused[name]) <= 0.501 * last_place(x):
            del unused[name]
            odds *= SHARES[name] / base.chance_of(x) * mark.own
            company *= min(5, 0.4 / SHARES[name]) if matched else 1
            if SHARES[name] >= 0.1 or mark.of_block > ODDS:  # a rarer one needs its name
                marked = max(marked, mark.of_block)
            matched += 1
            rare += base.chance_of(x) < 0.01
        elif mark.is_sure or (matched and (rare > 1 or mark.own > 1 or base.distance(x) > 4)):
            odds *= UNKNOWN * mark.own
            company *= 5
        else:
            return
        if odds * company < 1e-3:
            return
        marked = math.inf if mark.is_sure else marked
        # There are many places amid the data, and few are used.
        placed = odds if start + length == len(entries) else odds / (3 * len(entries))
        yield _Block(placed * company, placed * marked, length)


def _statistics(base: Values) -> dict[str, float]:
    n, mean, sd = base.n, base.mean, base.sd
    found = {"mean": mean, "sum": mean * n, "sd": sd, "count": n, "min": base.low, "max": base.high}
    if n <= SAMPLE:
        quartiles = statistics.quantiles(base.all, method="inclusive")
        found |= {"median": quartiles[1], "Q1": quartiles[0], "Q3": quartiles[2]}
    return found | {
        "se": sd / n**0.5,
        "variance": sd * sd,
        "range": base.high - base.low,
        "population sd": sd * (1 - 1 / n) ** 0.5,
        "cv": 100 * sd / mean if mean else math.inf,
    }
