"""Follow a stopping rule along the observations of one experiment."""

from typing import Any, NamedTuple

import numpy as np

from ..core import Decision, FloatArray, History, Moments, Rule, Values
from ..core.rule import check_statistic, checked_next_look, on_arrays, tie_effects
from .result import Result

# A long sample is gone through in blocks of this size, so that no work is done far past the stop.
BLOCK = 2**14


class _Outcome(NamedTuple):
    decision: Decision
    # The size at which the decision fell, or at which the next look falls.
    size: Values
    looked: Moments | None = None
    first: Moments | None = None


def follow(test: Rule, nan_policy: str, **data: Any) -> Result:
    """Run `test` on the observations of each group, under the names that its `run` gives them."""
    samples = [test.sampled_groups.checked(x, nan_policy, name) for name, x in data.items()]
    values = [sample.values for sample in samples]
    with np.errstate(all="ignore"):  # a tie divides by zero, and its look is then passed over
        walk = _by_stages if test.look_schedule.in_stages else _by_observations
        decision, target, looked, first = walk(test, values)
    targets = [int(size) for size in np.broadcast_to(target, len(values)).tolist()]
    used = [min(size, len(x)) for size, x in zip(targets, values, strict=True)]

    def each(counts: list[int]) -> Any:
        return counts[0] if len(counts) == 1 else tuple(counts)

    return Result(
        test=test,
        decision=decision,
        n=each(used),
        needed=each([size - n for size, n in zip(targets, used, strict=True)]),
        unused=each([len(x) - n for x, n in zip(values, used, strict=True)]),
        omitted=each([sample.omitted for sample in samples]),
        _history=History(
            decision, [x[:n] for x, n in zip(values, used, strict=True)], looked, first
        ),
        _labels=tuple(label for sample in samples for label in sample.labels),
    )


def _by_observations(test: Rule, values: list[FloatArray]) -> _Outcome:
    m = test.first_look
    if min(map(len, values)) < m:
        return _Outcome(Decision.CONTINUE, m)
    kind, x = test.sampled_groups.running(values, int(min(*map(len, values), test.last_look)))
    taken = max(m, BLOCK)
    path = kind.running(x[:taken])
    first = path.at(m - 1)
    path = path.at(slice(0 if test.look_schedule.looks_back else m - 1, None))
    decision, n, looked = _first_stop(test, path, first)
    blocks = [looked]
    while decision == Decision.CONTINUE and taken < len(x):
        path = path.at(-1).along(x[taken : taken + BLOCK])
        taken += BLOCK
        decision, n, looked = _first_stop(test, path, first)
        blocks.append(looked)
    if len(blocks) > 1:
        looked = kind.stacked(blocks, np.concatenate)
    size = max(m, n) + 1 if decision == Decision.CONTINUE else max(m, n)
    return _Outcome(decision, size, looked, first)


def _first_stop(test: Rule, path: Moments, first: Moments) -> tuple[Decision, float, Moments]:
    """The decision along `path`, the size at which it falls, and the looks up to there."""
    look = on_arrays(test.look, path, first)
    sizes = test.sampled_groups.size(path)
    passed_over, stuck = tie_effects(test, path, first)
    stops = np.logical_or(look.reject, look.accept) & ~passed_over | stuck
    last = int(stops.argmax())
    if not stops[last]:
        last = -1
        decision = Decision.CONTINUE
    elif stuck.any() and np.broadcast_to(stuck, stops.shape)[last]:
        raise _all_equal(first if test.variance_source == "first" else path.at(last))
    else:
        rejects = np.broadcast_to(look.reject, stops.shape)[last]
        decision = Decision.REJECT if rejects else Decision.ACCEPT
    shown = (sizes <= sizes[last]) & ~passed_over
    check_statistic(test, look, ~shown)
    return decision, sizes[last], path.at(shown)


def _by_stages(test: Rule, values: list[FloatArray]) -> _Outcome:
    target = 1.0 * test.look_schedule.first
    decision = Decision.CONTINUE
    first = None
    looks = []
    stage = 1
    while (sample := _moments_at(values, target, stage)) is not None:
        first = sample if first is None else first
        passed_over, stuck = tie_effects(test, sample, first)
        if stuck.any():
            raise _all_equal(sample)
        if not passed_over.any():
            looks.append(sample)
            look = on_arrays(test.look, sample, first)
            check_statistic(test, look, np.False_)
            if look.reject or look.accept:
                decision = Decision.REJECT if look.reject else Decision.ACCEPT
                break
        target = checked_next_look(test, sample, first)
        stage += 1
    if not looks:
        return _Outcome(decision, target, first=first)
    every = Moments.stacked([*looks])
    stages = np.array([each.stage for each in looks])
    return _Outcome(decision, target, Moments(every.n, every.mean, every.ss, stages), first)


def _moments_at(values: list[FloatArray], target: Values, stage: int) -> Moments | None:
    sizes = np.broadcast_to(target, len(values)).tolist()
    if any(len(x) < size for x, size in zip(values, sizes, strict=True)):
        return None
    parts = [Moments.of(x[: int(size)]) for x, size in zip(values, sizes, strict=True)]
    sample = parts[0] if len(parts) == 1 else Moments.stacked(parts)
    return Moments(sample.n, sample.mean, sample.ss, stage)


def _all_equal(sample: Moments) -> ValueError:
    mean = np.ravel(sample.mean)
    which = int(np.argmax(sample.tied()))
    n = np.broadcast_to(np.ravel(sample.n), mean.shape)
    where = f" of sample {which + 1}" if len(n) == 2 else ""
    return ValueError(
        f"The first {int(n[which])} values{where} are all equal ({mean[which]:g}), so there is no "
        "variance to go on; record more digits, or use a design with more observations."
    )
