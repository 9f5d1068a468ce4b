"""The observations of a user's experiment: one column, paired columns, or two groups."""

import re
import unicodedata
import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ..core.observations import observations, paired_differences
from ..data.cells import names_it
from ..data.datasets import load_dataset
from ..data.reader import read_observations
from ..data.rows import ReadingWarning
from ..results.diagnostics import check_assumptions


@dataclass(frozen=True)
class Measurements:
    """A Series for each group, how the file was read, and what was doubtful in reading it."""

    samples: list[pd.Series]
    reading: str
    doubts: list[str]
    is_demonstration: bool = False
    # Nothing but the order of the rows says which group is the first.
    is_order_assumed: bool = False

    @property
    def name(self) -> str:
        return " − ".join(str(sample.name) for sample in self.samples)

    @property
    def assumed_order(self) -> dict[str, Any]:
        """What a design that is planned on these data should keep of their order."""
        return {"first_group": self.samples[0].name} if self.is_order_assumed else {}

    def check(self, nan_policy: str) -> None:
        """Refuse a gap, unless `nan_policy` is to drop it."""
        for sample in self.samples:
            observations(sample, nan_policy, name=repr(sample.name))

    def warnings(self, sigma: Any) -> list[str]:
        """The doubts, and what `check_assumptions` finds in each group."""
        found = list(self.doubts)
        for sample in self.samples:
            whose = f"{sample.name}: " if len(self.samples) == 2 else ""
            found += [whose + each for each in check_assumptions(sample, sigma, "omit")]
        return found

    def label(self, ax: Axes, settings: dict[str, Any]) -> None:
        """Name the groups in a plot of them; or for one, its quantity and the hypotheses."""
        if len(self.samples) == 2:
            legend = ax.legend(ax.lines, ["", ""], loc="upper left", bbox_to_anchor=(1, 1))
            for text, sample in zip(legend.get_texts(), self.samples, strict=True):
                text.set(text=str(sample.name)[:30], parse_math=False)
            ax.set_ylabel("value")
            return
        ax.set_ylabel(self.name, parse_math=False)
        for name, label, dash in [("mu0", "μ₀", "-"), ("mu1", "μ₁", "--")]:
            if settings.get(name) is not None:
                ax.axhline(settings[name], color="0.4", lw=1, ls=dash, label=label)

    @classmethod
    def demonstration(cls) -> "Measurements":
        reading = (
            "No file was given, so these are Cavendish's measurements of 1798, from the seventh on."
        )
        return cls([load_dataset("cavendish").density[6:]], reading, [], True)

    @classmethod
    def none_yet(cls, groups: int) -> "Measurements":
        names = ["no data yet"] if groups == 1 else ["first group", "second group"]
        empty = [pd.Series(dtype=float, name=name) for name in names]
        return cls(empty, "No file was given, so this is only the plan.", [])

    @classmethod
    def read(
        cls,
        file: str,
        column: Any,
        minus_column: Any,
        by: Any,
        first_group: Any,
        groups: int,
        **options: Any,
    ) -> "Measurements":
        """`options` are those of `read_observations`; its lists may be typed as text."""
        names = {"column": column, "minus_column": minus_column, "first_group": first_group}
        names["sheet"] = options.pop("sheet", None)
        try:
            return cls._read(file, by, groups, names, **options)
        except ValueError as error:
            # On the command line, "none" is a name if the file has it, and otherwise no value.
            unset = {name: None for name, value in names.items() if str(value).lower() == "none"}
            if names | unset == names or not re.search(r"(?i)(column |=)'none'", str(error)):
                raise
        return cls._read(file, by, groups, names | unset, **options)

    @classmethod
    def _read(cls, file: str, by: Any, groups: int, names: Any, **options: Any) -> "Measurements":
        column, minus_column, first_group, options["sheet"] = names.values()
        if groups == 1 and by is not None:
            raise ValueError(
                f"by={by!r} names two independent groups, but groups=1; give groups=2, or for "
                "pairs put each on one row, and give column and minus_column."
            )
        if first_group is not None and by is None and minus_column is None and groups == 1:
            raise ValueError(
                f"first_group={first_group!r} needs a second; give by or minus_column too."
            )
        column = first_group if column is None and minus_column is not None else column
        if by is not None and minus_column is not None:
            raise ValueError(
                f"by={by!r} and minus_column={minus_column!r} both name groups; give one."
            )
        if groups == 2 and by is None and minus_column is None:
            raise ValueError(
                "The design has groups=2; give by, the column that names each row's group, or "
                "minus_column, the column of the second group."
            )
        if minus_column is not None and column is None:
            raise ValueError(f"minus_column={minus_column!r} needs a partner; give column too.")
        for name in ("skip", "keep"):
            if isinstance(options.get(name), str):
                options[name] = [
                    int(x) if x.isdecimal() else x
                    for x in re.findall(r"[^\s,\[\]]+", options[name])
                ]
        if isinstance(options.get("missing"), str):
            options["missing"] = [code.strip() for code in options["missing"].split(",")]
        wanted = column if minus_column is None else [column, minus_column]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReadingWarning)  # they go into the report
            try:
                data = read_observations(file, wanted, by=by, **options)
            except ValueError as error:
                raise ValueError(_in_parameters(str(error))) from None
        if by is not None:
            return cls._by_label(data, by, first_group)
        doubts = [*map(_in_parameters, data.attrs["warnings"])]
        for name, labels in data.attrs["groups"].items():
            count = "two" if len(labels) == 2 else len(labels)
            doubts.append(
                f"The column {name!r} has {count} levels ({', '.join(labels)}), whose rows were "
                f"pooled. To compare two groups, give by={name!r}."
            )
        if minus_column is None:
            return cls([data], data.attrs["reading"], doubts)
        pair = [data.iloc[:, 0], data.iloc[:, 1]]
        if first_group is not None and not _answers_to(first_group, column, pair[0]):
            if not _answers_to(first_group, minus_column, pair[1]):
                raise ValueError(
                    f"first_group={first_group!r} is neither of the columns {list(data.columns)}; "
                    "give it as column."
                )
            pair.reverse()
        samples = [paired_differences(*pair)] if groups == 1 else [*map(_so_far, pair)]
        return cls(samples, data.attrs["reading"], doubts)

    @classmethod
    def _by_label(cls, found: dict[str, pd.Series], by: Any, first_group: Any) -> "Measurements":
        if first_group is not None:
            first_group = unicodedata.normalize("NFC", str(first_group))
        if len(found) > 2:
            raise ValueError(
                f"by={by!r} has {len(found)} groups, {list(found)}; give a file with two."
            )
        if first_group is not None and len(found) == 2 and first_group not in found:
            raise ValueError(
                f"first_group={first_group!r} is not in the file; give one of {list(found)}."
            )
        order = [] if first_group is None else [first_group]
        labels = list(dict.fromkeys([*order, *found, "other group", "second group"]))[:2]
        samples = [_so_far(found.get(each, pd.Series(dtype=float))).rename(each) for each in labels]
        doubts = [
            _in_parameters(w) for each in list(found.values())[:1] for w in each.attrs["warnings"]
        ]
        readings = [each.attrs["reading"] for each in found.values()]
        # All groups share the second sentence, on the header and the skipped lines.
        own = [
            re.split(r" (?=The header is line \d|There is no header)", each)[0]
            for each in readings[:-1]
        ]
        reading = " ".join(own + readings[-1:]) or "The file holds no observations yet."
        return cls(samples, reading, doubts, is_order_assumed=bool(found) and not order)


def _answers_to(wanted: Any, column: Any, sample: pd.Series) -> bool:
    return str(wanted) == str(column) or names_it(wanted, sample.name)


def _so_far(sample: pd.Series) -> pd.Series:
    """Without the empty cells at the end, which are observations still to be taken."""
    return sample[sample.notna()[::-1].cummax()[::-1]]


def _in_parameters(message: str) -> str:
    return message.replace("columns=", "column=")
