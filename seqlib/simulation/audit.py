"""Catch a rule whose answer for one entry of its arrays depends on the other entries.

The entries are the looks of one run in `run`, but other runs in a simulation, so such a rule would
get wrong error rates. An audited rule is asked again about some of the entries, in another order
and one at a time, and must decide the same.
"""

import math
from collections.abc import Callable
from copy import copy
from functools import partial, wraps
from typing import Any, NamedTuple

import numpy as np

from ..core import BoolArray, IntArray, Moments, Rule, arguments
from ..core.memory import arrays_of, checked_memory
from ..core.moments import each_array
from ..core.rule import checked_look, checked_next_look

# The first few calls of each method are audited, and then one whenever the sample has doubled.
FIRST_CALLS = 3
# Means are scattered by so many standard errors, so that some entries cross each boundary.
SCATTER = 3
ENTRIES = 200
# A rule that solves an equation for all entries at once may round differently for a few of them.
TOLERANCE = 1e-6
FORGIVEN = 2
REPEATS = 20


class Answer(NamedTuple):
    """What settles a run's course, and what only hints at it. The entries lie along axis 0."""

    decisive: list[Any]
    hints: list[Any]


def audited(rule: Rule) -> Rule:
    """A copy of `rule` that raises once it has shown itself to mix its entries."""
    audit = _Audit(rule)
    methods = {name: audit.watching(name) for name in ("look", "next_look", "remember")}
    arguments.store(twin := copy(rule), **methods)
    return twin


class _Audit:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.faults = 0
        self.is_random = False
        self.rng = np.random.default_rng(0)

    def watching(self, name: str) -> Callable[[Moments, Any], Any]:
        method = getattr(self.rule, name)
        audited_sizes: list[float] = []

        @wraps(method)
        def watched(sample: Moments, other: Any) -> Any:
            size = float(np.max(sample.n))
            if len(audited_sizes) < FIRST_CALLS or size >= 2 * audited_sizes[-1]:
                audited_sizes.append(size)
                self._check(name, sample, other)
            return method(sample, other)

        return watched

    def _check(self, name: str, sample: Moments, other: Any) -> None:
        if self.is_random:
            return
        ask = partial(_answer, self.rule, name)
        try:
            scattered = self._scattered(sample) if name == "look" else sample
            whole = ask(scattered, other)
            sample = scattered
        except Exception:  # a rule need not serve moments that it would never meet
            whole = ask(sample, other)
        shape = self.rule.sampled_groups.entries(sample)

        def differences(places: IntArray) -> tuple[int, int]:
            """How many of these entries get other decisions, and other hints, on their own."""
            index = np.unravel_index(places, shape)
            picked = partial(_picked, shape=sample.mean.shape, index=index)
            try:
                part = ask(picked(sample), picked(other))
                decisive = _differ(whole.decisive, part.decisive, places)
                return int(decisive.sum()), int(_differ(whole.hints, part.hints, places).sum())
            except (ValueError, IndexError, TypeError) as error:
                raise self._refusal(name) from error

        every = np.arange(math.prod(shape))
        places = self.rng.permutation(every)[: min(ENTRIES, len(every) // 2 + 1)]
        # The least, the middle and the greatest statistic stand for all, unless anything differs.
        leading = [*whole.hints, *whole.decisive][0][places].reshape(len(places), -1)[:, 0]
        order = places[np.argsort(leading)]
        alone = [order[[0]], order[[len(order) // 2]], order[[-1]]]
        together, *others = map(differences, [places, *alone])
        if any(together) or np.any(others):
            self.faults += together[0] + sum(differences(each)[0] for each in places[:, None])
        if self.faults > FORGIVEN:
            # A rule that draws lots answers differently whatever it is asked.
            again = [ask(sample, other).decisive for _ in range(REPEATS)]
            self.is_random = any(_differ(again[1], each, every).any() for each in again[2:])
            if not self.is_random:
                raise self._refusal(name)

    def _scattered(self, sample: Moments) -> Moments:
        shifts = SCATTER * np.sqrt(sample.ss) / sample.n * self.rng.standard_normal(sample.ss.shape)
        return Moments(sample.n, sample.mean + shifts, sample.ss, sample.stage, sample.memory)

    def _refusal(self, name: str) -> ValueError:
        if self.rule.sampled_groups.count == 2:
            groups = "Take a group from the last axis, as in sample.mean[..., 0]."
        else:
            groups = "A rule for two groups is a subclass of TwoSampleProcedure."
        return ValueError(
            f"{type(self.rule).__name__}.{name} gives an answer for one entry of its arrays that "
            "depends on the other entries. In a simulation those are other runs, so the error "
            "rates would be wrong. To use earlier looks, define remember(sample, memory) and read "
            f"sample.memory; see docs/extending.md. {groups}"
        )


def _answer(rule: Rule, name: str, sample: Moments, other: Any) -> Answer:
    if name == "remember":
        return Answer(arrays_of(checked_memory(rule, sample, each_array(np.copy, other))), [])
    if name == "next_look":
        return Answer(
            [np.broadcast_to(checked_next_look(rule, sample, other), sample.mean.shape)], []
        )
    look = checked_look(rule, sample, other)
    shape = rule.sampled_groups.entries(sample)
    stop, reject, statistic = (
        np.broadcast_to(each, shape).ravel()
        for each in (np.logical_or(look.reject, look.accept), look.reject, look.statistic)
    )
    return Answer([stop, reject], [statistic])


def _differ(whole: list[Any], part: list[Any], places: IntArray) -> BoolArray:
    """Which entries of `part` are not those of `whole` at `places`."""
    differs = np.zeros(len(places), dtype=bool)
    for every, some in zip(whole, part, strict=True):
        expected = every[places]
        if not np.array_equal(expected, some):
            is_close = np.isclose(expected, some, rtol=TOLERANCE, atol=0, equal_nan=True)
            differs |= ~is_close.reshape(len(places), -1).all(axis=1)
    return differs


def _picked(value: Any, shape: tuple[int, ...], index: tuple[IntArray, ...]) -> Any:
    """Some entries of a memory, or of moments that broadcast to the `shape` of a sample's mean."""
    if not isinstance(value, Moments):
        return each_array(lambda array: array[index], value)
    group_axes = len(shape) - len(index)
    n, mean, ss = (
        np.broadcast_to(field, shape)[index] if np.ndim(field) > group_axes else field
        for field in (value.n, value.mean, value.ss)
    )
    return Moments(n, mean, ss, value.stage, _picked(value.memory, shape, index))
