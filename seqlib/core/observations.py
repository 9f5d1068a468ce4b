"""The one path by which a user's observations become an array of floats."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..numerics.arrays import FloatArray
from .arguments import choice

# Observations as users hold them: a list, an array, a Series, a DataFrame or a generator.
Data: TypeAlias = ArrayLike | Iterable[float] | Iterable[Iterable[float]]
# Sums of squares must neither overflow nor vanish.
LARGEST = 1e145
SMALLEST = 1e-145


@dataclass(frozen=True)
class Observations:
    values: FloatArray
    omitted: int = 0
    labels: tuple[str, ...] = ()


def observations(
    data: Any, nan_policy: str, *, name: str = "data", width: int | None = None
) -> Observations:
    """Check `data` and return it in the order given: one column, or rows of `width` numbers."""
    choice("nan_policy", nan_policy, ("raise", "omit"))
    data = _as_pandas(data)
    cells = _shaped(_as_array(data, name), name, width)
    values = cells.astype(float) if cells.dtype.kind in "iuf" else _convert(cells, name)
    omitted = 0
    largest = np.abs(values).max(initial=0.0)
    if not largest <= LARGEST:  # also true of NaN
        values, omitted = _without_gaps(values, name, nan_policy)
        largest = np.abs(values).max(initial=0.0)
    if 0 < largest < SMALLEST:
        raise ValueError(
            f"{name} is too small to square (at most {largest:g}); use a smaller unit for the "
            "observations and the hypotheses."
        )
    return Observations(values, omitted, _labels(data))


def _as_pandas(data: Any) -> Any:
    """A labelled xarray as a Series or DataFrame, whose labels we read; all else as it is."""
    if not (hasattr(data, "coords") and hasattr(data, "to_pandas")):
        return data
    is_dataset = isinstance(data, Mapping)
    is_labelled = is_dataset or (data.ndim in (1, 2) and data.dims[-1] in data.coords)
    return data.to_pandas() if is_labelled else data


def labels_of(mu0: Any, columns: Any, p: int) -> tuple[str, ...] | None:
    """The names of a vector's `p` coordinates: those that `mu0` carries, or else `columns`."""
    if isinstance(mu0 := _as_pandas(mu0), pd.Series) and not isinstance(mu0.index, pd.RangeIndex):
        columns = tuple(map(str, mu0.index))
    if columns is not None and not (isinstance(columns, tuple) and len(set(columns)) == p):
        raise ValueError(f"mu0 must have p={p} distinct labels; got columns={columns!r}.")
    return columns


def _labels(data: Any) -> tuple[str, ...]:
    if hasattr(type(data), "column_names"):  # in pyarrow, `columns` are the values
        return tuple(map(str, data.column_names))
    if hasattr(data, "columns"):
        return tuple(map(str, data.columns))
    name = getattr(data, "name", None)
    return () if name is None or name == "" else (str(name),)


def _as_array(data: Any, name: str) -> Any:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.array(None), data.data.astype(object))
    if isinstance(data, np.ndarray):
        return np.asarray(data)
    # Iterating over the tables of other libraries would give their columns, or labelled cells.
    if hasattr(data, "__array__") and not np.isscalar(data):
        return np.asarray(data.to_numpy() if isinstance(data, pd.Series | pd.DataFrame) else data)
    if isinstance(data, str | bytes | Mapping | Set) or not isinstance(data, Iterable):
        raise ValueError(
            f"{name}={data!r:.60} is not a sequence of observations; give a list, array or Series "
            "in the order taken. For a file, use read_observations."
        )
    items = list(data)
    # NumPy would turn [1.5, True] into floats, so anything unusual is looked at cell by cell.
    if set(map(type, items)) <= {float, np.float64}:
        return np.array(items)
    return np.array(items, dtype=object)


def _shaped(cells: Any, name: str, width: int | None) -> Any:
    if width is None:
        if cells.ndim == 1 or cells.shape[1:] == (1,):
            return cells.reshape(-1)
        raise ValueError(
            f"{name} has shape {cells.shape}, but one column of observations is due; "
            "choose a column, or for paired data pass the differences."
        )
    if cells.shape == (0,) or (cells.ndim == 1 and width == 1):
        return cells.reshape(-1, width)
    if cells.shape[1:] != (width,):
        raise ValueError(
            f"{name} has shape {cells.shape}, but p={width}; give a table with a row an "
            f"observation and {width} columns."
        )
    return cells


def _position(index: Any) -> str:
    column = f", column {index[1]}" if len(index) > 1 else ""
    return f"position {index[0]}{column} (counting from 0)"


def _convert(cells: Any, name: str) -> FloatArray:
    if cells.dtype.kind == "O" and set(map(type, cells.flat)) <= {int, float}:
        return np.asarray(cells, dtype=float)
    values = np.empty(cells.shape)
    for index, cell in np.ndenumerate(cells):
        if cell is None or cell is pd.NA:
            values[index] = np.nan
        elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
            values[index] = float(cell)
        else:
            shown = cell.item() if isinstance(cell, np.str_ | np.bool_) else cell
            raise ValueError(
                f"{name} holds {shown!r:.60} at {_position(index)}, which is not a number; "
                "convert it or remove it."
            )
    return values


def _without_gaps(values: FloatArray, name: str, nan_policy: str) -> tuple[FloatArray, int]:
    too_large = np.argwhere(np.abs(values) > LARGEST)
    if len(too_large):
        raise ValueError(
            f"{name} holds {values[tuple(too_large[0])]:g} at {_position(too_large[0])}, beyond "
            f"the limit of {LARGEST:g}; correct it, or use a larger unit."
        )
    gaps = np.isnan(values)
    if nan_policy == "raise":
        raise ValueError(
            f"{name} has a missing value at {_position(np.argwhere(gaps)[0])}; fill it in, or "
            'pass nan_policy="omit" to drop the gaps.'
        )
    rows = gaps.reshape(len(values), -1).any(axis=1)
    return values[~rows], int(rows.sum())


def paired_differences(first: pd.Series, second: pd.Series) -> pd.Series:
    """first − second, without the rounding error that would make equal differences unequal."""
    largest = pd.concat([first, second]).abs().max()
    digits = 12 - int(np.floor(np.log10(largest))) if largest > 0 else 0
    return (first - second).round(digits).rename(f"{first.name} − {second.name}")
