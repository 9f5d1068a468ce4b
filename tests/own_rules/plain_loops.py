"""The rules of rules.py as loops over single numbers. They share no code with the package.

Each takes an iterator for each group, and yields (sizes, statistic, verdict) at every look.
"""

import math
from itertools import count, islice
from statistics import NormalDist, fmean


def variance(x):
    centre = fmean(x)
    return 0.0 if min(x) == max(x) else sum((each - centre) ** 2 for each in x) / (len(x) - 1)


def verdict(reject, accept):
    return "reject" if reject else "accept" if accept else None


def growing(source, first):
    x = list(islice(source, first - 1))
    for each in source:
        x.append(each)
        yield x


def twice(source):
    last = 0
    for x in growing(source, 10):
        if variance(x):
            z = 0.5 * len(x) * (fmean(x) - 0.25) / variance(x)
            yield len(x), z, verdict(last >= 2.5 and z >= 2.5, last <= -2.5 and z <= -2.5)
            last = z


def cusum(source):
    up = down = 0
    is_first = True
    for x in growing(source, 3):
        if variance(x):
            step = 0 if is_first else (x[-1] - 0.25) / math.sqrt(variance(x))
            up = max(0, up + step)
            down = max(0, down - step)
            is_first = False
            yield len(x), up - down, verdict(up >= 5, down >= 5)


def betting(source):
    wealth = 1
    for x in growing(source, 1):
        if len(x) > 1:
            stake = min(max(fmean(x[:-1]), 0), 0.8)
            wealth *= 1 + stake * math.tanh(x[-1])
        if variance(x):
            yield len(x), math.log(wealth), verdict(wealth >= 10, len(x) >= 60)


def window(source):
    means = []
    for x in growing(source, 12):
        means.append(fmean(x))
        latest = ([0.25] * 2 + means)[-3:]
        lead = (fmean(latest) - 0.25) * len(x)
        yield len(x), lead, verdict(lead >= 5, lead <= -5)


def combination(source):
    scores = []
    total = 0
    size = 12
    for stage in count(1):
        x = list(islice(source, size))
        total += size
        scores.append(fmean(x) * math.sqrt(size / (variance(x) + 0.1)))
        z = sum(scores) / math.sqrt(stage)
        yield total, z, verdict(z >= 2.1, z <= 0 or stage == 3)
        size = 10 if NormalDist().cdf(z) > 0.9 else 25


def welch_sprt(x, y):
    return 0.5 * (fmean(x) - fmean(y) - 0.25) / (variance(x) / len(x) + variance(y) / len(y))


def two_groups(first, more):
    def loop(xs, ys):
        x, y = list(islice(xs, first[0])), list(islice(ys, first[1]))
        while True:
            z = welch_sprt(x, y)
            yield (len(x), len(y)), z, verdict(z >= 2, z <= -2)
            sizes = more(x, y)
            x += islice(xs, sizes[0])
            y += islice(ys, sizes[1])

    return loop


def two_groups_twice(xs, ys):
    last = 0
    for x, y in zip(growing(xs, 10), growing(ys, 10), strict=True):
        z = welch_sprt(x, y)
        yield (len(x), len(y)), z, verdict(min(last, z) >= 2, max(last, z) <= -2)
        last = z


def neyman(x, y):
    return (6, 0) if variance(x) / len(x) ** 2 > 1.01 * variance(y) / len(y) ** 2 else (0, 6)


def by_variance(x, y):
    return (5 + math.ceil(3.01 * variance(x[:10])),) * 2


LOOPS = {
    "twice": twice,
    "CUSUM": cusum,
    "betting": betting,
    "window": window,
    "combination": combination,
    "equal groups": two_groups((10, 10), lambda x, y: (1, 1)),
    "unequal start": two_groups((8, 16), lambda x, y: (1, 1)),
    "one to two": two_groups((8, 16), lambda x, y: (2, 4)),
    "Neyman": two_groups((10, 10), neyman),
    "one size a run": two_groups((10, 10), by_variance),
    "two groups twice": two_groups_twice,
}


def looks(name, *groups):
    """Every look, up to the one that decides."""
    found = []
    for look in LOOPS[name](*map(iter, groups)):
        found.append(look)
        if look[2]:
            return found
    raise AssertionError("the data ran out")
