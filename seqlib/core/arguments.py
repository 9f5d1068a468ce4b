"""Checks of arguments. Each error names the argument, its value and the mend."""

import math
import os
import warnings
from numbers import Real
from typing import Any

import numpy as np

from ..numerics.arrays import FloatArray
from .messages import Argument, Message

ALTERNATIVES = ("two-sided", "greater", "less")


class UnreachableError(ValueError):
    """The request is well formed, but no computation within the limits can meet it."""


class RateWarning(UserWarning):
    """An error rate is so large that something else was probably meant."""


def refusal(template: str, name: str, value: object, **parts: Any) -> ValueError:
    """In the template, {given} stands for the argument with its value, and {name} for its name."""
    return ValueError(Message(template, given=Argument(name, value), name=name, **parts))


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise refusal("{given} is not a finite number; give one, such as 0.5.", name, value)
    return float(value)


def positive(name: str, value: object) -> float:
    if (checked := number(name, value)) <= 0:
        raise refusal("{given} is not positive; give a number above 0.", name, value)
    return checked


def probability(name: str, value: object) -> float:
    if not 0 < (checked := number(name, value)) < 1:
        raise refusal("{given} is out of range; give a number between 0 and 1.", name, value)
    return checked


def count(name: str, value: Any, least: int) -> int:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and math.isfinite(value) and value == int(value) and value >= least):
        template = "{name} must be a whole number of at least {least}; got {given}."
        raise refusal(template, name, value, least=least)
    return int(value)


def group_count(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value not in (1, 2):
        raise refusal("groups must be 1 or 2; got {given}.", "groups", value)
    return 1 if value == 1 else 2


def choice(name: str, value: object, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise refusal("{given} is unknown; use one of {listed}.", name, value, listed=listed)
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal("{given} is not a switch; use True or False.", name, value)
    return bool(value)


def file_name(name: str, value: object, example: str) -> None:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError(f"{name}={value!r:.60} is not a file name; give one, such as {example!r}.")


def pair(name: str, value: Any) -> tuple[float, float]:
    try:
        first, second = value
        return number(name, first), number(name, second)
    except (TypeError, ValueError):
        template = "{name} must be a pair of finite numbers; got {given}."
        raise refusal(template, name, value) from None


def positive_range(name: str, value: object) -> tuple[float, float]:
    try:
        low, high = pair(name, value)
    except ValueError:
        low = high = 0
    if not 0 < low <= high:
        template = "{name} must be a pair (low, high) with 0 < low <= high; got {given}."
        raise refusal(template, name, value)
    return low, high


def log_boundaries(value: object) -> tuple[float, float]:
    lower, upper = pair("boundaries", value)
    if not lower < 0 < upper:
        template = (
            "boundaries must be (lower, upper) on the log-likelihood-ratio scale, with "
            "lower < 0 < upper, such as (-3, 3); got {given}."
        )
        raise refusal(template, "boundaries", value)
    return lower, upper


def hypotheses(mu0: object, mu1: object) -> tuple[float, float]:
    means = number("mu0", mu0), number("mu1", mu1)
    if means[0] == means[1]:
        template = "{given} equals mu0; give the nearest other mean worth detecting."
        raise refusal(template, "mu1", mu1)
    return means


def error_rates(alpha: object, beta: object) -> tuple[float, float]:
    """Both error rates, with `beta=None` read as equal to `alpha`."""
    rates = probability("alpha", alpha), probability("beta", alpha if beta is None else beta)
    if sum(rates) >= 1:
        template = (
            "{given} and {beta=beta} add up to 1 or more, which a coin achieves without data; give "
            "smaller error rates."
        )
        raise refusal(template, "alpha", alpha, beta=rates[1])
    return rates


def warnings_of_rates(alpha: float, beta: float | None) -> list[str]:
    """An error rate of a half or more was most likely meant as a power or a confidence level."""
    meanings = {"alpha": (alpha, "a confidence level"), "beta": (beta, "a power")}
    return [
        f"{name}={rate:g} allows an error in {rate:.0%} of experiments. If you meant {meaning} of "
        f"{rate:g}, give {name}={1 - rate:g}."
        for name, (rate, meaning) in meanings.items()
        if rate is not None and rate >= 0.5
    ]


def asked_rates(alpha: object, beta: object) -> tuple[float, float]:
    """`error_rates`, as a user has given them, with a warning if one is in doubt."""
    rates = error_rates(alpha, beta)
    for warning in warnings_of_rates(*rates):
        warnings.warn(warning, RateWarning, stacklevel=3)
    return rates


def _as_array(value: object) -> Any:
    try:
        return np.asarray(value)
    except ValueError:  # it is ragged
        return np.array(None)


def real_array(name: str, value: object) -> FloatArray:
    """It may be empty or infinite."""
    array: FloatArray = _as_array(value)
    if array.dtype.kind not in "iuf" or np.isnan(array).any():
        template = "{name} must be a number or a regular array of them; got {given}."
        raise refusal(template, name, value)
    return array.astype(float)


def finite_array(name: str, value: object) -> FloatArray:
    array: FloatArray = _as_array(value)
    if array.dtype.kind not in "iuf" or array.size == 0 or not np.isfinite(array).all():
        template = "{name} must be a finite number or a regular array of them; got {given}."
        raise refusal(template, name, value)
    return array.astype(float)


def positive_array(name: str, value: object) -> FloatArray:
    array = finite_array(name, value)
    check_positive(name, value, array)
    return array


def check_positive(name: str, value: object, array: FloatArray) -> None:
    """The refusal quotes the `value` that the array was made from."""
    if (array <= 0).any():
        raise refusal("{given} is not positive; give values above 0.", name, value)


def entropy(seed: object) -> int:
    """One integer from which every stream of a simulation is derived."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        template = "seed must be an integer >= 0 or a NumPy Generator; got {given}."
        raise refusal(template, "seed", seed)
    return int(seed)


def store(frozen: object, **checked: object) -> None:
    """Put checked values back into the fields of a frozen dataclass."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)
