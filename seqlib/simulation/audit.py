"""Catch a rule that mixes the entries of its arrays, or keeps state between calls.

The entries are the looks of one run in `run`, but other runs in a simulation, so the two would
disagree about such a rule. An audited rule is asked again about some of the entries, in another
order and one at a time, and must decide the same. Its attributes must stay as they are.
"""

import math
from collections.abc import Callable
from copy import copy
from functools import cache, cached_property, partial, wraps
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ..core import BoolArray, IntArray, Moments, Rule, arguments
from ..core.memory import arrays_of, checked_memory
from ..core.moments import each_array
from ..core.rule import UnsoundError, checked_look, checked_next_look, is_built_in

# The first few calls of each method are audited, and then one whenever the sample has doubled.
FIRST_CALLS = 3
# So is any call whose entries differ in size. They are asked about again in so many sets, by size.
SIZE_SETS = 8
# Means are scattered by so many standard errors, so that some entries cross each boundary.
SCATTER = 3
ENTRIES = 200
# A rule that solves an equation for all entries at once may round differently for a few of them.
TOLERANCE = 1e-6
FORGIVEN = 2
# A rule may draw lots, so an answer counts as changed only if it is so this many times in a row.
REPEATS = 20


class Answer(NamedTuple):
    """What settles a run's course, and what only hints at it. The entries lie along axis 0."""

    decisive: list[Any]
    hints: list[Any]


def audited(rule: Rule) -> Rule:
    """A copy of `rule` that raises once it has shown itself to be unsound."""
    audit = _Audit(copy(rule))
    methods = {name: audit.watching(name) for name in ("look", "next_look", "remember")}
    arguments.store(twin := copy(rule), **methods)
    return twin


def state_of(rule: Rule) -> dict[str, str]:
    """The attributes of a user's rule and of its classes, as text, but for cached properties.

    It is empty for a rule that is wholly ours.
    """
    own = list(takewhile(lambda kind: not is_built_in(kind), type(rule).__mro__))
    attributes = {name: value for each in [*own[::-1], rule] for name, value in vars(each).items()}
    state: dict[str, str] = {}
    for name, value in attributes.items():
        if isinstance(value, Rule):
            state |= {f"{name}.{inner}": text for inner, text in state_of(value).items()}
        is_cached = isinstance(getattr(type(rule), name, None), cached_property)
        if own and not (is_cached or name.startswith("__")):
            text = repr(value)
            is_opaque = text == object.__repr__(value)
            state[name] = text + repr(getattr(value, "__dict__", "")) if is_opaque else text
    return state


class _Audit:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.state = state_of(rule)
        self.faults = 0
        self.rng = np.random.default_rng(0)

    def watching(self, name: str) -> Callable[[Moments, Any], Any]:
        method = getattr(self.rule, name)
        audited_sizes: list[float] = []

        @wraps(method)
        def watched(sample: Moments, other: Any) -> Any:
            size = float(np.max(sample.n))
            is_due = len(audited_sizes) < FIRST_CALLS or size >= 2 * audited_sizes[-1]
            if is_due or np.ptp(self.rule.sampled_groups.size(sample)):
                audited_sizes.append(size)
                self._check(name, sample, other)
            return method(sample, other)

        return watched

    def _check_state(self, name: str) -> None:
        if changed := state_of(self.rule).items() ^ self.state.items():
            raise UnsoundError(
                f"{type(self.rule).__name__}.{name} changes self.{min(changed)[0]}. A rule is "
                "called any number of times, for many looks and runs at once, so it must keep "
                "nothing on self. To use earlier looks, define remember(sample, memory) and read "
                "sample.memory; see docs/extending.md. For a constant, use cached_property."
            )

    def _check(self, name: str, sample: Moments, other: Any) -> None:
        ask = partial(_answer, self.rule, name)
        try:
            scattered = self._scattered(sample) if name == "look" else sample
            whole = ask(scattered, other)
            sample = scattered
        except Exception:  # a rule need not serve moments that it would never meet
            whole = ask(sample, other)
        self._check_state(name)
        shape = self.rule.sampled_groups.entries(sample)
        repeated = cache(lambda repeat: ask(sample, other) if repeat else whole)

        def differences(places: IntArray) -> tuple[int, int]:
            """How many of these entries get other decisions, and other hints, on their own."""
            index = np.unravel_index(places, shape)
            picked = partial(_picked, shape=sample.mean.shape, index=index)
            differ = np.ones((2, len(places)), dtype=bool)
            try:
                for repeat in range(REPEATS):
                    part = ask(picked(sample), picked(other))
                    pairs = zip(repeated(repeat), part, strict=True)
                    differ &= [_differ(*pair, places) for pair in pairs]
                    if not differ.any():
                        break
            except (ValueError, IndexError, TypeError) as error:
                raise self._refusal(name) from error
            return int(differ[0].sum()), int(differ[1].sum())

        every = np.arange(math.prod(shape))
        places = self.rng.permutation(every)[: min(ENTRIES, len(every) // 2 + 1)]
        # The least, the middle and the greatest statistic stand for all, unless anything differs.
        leading = [*whole.hints, *whole.decisive][0][places].reshape(len(places), -1)[:, 0]
        order = places[np.argsort(leading)]
        alone = [order[[0]], order[[len(order) // 2]], order[[-1]]]
        together, *others = map(differences, [places, *alone])
        self.faults += together[0]
        sizes = np.broadcast_to(self.rule.sampled_groups.size(sample), shape).ravel()
        if np.ptp(sizes):
            sets = np.array_split(np.argsort(sizes, kind="stable"), min(SIZE_SETS, len(sizes)))
            self.faults += sum(differences(each)[0] for each in sets)
        for each in places[:, None] if any(together) or np.any(others) else []:
            if self.faults <= FORGIVEN:
                self.faults += differences(each)[0]
        if self.faults > FORGIVEN:
            raise self._refusal(name)

    def _scattered(self, sample: Moments) -> Moments:
        shifts = SCATTER * np.sqrt(sample.ss) / sample.n * self.rng.standard_normal(sample.ss.shape)
        return Moments(sample.n, sample.mean + shifts, sample.ss, sample.stage, sample.memory)

    def _refusal(self, name: str) -> UnsoundError:
        if self.rule.sampled_groups.count == 2:
            groups = "Take a group from the last axis, as in sample.mean[..., 0]."
        else:
            groups = "A rule for two groups is a subclass of TwoSampleProcedure."
        return UnsoundError(
            f"{type(self.rule).__name__}.{name} gives an answer for one entry of its arrays that "
            "depends on the other entries, which are other looks or other runs. Reduce no array, "
            "not even sample.n, with any, all or max; write np.where, & and | instead. To use "
            "earlier looks, define remember(sample, memory) and read sample.memory; see "
            f"docs/extending.md. {groups}"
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
