"""Let a formula take lists and arrays, and broadcast them against each other, as SciPy's do."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from ..numerics.arrays import FloatArray
from . import arguments

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def array_formula(positive: str = "", not_negative: str = "", order: str = "") -> Callable[[F], F]:
    """For a formula that is array code already. The names, apart by spaces, limit its arguments.

    `order` has the inequalities between them, as in "1 < n, m <= n".
    """

    def checked(name: str, value: Any) -> FloatArray:
        array = arguments.real_array(name, value)
        if name in positive.split():
            arguments.check_positive(name, value, array)
        if name in not_negative.split() and (array < 0).any():
            raise arguments.refusal("{given} is negative; give 0 or more.", name, value)
        return array

    def decorate(formula: F) -> F:
        signature = inspect.signature(formula)

        @wraps(formula)
        def on_arrays(*given: Any, **named: Any) -> Any:
            values = signature.bind(*given, **named).arguments
            arrays = {name: checked(name, value) for name, value in values.items()}
            _check_shapes({name: arrays[name] for name in arrays if name in re.split(r"\W", order)})
            for inequality in filter(None, order.split(", ")):
                _check_order(inequality, arrays, values)
            try:
                with np.errstate(divide="ignore", invalid="raise"):
                    return formula(**arrays)
            except FloatingPointError:
                raise ValueError(
                    f"{formula.__name__} is not defined at {values!r:.200}; give values that "
                    "the paper allows, as the top of its module describes them."
                ) from None
            except ValueError:
                _check_shapes(arrays)
                raise

        return cast(F, _announced(on_arrays))

    return decorate


def unchecked(formula: F) -> F:
    """The bare formula, for a test: its own values need no check, and ties may leave it a NaN."""
    return cast(F, getattr(formula, "__wrapped__", formula))


def elementwise(formula: Callable[..., T]) -> Callable[..., T | Any]:
    """For a formula of single numbers, such as an integral. It is called once for each element."""
    signature = inspect.signature(formula)

    @wraps(formula)
    def for_each(*given: Any, **named: Any) -> Any:
        given = tuple(map(_plain, given))
        named = {name: _plain(value) for name, value in named.items()}
        if not any(map(_is_array, [*given, *named.values()])):
            return formula(*given, **named)
        values = signature.bind(*given, **named).arguments
        arrays = {name: value for name, value in values.items() if _is_array(value)}
        _check_shapes({name: arguments.finite_array(name, x) for name, x in arrays.items()})

        def at(*point: Any) -> Any:
            return formula(**values | dict(zip(arrays, point, strict=True)))

        each = np.frompyfunc(at, len(arrays), 1)(*map(np.asarray, arrays.values()))
        results = np.array(each.tolist())
        # A formula of two results gives two arrays.
        return results if results.shape == each.shape else tuple(np.moveaxis(results, -1, 0))

    return _announced(for_each)


def _check_order(inequality: str, arrays: dict[str, FloatArray], values: dict[str, Any]) -> None:
    left, sign, right = inequality.split()
    low = arrays[left] if left in arrays else float(left)
    if not np.all(low < arrays[right] if sign == "<" else low <= arrays[right]):
        given = " and ".join(
            f"{name}={values[name]!r:.80}" for name in (left, right) if name in values
        )
        raise ValueError(f"The formula does not hold for {given}; give values with {inequality}.")


def _check_shapes(arrays: dict[str, FloatArray]) -> None:
    shapes = {name: array.shape for name, array in arrays.items()}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(
            f"The shapes {shapes} do not broadcast; give equal lengths, or for every combination "
            "make one a column."
        ) from None


def _plain(value: Any) -> Any:
    """An array without an axis is a number."""
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _is_array(value: Any) -> bool:
    return not isinstance(value, str) and np.iterable(value)


def _announced(formula: Any) -> Callable[..., Any]:
    """Have `help` show ArrayLike wherever the formula itself takes a number or an array."""
    signature = inspect.signature(formula)
    numeric = r"^(float|int|Values|FloatArray)\b"
    shown = [
        each.replace(annotation=re.sub(numeric, "ArrayLike", str(each.annotation)))
        for each in signature.parameters.values()
    ]
    result = re.sub(r"^(float|int)$", r"\1 | NDArray", str(signature.return_annotation))
    formula.__signature__ = signature.replace(parameters=shown, return_annotation=result)
    return cast(Callable[..., Any], formula)
