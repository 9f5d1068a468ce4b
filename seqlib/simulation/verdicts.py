"""Put a rule's look to many simulated runs, with their memory and their ties."""

from typing import Any, NamedTuple

import numpy as np

from ..core import BoolArray, Moments, Rule
from ..core.memory import Memory
from ..core.rule import look_at, tie_effects
from .draws import Draws
from .workers import stop_if_abandoned


class Verdicts(NamedTuple):
    """Which runs stop, which of them reject, and which are stuck without a variance (or None)."""

    stop: BoolArray
    reject: BoolArray
    stuck: BoolArray | None

    def at(self, index: Any) -> tuple[BoolArray, BoolArray | None]:
        return self.reject[index], None if self.stuck is None else self.stuck[index]


class Judge:
    """Give it each look in turn, and tell its `memory` which runs go on."""

    def __init__(self, test: Rule, draws: Draws) -> None:
        self._test = test
        # Normal values tie only in a sample of one.
        self._may_tie = not draws.is_normal or bool(np.min(test.look_schedule.first) == 1)
        self.memory = Memory(test, self._may_tie)

    def at_look(self, sample: Moments, first: Moments) -> Verdicts:
        return self._verdicts(self.memory.at_look(sample, first), first)

    def along_block(self, block: Moments, first: Moments) -> Verdicts:
        """For several looks along the first axis. With memory, each needs the one before."""
        if not self._test.has_memory:
            return self._verdicts(block, first)
        steps = map(type(block), block.n.flat, block.mean, block.ss)
        stop, reject, stuck = zip(*(self.at_look(step, first) for step in steps), strict=True)
        return Verdicts(
            np.array(stop), np.array(reject), np.array(stuck) if self._may_tie else None
        )

    def _verdicts(self, sample: Moments, first: Moments) -> Verdicts:
        stop_if_abandoned()
        look = look_at(self._test, sample, first)
        shape = self._test.sampled_groups.entries(sample)
        stop = _spread(np.logical_or(look.reject, look.accept), shape)
        reject = _spread(look.reject, shape)
        if not self._may_tie:
            return Verdicts(stop, reject, None)
        passed_over, stuck = tie_effects(self._test, sample, first)
        return Verdicts(stop & ~passed_over | stuck, reject & ~passed_over, _spread(stuck, shape))


def _spread(flags: Any, shape: tuple[int, ...]) -> Any:
    return flags if np.shape(flags) == shape else np.broadcast_to(flags, shape)
