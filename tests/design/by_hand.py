"""Follow a printed table with SciPy's t-tests, and nothing of seqlib. The benchmark uses it too."""

import numpy as np
from scipy import stats


def follow(table, samples, mu0, alternative, ratio=1):
    """For rows of data, in which NaN is a lost value: whether each rejects, and its last look."""
    rejects, stops = np.zeros(len(samples[0]), bool), np.zeros(len(samples[0]), int)
    for look, rows in table.groupby("look"):
        going, n = np.flatnonzero(stops == 0), rows.n.iloc[0]
        parts = [
            x[going, :size] for x, size in zip(samples, [n, int(np.ceil(n * ratio))], strict=False)
        ]
        (mean, sd, count), *other = [
            (np.nanmean(x, axis=1), np.nanstd(x, axis=1, ddof=1), np.isfinite(x).sum(axis=1))
            for x in parts
        ]
        if other:
            p = stats.ttest_ind_from_stats(
                mean - mu0, sd, count, *other[0], False, alternative
            ).pvalue
            se = np.sqrt(sd**2 / count + other[0][1] ** 2 / other[0][2])
        else:
            p, se = (
                stats.ttest_1samp(parts[0], mu0, axis=1, alternative=alternative).pvalue,
                sd / n**0.5,
            )
        row = rows.iloc[(rows.se_to.to_numpy() >= se[:, None]).argmax(axis=1)]
        rejects[going] = p <= row.reject_p.to_numpy()
        stops[going[rejects[going] | (p >= row.stop_p.to_numpy())]] = look
    return rejects, stops
