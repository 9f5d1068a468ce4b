"""Follow a printed table with SciPy's t-tests, and nothing of seqlib. The benchmark uses it too."""

import numpy as np
from scipy import stats


def follow(table, samples, mu0, alternative, ratio=1):
    """For rows of data, in which NaN is a lost value: whether each rejects, and its last look."""

    def summaries(look, going):
        n = table.n[table.look == look].iloc[0]
        sizes = n, int(np.ceil(n * ratio))
        parts = [x[going, :size] for x, size in zip(samples, sizes, strict=False)]
        return [
            (np.nanmean(x, axis=1), np.nanstd(x, axis=1, ddof=1), np.isfinite(x).sum(axis=1))
            for x in parts
        ]

    return _follow(table, summaries, len(samples[0]), mu0, alternative)


def simulate(test, mean, sigmas, runs, seed=0, sizes=None, overruled=False):
    """Whether each of these normal studies rejects, and the observations that it takes in all.

    They are drawn as sums and sums of squares, so a large study costs no more than a small one.
    """
    rng = np.random.default_rng(seed)
    sizes = np.array(test.sizes if sizes is None else sizes)
    added = np.diff(sizes, axis=0, prepend=0)
    sums, squares = np.zeros((2, test.groups, runs))

    def summaries(look, going):
        found = []
        for g, (n, more) in enumerate(zip(sizes[look - 1], added[look - 1], strict=True)):
            if more:
                z = rng.standard_normal(len(going))
                sums[g, going] += z * more**0.5
                squares[g, going] += z**2 + 2 * rng.gamma((more - 1) / 2, size=len(going))
            sd = np.sqrt((squares[g, going] - sums[g, going] ** 2 / n) / (n - 1))
            found.append(([mean, 0][g] + sigmas[g] * sums[g, going] / n, sigmas[g] * sd, n))
        return found

    table = test.protocol()
    if overruled:
        table.loc[table.look < table.look.max(), "stop_p"] = np.inf
    rejects, stops = _follow(table, summaries, runs, test.mu0, test.alternative)
    return rejects, sizes.sum(axis=1)[stops - 1]


def _follow(table, summaries, runs, mu0, alternative):
    rejects, stops = np.zeros(runs, bool), np.zeros(runs, int)
    for look, rows in table.groupby("look"):
        going = np.flatnonzero(stops == 0)
        # Against a group that has no spread, Welch's test is the one-sample test.
        (mean, sd, n), other, *_ = *summaries(look, going), (0, 0, 2)
        p = stats.ttest_ind_from_stats(mean - mu0, sd, n, *other, False, alternative).pvalue
        se = np.sqrt(sd**2 / n + other[1] ** 2 / other[2])
        row = (rows.se_to.to_numpy() >= se[:, None]).argmax(axis=1)
        rejects[going] = p <= rows.reject_p.to_numpy()[row]
        stops[going[rejects[going] | (p >= rows.stop_p.to_numpy()[row])]] = look
    return rejects, stops
