"""Rules of several kinds, written as a user would, from public names alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from seqlib import Look, Procedure, TwoSampleProcedure


@dataclass(frozen=True, kw_only=True)
class Twice(Procedure):
    mu0: float = 0
    mu1: float = 0.5
    boundaries: tuple[float, float] = (-2.5, 2.5)
    first_look = 10

    def remember(self, sample, memory):
        z = 0.5 * sample.n * (sample.mean - 0.25) / sample.variance
        return (0 * z if memory is None else memory[1]), z

    def look(self, sample, first):
        last, z = sample.memory
        lower, upper = self.boundaries
        return Look(z, np.minimum(last, z) >= upper, np.maximum(last, z) <= lower, lower, upper)


class Cusum(Procedure):
    """It starts from plain numbers, and changes its memory in place."""

    mu0 = 0
    first_look = 3

    def remember(self, sample, memory):
        total = sample.n * sample.mean
        if memory is None:
            return total, 0.0, 0 / sample.variance
        before, up, down = memory
        step = (total - before - 0.25) / np.sqrt(sample.variance)
        up += step
        down -= step
        return total, np.maximum(up, 0), np.maximum(down, 0)

    def look(self, sample, first):
        _, up, down = sample.memory
        return Look(up - down, up >= 5, down >= 5)


class Purse(NamedTuple):
    mean: float
    wealth: float


class Betting(Procedure):
    """Each bet is staked on the earlier mean. Its first look has no variance, and it needs none."""

    mu0 = 0
    first_look = 1
    last_look = 60

    def remember(self, sample, memory):
        if memory is None:
            return Purse(sample.mean, 1)
        x = sample.n * sample.mean - (sample.n - 1) * memory.mean
        return Purse(sample.mean, memory.wealth * (1 + np.clip(memory.mean, 0, 0.8) * np.tanh(x)))

    def look(self, sample, first):
        wealth = sample.memory.wealth
        return Look(np.log(wealth), wealth >= 10, sample.n >= 60)


class Window(Procedure):
    """Its memory has a row of three values for each run, which it shifts in place."""

    mu0 = 0
    first_look = 12

    def remember(self, sample, memory):
        if memory is None:
            memory = np.full((len(sample.mean), 3), 0.25)
        memory[:, :2] = memory[:, 1:]
        memory[:, 2] = sample.mean
        return memory

    def look(self, sample, first):
        return Look.between((sample.memory.mean(axis=-1) - 0.25) * sample.n, -5, 5)


class Combination(Procedure):
    """Each stage has a score of its own, and the memory grows by one of them a stage."""

    mu0 = 0
    first_look = 12

    def remember(self, sample, memory):
        n, mean, ss, *scores = (0, 0, 0) if memory is None else memory
        size = sample.n - n
        own_mean = (sample.n * sample.mean - n * mean) / size
        own_ss = sample.ss - ss - n * size / sample.n * (own_mean - mean) ** 2
        score = own_mean * np.sqrt(size / (own_ss / (size - 1) + 0.1))
        return sample.n, sample.mean, sample.ss, *scores, score

    def z(self, sample):
        return sum(sample.memory[3:]) / np.sqrt(sample.stage)

    def look(self, sample, first):
        z = self.z(sample)
        return Look(z, z >= 2.1, (z <= 0) | (sample.stage == 3))

    def next_look(self, sample, first):
        return sample.n + np.where(special.ndtr(self.z(sample)) > 0.9, 10, 25)


@dataclass(frozen=True, kw_only=True)
class WelchSPRT(TwoSampleProcedure):
    mu0: float = 0
    mu1: float = 0.5
    boundaries: tuple[float, float] = (-2, 2)
    first_look: int | tuple[int, int] = 10

    def z(self, sample):
        difference = sample.mean[..., 0] - sample.mean[..., 1]
        parts = (sample.variance[..., i] / sample.n[..., i] for i in (0, 1))
        return 0.5 * (difference - 0.25) / sum(parts)

    def look(self, sample, first):
        return Look.between(self.z(sample), *self.boundaries)


class OneToTwo(WelchSPRT):
    def next_look(self, sample, first):
        return sample.n + np.array([2, 4])


class Neyman(WelchSPRT):
    """It samples whichever group does more for the standard error."""

    def next_look(self, sample, first):
        gain = sample.variance / sample.n**2
        is_first = gain[..., 0] > 1.01 * gain[..., 1]
        return sample.n + 6 * np.stack([is_first, ~is_first], axis=-1)


class OneSizeARun(WelchSPRT):
    def next_look(self, sample, first):
        return sample.n[..., 0] + 5 + np.ceil(3.01 * first.variance[..., 0])


class TwoGroupsTwice(WelchSPRT):
    def remember(self, sample, memory):
        z = self.z(sample)
        return (0 * z if memory is None else memory[1]), z, sample.n

    def look(self, sample, first):
        last, z, _ = sample.memory
        lower, upper = self.boundaries
        return Look(z, np.minimum(last, z) >= upper, np.maximum(last, z) <= lower)


RULES = {
    "twice": Twice(),
    "CUSUM": Cusum(),
    "betting": Betting(),
    "window": Window(),
    "combination": Combination(),
    "equal groups": WelchSPRT(),
    "unequal start": WelchSPRT(first_look=(8, 16)),
    "one to two": OneToTwo(first_look=(8, 16)),
    "Neyman": Neyman(),
    "one size a run": OneSizeARun(),
    "two groups twice": TwoGroupsTwice(),
}
