"""A study's two groups, and which is subtracted from which."""

from typing import Any, NamedTuple

from seqlib.core import Message
from seqlib.procedures.procedure import Procedure


class Naming(NamedTuple):
    """What `groups` and `paired` say: the number of groups, if they do, and two names or blanks."""

    count_of_groups: int | None
    names: list[str]


def checked_naming(groups: Any, paired: Any) -> Naming:
    is_count = isinstance(groups, int) and not isinstance(groups, bool) and groups in (1, 2)
    if groups is not None and not is_count:
        if paired is not None and any(_pair(paired)):
            raise _not_two_names(groups)
        return Naming(2, _pair(groups))
    names = _pair([None, None] if paired is None else paired)
    if any(names) and groups == 2:
        raise _not_two_names(paired)
    return Naming(1 if any(names) else groups, names)


def _pair(given: Any) -> list[str]:
    """None leaves a name to the design or the sheet."""
    is_pair = isinstance(given, list | tuple) and len(given) == 2 and "" not in given
    names = ["" if name is None else str(name) for name in given] if is_pair else []
    if not names or names[0] == names[1] != "":
        raise _not_two_names(given)
    return names


def _not_two_names(given: Any) -> ValueError:
    fault = "Give two different names, as {groups=pair} or as {paired=pair}; got {names!r}."
    return ValueError(Message(fault, pair=["A", "B"], names=given))


def agreed_names(test: Procedure, known: list[str] | None, naming: Naming) -> list[str]:
    """Those that are `known`, and then those given: none, the first alone, or both."""
    known = known or []
    if any(given not in ("", name) for name, given in zip(known, naming.names, strict=False)):
        given = [name for name in naming.names if name]
        raise ValueError(f"The design's groups are {known}, not {given}; leave them out.")
    if naming.count_of_groups not in (None, test.sampled_groups.count):
        kind = "two groups" if test.sampled_groups.count == 2 else "one sample or pairs"
        raise ValueError(f"The design is for {kind}; say so.")
    return completed(known + naming.names[len(known) :], test.sampled_groups.count)


def completed(names: list[str], count: int) -> list[str]:
    """Only the second of two groups can be left to the sheet."""
    if any(names) and not (names[0] and (names[1] or count == 2)):
        raise _not_two_names([name for name in names if name])
    return [name for name in names if name]


def check_direction(is_two_sided: bool, null: Any, count: int, names: list[str] | None) -> None:
    """The order of a sheet's rows must never choose between two verdicts."""
    if count == 2 and not names and (null or not is_two_sided):
        fault = "The design does not say which group comes first; give {groups=pair} for A minus B."
        raise ValueError(Message(fault, pair=["A", "B"]))
