"""Checks of arguments. Each error names the argument, its value and the mend."""

import math
import warnings
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
# A number, or an array that broadcasts: rules and formulas serve both with the same code.
Values: TypeAlias = Any

ALTERNATIVES = ("two-sided", "greater", "less")


class UnreachableError(ValueError):
    """The request is well formed, but no computation within the limits can meet it."""


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name}={value!r} is not a finite number; give one, such as 0.5.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name}={value!r} is not positive; give a number above 0.")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name}={value!r} is out of range; give a number between 0 and 1.")
    return float(value)


def count(name: str, value: Any, least: int) -> int:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_real and math.isfinite(value) and value == int(value) and value >= least):
        raise ValueError(
            f"{name} must be a whole number of at least {least}; got {name}={value!r}."
        )
    return int(value)


def group_count(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value not in (1, 2):
        raise ValueError(f"groups must be 1 or 2; got groups={value!r}.")
    return 1 if value == 1 else 2


def choice(name: str, value: Any, options: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(
            f"{name}={value!r} is unknown; use one of {', '.join(map(repr, options))}."
        )
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} is not a switch; use True or False.")
    return bool(value)


def pair(name: str, value: Any) -> tuple[float, float]:
    try:
        first, second = value
        return number(name, first), number(name, second)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a pair of finite numbers; got {name}={value!r}."
        ) from None


def positive_range(name: str, value: Any) -> tuple[float, float]:
    try:
        low, high = pair(name, value)
    except ValueError:
        low = high = 0
    if not 0 < low <= high:
        raise ValueError(
            f"{name} must be a pair (low, high) with 0 < low <= high; got {name}={value!r}."
        )
    return low, high


def log_boundaries(value: Any) -> tuple[float, float]:
    lower, upper = pair("boundaries", value)
    if not lower < 0 < upper:
        raise ValueError(
            "boundaries must be (lower, upper) on the log-likelihood-ratio scale, with "
            f"lower < 0 < upper, such as (-3, 3); got boundaries={value!r}."
        )
    return lower, upper


def hypotheses(mu0: Any, mu1: Any) -> tuple[float, float]:
    if number("mu0", mu0) == number("mu1", mu1):
        raise ValueError(f"mu1={mu1!r} equals mu0; give the nearest other mean worth detecting.")
    return float(mu0), float(mu1)


def error_rates(alpha: Any, beta: Any) -> tuple[float, float]:
    """Both error rates, with `beta=None` read as equal to `alpha`."""
    rates = probability("alpha", alpha), probability("beta", alpha if beta is None else beta)
    if sum(rates) >= 1:
        raise ValueError(
            f"alpha={alpha!r} and beta={rates[1]!r} add up to 1 or more, which a coin achieves "
            "without data; give smaller error rates."
        )
    return rates


def doubts_of_rates(alpha: float, beta: float | None) -> list[str]:
    """An error rate of a half or more was most likely meant as a power or a confidence level."""
    meanings = {"alpha": (alpha, "a confidence level"), "beta": (beta, "a power")}
    return [
        f"{name}={rate:g} allows an error in {rate:.0%} of experiments. If you meant {meaning} of "
        f"{rate:g}, give {name}={1 - rate:g}."
        for name, (rate, meaning) in meanings.items()
        if rate is not None and rate >= 0.5
    ]


def asked_rates(alpha: Any, beta: Any) -> tuple[float, float]:
    """`error_rates`, as a user has given them, with a warning if one is in doubt."""
    rates = error_rates(alpha, beta)
    for doubt in doubts_of_rates(*rates):
        warnings.warn(doubt, stacklevel=3)
    return rates


def finite_array(name: str, value: Any) -> FloatArray:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or array.size == 0 or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be a finite number or a regular array of them; got {name}={value!r}."
        )
    return array.astype(float)


def positive_array(name: str, value: Any) -> FloatArray:
    array = finite_array(name, value)
    if (array <= 0).any():
        raise ValueError(f"{name}={value!r} is not positive; give values above 0.")
    return array


def entropy(seed: Any) -> int:
    """One integer from which every stream of a simulation is derived."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be an integer >= 0 or a NumPy Generator; got seed={seed!r}.")
    return int(seed)


def store(frozen: Any, **checked: Any) -> None:
    """Put checked values back into the fields of a frozen dataclass."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)
