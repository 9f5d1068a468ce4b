"""A design file: the first run writes it, and later runs obey it."""

import operator
import re
import warnings
from collections.abc import Set
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from seqlib.core.arguments import RateWarning
from seqlib.procedures.procedure import Procedure

from ..design.plan_table import Plan
from ..planning.planning import LeftOutWarning, plan
from ..reader.cells import names_it
from ..stored.load_design import load_design
from ..ttest.interface import design_ttest

# The settings that say which group is subtracted from which.
ORDER = ("first_group", "minus_column")


@dataclass(frozen=True)
class Design:
    """A test, the `settings` that it was planned for, and the `figures` of its row in the plan."""

    test: Procedure
    settings: dict[str, Any]
    figures: dict[str, str]
    doubts: list[str] = field(default_factory=list)
    # Settings that only the user can know, and that were left at the example's values.
    unset: list[str] = field(default_factory=list)

    @classmethod
    def obtain(cls, path: str, settings: dict[str, Any], given: Set[str]) -> "Design":
        """The design saved at `path`; or one planned for `settings`, and saved if there is a path.

        `given` names the settings that the user chose. They must agree with a saved design.
        """
        if path and Path(path).exists():
            stated = {name: settings[name] for name in settings if name in {*given, "groups"}}
            return cls._loaded(path, stated)
        unset = [name for name in ("mu0", "mu1", "sigma") if name not in given]
        if path and unset:
            raise ValueError(
                f"There is no design at {path} yet. To write one, give {', '.join(unset)} too; to "
                "use one, check its name."
            )
        design = replace(cls._planned(settings), unset=unset)
        if path:
            design.test.save(path, {"settings": design.settings, "figures": design.figures})
        return design

    @staticmethod
    def groups_in(path: str) -> int:
        """The number of groups in the design saved at `path`, or 1 if there is none."""
        return load_design(path)[0].sampled_groups.count if path and Path(path).exists() else 1

    @staticmethod
    def order_in(
        path: str, column: Any, minus_column: Any, by: Any, first_group: Any
    ) -> dict[str, Any]:
        """These arguments of `Measurements.read`, completed from the design saved at `path`."""
        notes = load_design(path)[1] if path and Path(path).exists() else {}
        saved = notes.get("settings", dict(zip(ORDER, notes.get("names") or [], strict=False)))
        if first_group is not None and names_it(first_group, minus_column) and column is not None:
            column, minus_column = minus_column, column
        if minus_column is None and by is None:
            minus_column = saved.get("minus_column")
        if first_group is None:
            first_group = saved.get("first_group", None if minus_column is None else column)
        return {"column": column, "minus_column": minus_column, "first_group": first_group}

    @classmethod
    def _planned(cls, settings: dict[str, Any]) -> "Design":
        if settings.get("looks") is not None:
            return cls._in_looks(settings)
        problem = {k: v for k, v in settings.items() if k not in ("procedure", "looks", *ORDER)}
        problem["noise"] = _distributions(settings["noise"])
        wanted = None if settings["procedure"] == "cheapest" else settings["procedure"]
        with warnings.catch_warnings():  # only the cheapest is wanted, whatever else is left out
            warnings.simplefilter("ignore", LeftOutWarning)
            warnings.simplefilter("ignore", RateWarning)  # the report says it
            plans = plan(**problem, procedures=wanted)
        figures = Plan(plans).summary().reset_index().iloc[0].to_dict()
        defaults = {
            "beta": settings["alpha"],
            "sigma_guess": float(np.sqrt(np.prod(settings["sigma"]))),
        }
        filled = {name: value for name, value in defaults.items() if settings[name] is None}
        stated = {
            k: value
            for k, value in settings.items()
            if k not in (*ORDER, "looks") or value is not None
        }
        return cls(plans.test[0], stated | filled, figures)

    @classmethod
    def _in_looks(cls, settings: dict[str, Any]) -> "Design":
        if (
            settings["procedure"] not in ("profile SPRT", "optimal t")  # the notebook's default
            or settings["batch"] > 1
            or settings["stages"]
            or settings["noise"]
            or settings["sigma_guess"]
        ):
            raise ValueError(
                "looks selects the group-sequential t-test; leave out procedure, batch, stages, "
                "noise and sigma_guess."
            )
        looks = settings["looks"]
        beta = settings["beta"] or settings["alpha"]
        looks = [int(n) for n in re.findall(r"\d+", looks)] if isinstance(looks, str) else looks
        settings = settings | {"looks": looks}
        names = ("mu0", "mu1", "sigma", "alpha", "two_sided", "groups", "max_n")
        test = design_ttest(**{name: settings[name] for name in names}, power=1 - beta, looks=looks)
        stated = {name: value for name, value in settings.items() if value is not None}
        return cls(
            test, stated | {"beta": beta, "procedure": "optimal t"}, {"procedure": "optimal t"}
        )

    @classmethod
    def _loaded(cls, path: str, given: dict[str, Any]) -> "Design":
        test, notes = load_design(path)
        # A file from `test.save` records only what the test itself shows.
        shown = {"mu0": test.tested_hypotheses.null, "groups": test.sampled_groups.count}
        shown |= {"two_sided": test.tested_hypotheses.side == "two-sided"}
        shown |= {name: value for name, value in vars(test).items() if name in ("mu1", "batch")}
        settings = notes.get(
            "settings", shown | dict(zip(ORDER[:1], notes.get("names") or [], strict=False))
        )
        # An order that the design leaves open is the user's to choose.
        given = {k: v for k, v in given.items() if k not in ORDER or (v and settings.get(k))}
        for name, value in given.items():
            is_same = operator.eq if name in ORDER else _is_same  # AA and aa are two genotypes
            if name in settings and not is_same(settings[name], value):
                raise ValueError(
                    f"{name}={value!r} contradicts the design in {Path(path).name}, which has "
                    f"{name}={settings[name]!r}. Leave it out; or, for another experiment, name "
                    "another design file."
                )
        unknown = [name for name in given if name not in settings]
        doubts = [f"The design file does not record {', '.join(unknown)}, so this was ignored."]
        figures = notes.get("figures", {"procedure": type(test).__name__})
        return cls(test, settings, figures, doubts if unknown else [])


def _is_same(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, str):  # looks, as they are typed
        return ",".join(map(str, first)) == second.strip("[]").replace(" ", "")
    if isinstance(first, str | None) or isinstance(second, str | None):
        return str(first).lower() == str(second).lower()
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=1e-14, atol=0)


def _distributions(text: str) -> list[Any]:
    """SciPy distributions from their names and shapes, with nothing evaluated."""
    shapes_of_noise = []
    for each in filter(None, re.split(r"[,;\s]+(?![^(]*\))", text)):
        name, _, shapes = each.removesuffix(")").partition("(")
        kind = getattr(stats, name, None)
        try:
            if not isinstance(kind, stats.rv_continuous | stats.rv_discrete):
                raise TypeError
            numbers = [float(shape) for shape in shapes.split(",") if shape]
            shapes_of_noise.append(kind(*(int(x) if x.is_integer() else x for x in numbers)))
        except (TypeError, ValueError):
            raise ValueError(
                f"noise must name SciPy distributions, like 'expon, t(5)'; got noise={text!r}."
            ) from None
    return shapes_of_noise
