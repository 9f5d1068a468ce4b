"""The observations of a user's experiment: one column, paired columns, or two groups."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from seqlib.core.messages import Argument, Message, in_python, kind_of, message_of, worded
from seqlib.core.observations import observations, paired_differences
from seqlib.datasets import load_dataset
from seqlib.results.diagnostics import check_assumptions

from ..reader.cells import names_it, without_zero_decimals
from ..reader.description import described
from ..reader.groups import check_not_pooled
from ..reader.options import checked_options
from ..reader.reader import faults_of, read_file


@dataclass(frozen=True)
class Measurements:
    """A Series for each group, how the file was read, and the reader's warnings."""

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
        doubts = list(self.doubts)
        for sample in self.samples:
            whose = f"{sample.name}: " if len(self.samples) == 2 else ""
            doubts += [
                Message("{whose}{said}", kind=kind_of(each), whose=whose, said=each)
                for each in check_assumptions(sample, sigma, "omit")
            ]
        return doubts

    def label(self, ax: Axes, settings: dict[str, Any]) -> None:
        """Name the groups in a plot of them; or for one, its quantity and the hypotheses."""
        if len(self.samples) == 2:
            ax.lines[1].set(marker="s", markerfacecolor="none")  # to differ in grey too
            legend = ax.legend(ax.lines, ["", ""], loc="lower left", bbox_to_anchor=(0, 1))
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
        return cls([load_dataset("cavendish").density[6:]], reading, [], is_demonstration=True)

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
        options = _with_lists(options)
        # On the command line, "none" is a name if the file has it, and otherwise no value.
        nones = {k: name for k, name in names.items() if str(name).lower() == "none" and name}
        try:
            return _read(file, by=by, groups=groups, **names, **options)
        except ValueError as error:
            fault = message_of(error)
            named = fault.values() if isinstance(fault, Message) else []
            if not any(name in named for name in nones.values()):
                raise _for_the_notebook(error) from None
        try:
            return _read(file, by=by, groups=groups, **names | dict.fromkeys(nones), **options)
        except ValueError as error:
            raise _for_the_notebook(error) from None


def _read(
    file: str,
    column: Any,
    minus_column: Any,
    by: Any,
    first_group: Any,
    groups: int,
    **options: Any,
) -> Measurements:
    if column is None and minus_column is not None:
        column = first_group
    _check_layout(groups, column=column, minus_column=minus_column, by=by, first_group=first_group)
    wanted = column if minus_column is None else [column, minus_column]
    reading, account = read_file(file, checked_options(columns=wanted, by=by, **options))
    doubts = [worded(each, _in_parameters) for each in account.warnings]
    data = described(reading, account)
    if isinstance(data, dict):
        return _by_label(data, by, first_group, doubts)
    with faults_of(file, account):
        check_not_pooled(reading, account)
    if minus_column is None:
        return Measurements([data], data.attrs["reading"], doubts)
    pair = _in_order(data, column, minus_column, first_group)
    samples = [paired_differences(*pair)] if groups == 1 else [*map(_so_far, pair)]
    return Measurements(samples, data.attrs["reading"], doubts)


def _check_layout(groups: int, **given: Any) -> None:
    has = {name for name, value in given.items() if value is not None}
    if groups == 1 and "by" in has:
        fault = (
            "{by=by} names two independent groups, but groups=1; give groups=2, or for pairs put "
            "each on one row, and give column and minus_column."
        )
    elif groups == 1 and "first_group" in has and "minus_column" not in has:
        fault = "{first_group=first_group} needs a second; give by or minus_column too."
    elif has >= {"by", "minus_column"}:
        fault = "{by=by} and {minus_column=minus_column} both name groups; give one."
    elif groups == 2 and not has & {"by", "minus_column"}:
        fault = (
            "The design has groups=2; give by, the column that names each row's group, or "
            "minus_column, the column of the second group."
        )
    elif "minus_column" in has and "column" not in has:
        fault = "{minus_column=minus_column} needs a partner; give column too."
    else:
        return
    raise ValueError(Message(fault, **given))


def _with_lists(options: dict[str, Any]) -> dict[str, Any]:
    options = dict(options)
    for name in ("skip", "keep"):
        if isinstance(options.get(name), str):
            items = re.findall(r"[^\s,\[\]]+", options[name])
            options[name] = [int(item) if item.isdecimal() else item for item in items]
    if isinstance(options.get("missing"), str):
        options["missing"] = [code.strip() for code in options["missing"].strip("[]").split(",")]
    return options


def _in_order(
    data: pd.DataFrame, column: Any, minus_column: Any, first_group: Any
) -> list[pd.Series]:
    pair = [data.iloc[:, 0], data.iloc[:, 1]]
    if first_group is None or _answers_to(first_group, column, pair[0]):
        return pair
    if _answers_to(first_group, minus_column, pair[1]):
        return pair[::-1]
    fault = "{first_group=given} is neither of the columns {names}; give it as column."
    raise ValueError(Message(fault, given=first_group, names=list(data.columns)))


def _by_label(
    by_group: dict[str, pd.Series], by: Any, first_group: Any, doubts: list[str]
) -> Measurements:
    if len(by_group) > 2:
        raise ValueError(
            f"by={by!r} has {len(by_group)} groups, {list(by_group)}; give a file with two."
        )
    stated = [] if first_group is None else [unicodedata.normalize("NFC", str(first_group))]
    as_written = {without_zero_decimals(label): label for label in by_group}
    stated = [as_written.get(without_zero_decimals(name), name) for name in stated]
    if stated and len(by_group) == 2 and stated[0] not in by_group:
        fault = "{first_group=given} is not in the file; give one of {labels}."
        raise ValueError(Message(fault, given=stated[0], labels=list(by_group)))
    labels = list(dict.fromkeys([*stated, *by_group, "other group", "second group"]))[:2]
    samples = [_so_far(by_group.get(each, pd.Series(dtype=float))).rename(each) for each in labels]
    if not by_group:
        return Measurements(samples, "The file holds no observations yet.", [])
    # All groups share the sentence on the header and the skipped lines.
    attrs = [each.attrs for each in by_group.values()]
    sentences = [each["reading"].parts["values"] for each in attrs]
    reading = " ".join([*sentences, attrs[0]["reading"].parts["layout"]])
    return Measurements(samples, reading, doubts, is_order_assumed=not stated)


def _answers_to(wanted: Any, column: Any, sample: pd.Series) -> bool:
    return str(wanted) == str(column) or names_it(wanted, sample.name)


def _so_far(sample: pd.Series) -> pd.Series:
    """Without the empty cells at the end, which are observations still to be taken."""
    return sample[sample.notna()[::-1].cummax()[::-1]]


def _in_parameters(argument: Argument) -> str:
    """The reader's `columns` is the notebook's `column`."""
    return in_python(argument._replace(name="column") if argument.name == "columns" else argument)


def _for_the_notebook(error: ValueError) -> ValueError:
    return ValueError(worded(error, _in_parameters))
