"""Open a pickle of any earlier release. A pickle names modules and attributes, which may move."""

import fileinput
import os
import pickle
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from seqlib.core import History, arguments

from .moves import places


def load_pickle(path: str | os.PathLike[str]) -> Any:
    """What a pickle holds, whichever release of seqlib wrote it.

    Like `pickle.load`, it runs any code that the file names, so open only files that you trust.

    Parameters
    ----------
    path
        The file. If its name ends in .gz or .bz2, it is unpacked.

    Returns
    -------
    The object, in today's form. One whose class seqlib no longer has comes back as a
    `types.SimpleNamespace` of its attributes.

    Examples
    --------
    >>> import pathlib, pickle, tempfile
    >>> from seqlib import FixedTTest
    >>> from seqlib_tools import load_pickle
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "test.pickle")
    ...     _ = path.write_bytes(pickle.dumps(FixedTTest(n=20)))
    ...     load_pickle(path).n
    20
    """
    arguments.file_name("path", path, example="plan.pickle")
    try:
        with fileinput.hook_compressed(os.path.expanduser(path), "rb") as file:
            unpickler = _Unpickler(file)
            content = unpickler.load()
    except OSError as error:
        cause = error.strerror or error
        raise ValueError(f"{path}: it cannot be opened ({cause}); check the name.") from None
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(
            f"{path}: it is damaged, or is no pickle ({error}); restore it from a copy, or unpack "
            "it. A saved design is opened by load_test."
        ) from None
    for each in unpickler.memo.copy().values():  # every object in the file, however deep
        if _is_ours(type(each).__module__) and (upgrade := UPGRADES.get(type(each).__name__)):
            upgrade(vars(each))
    return content


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if not _is_ours(module):
            return super().find_class(module, name)
        for place in [(module, name), *places(module, name)]:
            with suppress(ModuleNotFoundError, AttributeError):
                return super().find_class(*place)
        return _Gone


class _Gone:
    """It stands for a class that is gone. The items of a named tuple are kept as `values`."""

    def __new__(cls, *values: Any) -> Any:
        return SimpleNamespace(values=values) if values else SimpleNamespace()


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in ("seqlib", "seqlib_tools")


def _upgrade_result(state: dict[str, Any]) -> None:
    if "_trail" in state:  # commit 619c817
        state["_history"] = state.pop("_trail")
    if "_values" in state:  # those before it kept the parts of the history one by one
        parts = [state.pop(name) for name in ("_values", "_looked", "_first")]
        state["_history"] = History(state["decision"], *parts)


def _upgrade_progress(state: dict[str, Any]) -> None:
    """Before 0.3.0, a sheet knew neither its reading in short nor its lines."""
    sheet = state["sheet"]
    if not sheet.reading:
        sheet.reading = "The release that stored this did not record which lines made each look."
        state["_data_of_looks"] = []
    vars(sheet).update(vars(type(sheet)([], [])) | vars(sheet))  # later fields get their defaults


# By the name of a class, what brings an instance's attributes into today's form.
UPGRADES = {"Result": _upgrade_result, "Progress": _upgrade_progress}
