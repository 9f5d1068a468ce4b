import multiprocessing
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seqlib import BakerTest, FixedTTest, Look, Moments, Procedure, SteinTest, simulate
from seqlib.core import progress_bar
from seqlib.simulation.draws import CommonDraws
from seqlib.simulation.step_runs import CHUNK
from seqlib.simulation.workers import executor_for, in_order

BAKER = BakerTest(mu0=0, mu1=1, first_stage=6)
STUDY = {"mu": [0, 0.5], "sigma": 1, "replications": CHUNK + 7, "seed": 3}


@dataclass(frozen=True, kw_only=True)
class FirstLargeMean(Procedure):
    """Looks at each observation up to 2, or in stages of 1 and 2, whose law is known."""

    first_look = 1
    variance_source = "known"

    def look(self, sample, first):
        return Look(sample.mean, sample.mean > 0, (sample.mean <= 0) & (sample.n == 2))


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=30), st.sampled_from([0, 1e9]))
def test_running_moments_match_numpy_beside_a_large_mean(values, shift):
    path = Moments.running(np.add(values, shift))
    expected = [np.var(values[:n]) * n for n in range(1, len(values) + 1)]
    np.testing.assert_allclose(path.ss, expected, rtol=1e-12, atol=1e-9)


def test_a_rule_with_a_known_answer():
    # P(X1 > 0) + P(X1 <= 0 < X1 + X2) = 1/2 + 1/8, by the symmetry of the plane.
    row = simulate(FirstLargeMean(), mu=0, sigma=3, seed=0).iloc[0]
    assert abs(row.reject - 0.625) < 4 * row.reject_se
    assert abs(row.asn - 1.5) < 4 * row.asn_se
    assert row.asn_se == pytest.approx(0.5 / 100_000**0.5, rel=0.01)
    assert (row.n_p90, row.n_max) == (2, 2)


def test_quantiles_match_the_exact_law():
    law = BAKER.sample_size_distribution(0.5, 1)
    row = simulate(BAKER, mu=0.5, sigma=1, seed=0, replications=200_000).iloc[0]
    for level, found in [(0.5, row.n_median), (0.9, row.n_p90)]:
        assert abs(found - law.n[law.cumulative >= level].iloc[0]) <= 1


def test_the_seed_decides_and_the_workers_do_not():
    alone = simulate(BAKER, **STUDY)
    pd.testing.assert_frame_equal(simulate(BAKER, **STUDY, workers=3), alone, check_exact=True)
    with ThreadPoolExecutor(2) as pool:
        assert simulate(BAKER, **STUDY, workers=pool).equals(alone)
    assert (simulate(BAKER, **STUDY | {"seed": 4}).asn != alone.asn).all()


def test_an_unseeded_run_reports_a_seed_that_repeats_it():
    first = simulate(BAKER, mu=0, sigma=1, replications=500, seed=np.random.default_rng())
    assert simulate(BAKER, mu=0, sigma=1, replications=500, seed=first.seed[0]).equals(first)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_result():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        spread = simulate(BAKER, **STUDY, workers=client.get_executor())
    assert spread.equals(simulate(BAKER, **STUDY))


def test_processes_that_cannot_import_a_rule_say_what_to_use(monkeypatch):
    kind = type("InNotebook", (BakerTest,), {"__module__": "__main__"})
    monkeypatch.setattr(sys.modules["__main__"], "InNotebook", kind, raising=False)
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.raises(BrokenExecutor, match="number of threads"):
        simulate(kind(mu0=0, mu1=1, first_stage=6), mu=0, sigma=1, workers=pool)


def test_memory_does_not_grow_with_replications():
    peaks = []
    for chunks in (2, 6):
        tracemalloc.start()
        simulate(BAKER, mu=0, sigma=1, replications=chunks * CHUNK, seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 4 * CHUNK  # under a byte a run


@pytest.mark.parametrize("noise", [stats.expon(5, 3), stats.Uniform(a=0, b=9), stats.t(5)])
def test_noise_is_standardised(noise):
    rng = np.random.default_rng(1)
    legacy = stats.uniform(0, 9) if isinstance(noise, stats.Uniform) else noise
    x = 0.3 + 2 * (legacy.rvs((40_000, 8), random_state=rng) - legacy.mean()) / legacy.std()
    expected = np.mean(stats.ttest_1samp(x, 0, axis=1, alternative="greater").pvalue < 0.05)
    row = simulate(FixedTTest(n=8), mu=0.3, sigma=2, noise=noise, replications=40_000, seed=0)
    assert abs(row.reject[0] - expected) < 4 * 2**0.5 * row.reject_se[0]


def test_runs_that_ties_leave_without_a_variance_are_counted():
    test = SteinTest(mu0=0, first_stage=3, z=0.2)
    row = simulate(test, mu=0, sigma=1, noise=stats.bernoulli(0.5), seed=0).iloc[0]
    assert row.undecided == pytest.approx(0.25, abs=0.006)  # three equal tosses; 4 se


def test_common_draws_do_not_depend_on_the_other_runs():
    all_runs = CommonDraws((1,)).values(np.arange(5000), 7, 3, ())
    np.testing.assert_array_equal(CommonDraws((1,)).values([4, 9], 8, 2, ()), all_runs[1:, [4, 9]])
    assert stats.kstest(all_runs.ravel(), "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 0}, "sigma=0"),
        ({"mu": np.nan}, "mu=nan"),
        ({"mu": [0, 1], "sigma": [1, 2, 3]}, "do not broadcast"),
        ({"replications": 1}, "replications=1"),
        ({"replications": 10**12}, "limit"),
        ({"seed": -1}, "seed=-1"),
        ({"workers": 0}, "workers=0"),
        ({"noise": stats.cauchy()}, "finite variance"),
        ({"noise": "t"}, "noise='t'"),
        ({"sigma": 1e6}, "limit"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(BAKER, **{"mu": 0, "sigma": 1} | options)


@pytest.mark.parametrize("quiet", ["", "1"])
def test_progress_shows_on_a_terminal_unless_silenced(monkeypatch, capsys, quiet):
    monkeypatch.setenv(progress_bar.QUIET, quiet)
    monkeypatch.setattr(progress_bar, "DELAY_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    simulate(BAKER, mu=0, sigma=1, replications=10)
    assert ("simulating" in capsys.readouterr().err) == (not quiet)


def test_work_in_threads_ends_when_it_is_abandoned():
    started, ended = threading.Event(), []

    def endless():
        started.set()
        try:
            while True:
                simulate(BakerTest(mu0=0, mu1=1, first_stage=5), mu=0, sigma=1, replications=100)
        except CancelledError:
            ended.append(True)

    def jobs():
        yield endless
        started.wait()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), executor_for(2) as pool:
        list(in_order(jobs(), pool))
    assert ended == [True]


def test_the_start_method_of_processes_is_left_open():
    code = (
        "import multiprocessing, seqlib; seqlib.simulate(seqlib.FixedTTest(n=3), mu=0, sigma=1); "
        "print(multiprocessing.get_start_method(allow_none=True))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "None"
