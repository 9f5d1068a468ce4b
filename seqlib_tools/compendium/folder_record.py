"""What a folder says of its files: tables/NAME_parameters.json, for each notebook.

The record describes the notebook's latest run: its `version`, its `parameters`, those `changed`
from the defaults, and its `files` and their `captions`. Files that are left from runs on other
parameters are described in the same way, in a list under `earlier`.
"""

import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from ..stored.records import with_files

SUFFIX = "_parameters.json"
Run: TypeAlias = dict[str, Any]


def recorded(folder: Path, notebook: str) -> Run:
    """The record of a notebook's files under a folder; empty if there is none that can be read."""
    try:
        record = json.loads((folder / record_file(notebook)).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and isinstance(record.get("parameters"), dict) else {}


def record_file(notebook: str) -> str:
    return f"tables/{notebook}{SUFFIX}"


def notebooks_in(folder: Path) -> list[str]:
    return sorted(path.name.removesuffix(SUFFIX) for path in folder.glob(f"tables/*{SUFFIX}"))


def runs(folder: Path, notebook: str) -> list[Run]:
    """The runs that made a notebook's files, the latest first, each with the files still there."""
    record = recorded(folder, notebook)
    earlier = record.pop("earlier", [])
    found = []
    for run in [with_files(record), *earlier] if record else []:
        gone = [file for file in run["files"] if not (folder / file).exists()]
        found.append(_without(run, gone))
    return found


def withdrawn(folder: Path, files: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each record that lists any of these files, and its text without them."""
    for notebook in notebooks_in(folder):
        before = runs(folder, notebook)
        if (after := [_without(run, files) for run in before]) != before:
            yield record_file(notebook), as_text(after)


def added(before: list[Run], new: Run) -> list[Run]:
    """A notebook's runs, once the files of a `new` one have joined or replaced theirs."""
    earlier = [_without(run, new["files"]) for run in before]
    for same in [run for run in earlier if _origin(run) == _origin(new)]:
        earlier.remove(same)
        new = new | {"files": same["files"] + new["files"]}
        new = new | {"captions": same["captions"] | new["captions"]}
    return [new, *earlier]


def _origin(run: Run) -> str:
    return json.dumps([run.get("version"), run["parameters"]], sort_keys=True)


def _without(run: Run, gone: Collection[str]) -> Run:
    files = [file for file in run["files"] if file not in gone]
    captions = run.get("captions", {}).items()
    kept = {name: caption for name, caption in captions if name in files or f"{name}.pdf" in files}
    return run | {"captions": kept, "files": files}


def as_text(every: list[Run]) -> str:
    record, earlier = every[0], [run for run in every[1:] if run["files"]]
    record = record | {"files": sorted(record["files"])} | ({"earlier": earlier} if earlier else {})
    return json.dumps(record, indent=2, ensure_ascii=False) + "\n"
