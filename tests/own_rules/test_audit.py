"""A rule that mixes the entries of its arrays is refused, and a sound one never is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pytest
from scipy import optimize, stats

from seqlib import Look, Procedure, TwoSampleProcedure, simulate
from seqlib.simulation.populations import Population
from seqlib.simulation.soundness import refuse_if_unsound
from seqlib_tools import calibrate, compare, error_probabilities, plan
from seqlib_tools.compendium import coverage


def z_of(sample):
    return 0.5 * sample.n * (sample.mean - 0.25) / sample.variance


@dataclass(frozen=True)
class Made(Procedure):
    decide: Any
    mu0: float = 0
    mu1: float = 0.5
    boundaries: tuple[float, float] = (-2.5, 2.5)
    first_look = 10

    def look(self, sample, first):
        return self.decide(z_of(sample), sample)


def between(z):
    return Look.between(z, -2.5, 2.5)


def twice(z, last):
    return Look(z, np.minimum(z, last) >= 2.5, np.maximum(z, last) <= -2.5)


def shifted(z, sample):
    return twice(z, np.concatenate([0 * z[:1], z[:-1]]))


def spending(z, sample):
    """Only its sizes are mixed, so it is sound wherever all the entries have one size."""
    width = 2.5 + np.cumsum(np.atleast_1d(1 / sample.n), axis=0)
    return Look.between(z, -width, width)


UNSOUND = {
    "shifted": shifted,
    "rolled": lambda z, sample: twice(z, np.roll(z, 1)),
    "running maximum": lambda z, sample: Look(z, np.maximum.accumulate(z) >= 2.5, z <= -2.5),
    "cumulative sum": lambda z, sample: between(np.cumsum(z, axis=0)),
    "any": lambda z, sample: Look(z, (z >= 2.5).any(), (z <= -2.5).any()),
    "all": lambda z, sample: Look(z, (z >= 2.5).all(), (z <= -2.5).all()),
    "last entry": lambda z, sample: between(z[-1]),
    "pooled": lambda z, sample: between(z * sample.variance / sample.variance.mean()),
    "counted": lambda z, sample: Look(z, z >= 2.5, z <= -2.5 - len(z) / 10),
    "spending": spending,
    "two groups": lambda z, sample: between(sample.mean[..., 0] - sample.mean[..., 1]),
}
POINTS = [(0, 1), (0.25, 1), (0.5, 1), (0, 0.7), (0.5, 3), (0, 100)]


@pytest.mark.parametrize("name", UNSOUND)
def test_a_rule_that_mixes_its_entries_is_refused(name):
    # In runs of 100,000 values, these two change too few decisions to be noticed.
    for mu, sigma in POINTS[:-1] if name in ("pooled", "spending") else POINTS:
        with pytest.raises(ValueError, match=r"Made.look .* define remember\(sample, memory\)"):
            simulate(Made(UNSOUND[name]), mu, sigma, replications=2)


def test_points_at_which_all_runs_stop_at_once_do_not_use_up_the_audit():
    with pytest.raises(ValueError, match="define remember"):
        simulate(Made(UNSOUND["rolled"]), [-9, -8, -7, 0], 1)


DATA = np.random.default_rng(0).normal(size=200)
USES = {
    "simulate": lambda rule: simulate(rule, 0, 1),
    "characteristics": lambda rule: rule.characteristics(0, 1),
    "sizes": lambda rule: rule.sample_size_distribution(0, 1),
    "run": lambda rule: rule.run(DATA),
    "compare": lambda rule: compare({"mine": rule}, 0, 1),
    "calibrate": lambda rule: calibrate(rule, alpha=0.05, sigma=(1, 2)),
    "error_probabilities": lambda rule: error_probabilities(rule, sigma=1),
    "plan": lambda rule: plan(mu0=0, mu1=0.5, sigma=(1, 2), procedures=rule),
    "coverage": lambda rule: coverage(rule, 0, 1, replications=100, seed=0),
}


@pytest.mark.parametrize("use", USES)
def test_everything_that_runs_or_simulates_refuses_it(use):
    with pytest.raises(ValueError, match="define remember"):
        USES[use](Made(shifted))


class LargestStage(Made):
    def next_look(self, sample, first):
        return sample.n + np.ceil(10 * np.max(sample.variance))


class SharedMemory(Made):
    def remember(self, sample, memory):
        return z_of(sample).max()


class OnItself(Made):
    def look(self, sample, first):
        last = vars(self).get("last")
        vars(self)["last"] = z = z_of(sample)
        return twice(z, last if np.shape(last) == z.shape else 0 * z)


class Transposed(TwoSampleProcedure):
    first_look = 10

    def look(self, sample, first):
        return Look.between((sample.mean[:, 0] - sample.mean[:, 1]) * 30, -9, 9)


@pytest.mark.parametrize(
    ("rule", "mu", "message"),
    [
        (LargestStage(lambda z, sample: between(z)), 0, "LargestStage.next_look"),
        (SharedMemory(lambda z, sample: between(z)), 0, "SharedMemory.remember"),
        (OnItself(None), 0, "OnItself.look"),
        (Transposed(), (0, 0), r"Transposed.look.*\[\.\.\., 0\]"),
    ],
)
def test_each_method_is_audited(rule, mu, message):
    with pytest.raises(ValueError, match=message):
        simulate(rule, mu, 1)
    with pytest.raises(ValueError, match=message):
        rule.run(*[DATA] * np.size(mu))


class Capped(Procedure):
    first_look = 5
    last_look = 60

    def look(self, sample, first):
        t = sample.mean / np.sqrt(sample.variance / sample.n)
        return Look(t, *self.decide(t, sample.n))

    def decide(self, t, n):
        return t >= 2.5, n >= 60


class AnyN(Capped):
    def decide(self, t, n):
        return t >= 2.5, np.any(n >= 60) & (t < 2.5)


class MaxN(Capped):
    def decide(self, t, n):
        return t >= (2.5 if np.max(n) < 30 else 2.4), n >= 60


class MinN(Capped):
    def decide(self, t, n):
        return t >= 2 + 5 / np.min(n), n >= 60


class AnyNInStages(AnyN):
    def next_look(self, sample, first):
        return sample.n + np.ceil(10 * sample.variance)


class Counter(Capped):
    def decide(self, t, n):
        self.calls = getattr(self, "calls", 0) + 1
        return t >= 2 + 3 / self.calls, n >= 60


class ListOnTheClass(Capped):
    seen: ClassVar[list] = []

    def decide(self, t, n):
        self.seen.append(0)
        return t >= 2.5, (n >= 60) | (len(self.seen) > 500)


class InAHelper(Capped):
    class Tally:
        calls = 0

    def __init__(self):
        self.tally = self.Tally()

    def decide(self, t, n):
        self.tally.calls += 1
        return t >= 2 + 3 / self.tally.calls, n >= 60


class FirstVariance(Capped):
    def look(self, sample, first):
        if not hasattr(self, "kept"):
            self.kept = np.mean(first.variance)
        return super().look(sample, first)


class RolledWithLots(Capped):
    def decide(self, t, n):
        return (t >= 2.2) & (np.roll(t, 1) >= 2.2), (n >= 60) | (t < 0) & (
            LOTS.random(t.shape) < 0.05
        )


class NeverDecides(Capped):
    def decide(self, t, n):
        return False, False


REFUSED = [AnyN, MaxN, MinN, AnyNInStages, Counter, ListOnTheClass, FirstVariance, RolledWithLots]


@pytest.mark.parametrize("kind", [*REFUSED, InAHelper, NeverDecides])
@pytest.mark.parametrize(("mu", "sigma"), [(0, 1), (0.5, 1), (0, 3)])
def test_run_and_simulate_refuse_in_the_same_words(kind, mu, sigma):
    rule, said = kind(), set()
    for use in [lambda: simulate(rule, mu, sigma), lambda: rule.run(mu + sigma * DATA)] * 2:
        with pytest.raises(ValueError, match=kind.__name__) as refusal:
            use()
        said.add(str(refusal.value))
    assert len(said) == 1


class Cached(Capped):
    @cached_property
    def point(self):
        return 2.5

    def decide(self, t, n):
        return t >= self.point, n >= 60


class OwnLots(Capped):
    def __init__(self):
        self.rng = np.random.default_rng(0)
        self.law = stats.uniform()

    def decide(self, t, n):
        lots = self.law.rvs(t.shape, random_state=self.rng)
        return t >= 2.5, (n >= 60) | (lots < self.law.ppf(0.05))


class ShortCut(Capped):
    def decide(self, t, n):
        return t >= 2.5, n >= 60 if np.any(n >= 60) else False


class StageNumber(Capped):
    def look(self, sample, first):
        return Look(sample.mean, sample.mean > (1 if sample.stage == 1 else 0.2), sample.stage == 3)

    def next_look(self, sample, first):
        return sample.n + 10


@pytest.mark.parametrize("kind", [Capped, Cached, OwnLots, ShortCut, StageNumber])
def test_run_and_simulate_agree_on_a_sound_rule(kind):
    rule, runs = kind(), 1500
    results = [rule.run(x) for x in np.random.default_rng(1).normal(0.2, 1, (runs, 60))]
    found = np.array([(each.decision == "reject", each.n) for each in results])
    table = simulate(rule, 0.2, 1, replications=50_000, seed=0)
    error = abs(found.mean(axis=0) - [table.reject[0], table.asn[0]])
    assert (error < 4 * found.std(axis=0) / runs**0.5).all()
    assert results[0].looks.n.iloc[-1] == results[0].n


def test_a_rule_that_never_stops_can_still_be_run():
    assert Made(lambda z, sample: Look(z, False, False)).run(DATA).decision == "continue"


def solved(z, sample):
    """All entries are iterated until the slowest has converged."""
    target = np.append(z, 0)
    root = optimize.newton(lambda x: x + np.tanh(x) - target, 0 * target, tol=1e-4)
    return between(root[:-1].reshape(z.shape))


def lazy(z, sample):
    """Its statistic depends on the other entries, but no decision does."""
    return between(z) if (abs(z) >= 2.5).any() else Look(0 * z, False, False)


def gridded(z, sample):
    grid = np.linspace(z.min() - 1, z.max() + 1, 2000)
    return between(np.interp(z, grid, 2 * np.arcsinh(grid)))


LOTS = np.random.default_rng(0)
SOUND = {
    "solved": solved,
    "lazy": lazy,
    "gridded": gridded,
    "randomised": lambda z, sample: Look(z, z >= 2.5, (z < 0) & (LOTS.random(z.shape) < 0.3)),
    "by size alone": lambda z, sample: Look(0.0, False, sample.n >= 30),
    "one by one": lambda z, sample: between(np.vectorize(lambda each: max(each, -9.0))(z)),
    "infinite": lambda z, sample: between(np.where(abs(z) > 2, z * np.inf, z)),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_rule_is_not_refused(name):
    for mu in np.linspace(-0.5, 1, 7):
        for sigma in (0.3, 1, 3):
            refuse_if_unsound(Made(SOUND[name]), Population.grid(mu, sigma))
    assert simulate(Made(SOUND[name]), 0, 1, replications=3000, seed=0).reject[0] < 0.2


def test_sizes_that_all_runs_share_are_still_shared_in_the_audit():
    class UsesFirstSize(TwoSampleProcedure):
        first_look = 10

        def look(self, sample, first):
            lead = (sample.mean[..., 0] - sample.mean[..., 1]) * sample.n[..., 0]
            return Look.between(lead, -int(first.n[0]), int(first.n[1]))

    assert simulate(UsesFirstSize(), (1, 0), 1, replications=100, seed=0).reject[0] == 1
