"""Follow a stopping rule along the observations of one experiment."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .arguments import FloatArray, Values
from .moments import Moments, VectorMoments
from .observations import Observations
from .result import Decision, Result

if TYPE_CHECKING:
    from .procedure import Look, Procedure

# A long sample is followed a block at a time, which stays in cache and ends the work at the stop.
BLOCK = 2**14


def follow(test: "Procedure", *samples: Observations) -> Result:
    """Run `test` on one sample, or on two for a procedure in stages."""
    values = [sample.values for sample in samples]
    with np.errstate(all="ignore"):  # a tie divides by zero, and its look is then passed over
        if test._staged:
            decision, target, looked, first = _by_stages(test, values)
        else:
            decision, target, looked, first = _by_observations(test, values[0])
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
        _values=[x[:n] for x, n in zip(values, used, strict=True)],
        _labels=tuple(label for sample in samples for label in sample.labels),
        _looked=looked,
        _first=first,
    )


def lacks_variance(test: "Procedure", sample: Moments, first: Moments) -> tuple[Values, Values]:
    """Where ties leave a look without a variance, and where they leave the test no way on."""
    if test._variance_from == "known":
        return np.False_, np.False_
    if test._variance_from == "first look":
        tied = first._tied()
        return tied, tied
    last = sample.n >= test.last_look
    if test._variance_from == "last look":
        stuck = last & sample._tied() if np.any(last) else np.False_
        return stuck, stuck
    tied = sample._tied()
    return tied, tied & last


def checked_next_look(test: "Procedure", sample: Moments, first: Moments) -> Values:
    target = np.asarray(test.next_look(sample, first), dtype=float)
    if not ((target > sample.n) & (target == np.floor(target)) & (target < np.inf)).all():
        raise ValueError(
            f"{type(test).__name__}.next_look returned {target!r:.80} after n={sample.n!r:.80}; "
            "it must be a finite whole number beyond the present sample size."
        )
    return target


def check_statistic(test: "Procedure", look: "Look", excused: Values) -> None:
    undefined = np.isnan(look.statistic)
    if undefined.any() and (undefined & ~excused).any():
        raise ValueError(
            f"{type(test).__name__}.look gave a statistic of NaN; check that the observations and "
            "the hypotheses are in the same unit, and the formula if the rule is your own."
        )


def _all_equal(sample: Moments) -> ValueError:
    n, mean = np.ravel(sample.n), np.ravel(sample.mean)
    which = int(np.argmax(sample._tied()))
    where = f" of sample {which + 1}" if len(n) == 2 else ""
    return ValueError(
        f"The first {int(n[which])} values{where} are all equal ({mean[which]:g}), so there is no "
        "variance to go on; record more digits, or use a design with more observations."
    )


_Outcome = tuple[Decision, Values, Moments | None, Moments | None]


def _by_observations(test: "Procedure", x: FloatArray) -> _Outcome:
    m = test.first_look
    if len(x) < m:
        return Decision.CONTINUE, m, None, None
    x, taken = x[: int(min(len(x), test.last_look))], max(m, BLOCK)
    path = (VectorMoments if x.ndim == 2 else Moments).running(x[:taken])
    first = path._at(m - 1)
    path = path._at(slice(0 if test._revisits_first_stage else m - 1, None))
    decision, n, looked = _first_stop(test, path, first)
    blocks = [looked]
    while decision == Decision.CONTINUE and taken < len(x):
        path, taken = path._at(-1)._along(x[taken : taken + BLOCK]), taken + BLOCK
        decision, n, looked = _first_stop(test, path, first)
        blocks.append(looked)
    if len(blocks) > 1:
        looked = type(path)(*map(np.concatenate, _parts(blocks)))
    return decision, max(m, n) + (decision == Decision.CONTINUE), looked, first


def _first_stop(
    test: "Procedure", path: Moments, first: Moments
) -> tuple[Decision, float, Moments]:
    """The decision along `path`, the size at which it falls, and the looks up to there."""
    look = test.look(path, first)
    passed_over, stuck = lacks_variance(test, path, first)
    stops = np.logical_or(look.reject, look.accept) & ~passed_over | stuck
    last = int(stops.argmax())
    if not stops[last]:
        last, decision = -1, Decision.CONTINUE
    elif stuck.any() and np.broadcast_to(stuck, stops.shape)[last]:
        raise _all_equal(first if test._variance_from == "first look" else path._at(last))
    else:
        rejects = look.reject[last] if np.ndim(look.reject) else look.reject
        decision = Decision.REJECT if rejects else Decision.ACCEPT
    shown = (path.n <= path.n[last]) & ~passed_over
    check_statistic(test, look, ~shown)
    return decision, path.n[last], path._at(shown)


def _by_stages(test: "Procedure", values: list[FloatArray]) -> _Outcome:
    target: Values = float(test.first_look)
    decision, first, looks = Decision.CONTINUE, None, []
    while decision == Decision.CONTINUE and (sample := _moments_at(values, target)) is not None:
        first = sample if first is None else first
        passed_over, stuck = lacks_variance(test, sample, first)
        if stuck.any():
            raise _all_equal(sample)
        if not passed_over.any():
            looks.append(sample)
            look = test.look(sample, first)
            check_statistic(test, look, np.False_)
            if look.reject or look.accept:
                decision = Decision.REJECT if look.reject else Decision.ACCEPT
                break
        target = checked_next_look(test, sample, first)
    return decision, target, _stacked(looks) if looks else None, first


def _moments_at(values: list[FloatArray], target: Values) -> Moments | None:
    sizes = [int(target)] if len(values) == 1 else np.broadcast_to(target, 2).tolist()
    if any(len(x) < size for x, size in zip(values, sizes, strict=True)):
        return None
    parts = [Moments._of(x[: int(size)]) for x, size in zip(values, sizes, strict=True)]
    return parts[0] if len(parts) == 1 else _stacked(parts)


def _parts(samples: list[Moments]) -> Any:
    return zip(*[(each.n, each.mean, each.ss) for each in samples], strict=True)


def _stacked(samples: list[Moments]) -> Moments:
    return Moments(*map(np.array, _parts(samples)))
