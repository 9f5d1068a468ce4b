"""The files of one run of a notebook, and the record of what made them."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from seqlib.version import __version__

from . import latex, notebook_files, symbols
from .settings import Settings, in_words
from .symbols import Symbols

RECORD = "parameters.json"


class Caption(NamedTuple):
    """What a table or figure shows, and the values of the parameters that it was computed with."""

    subject: Symbols
    settings: str

    @property
    def parts(self) -> list[str]:
        settings = f"Computed with {self.settings}." if self.settings else ""
        return [part for part in (self.subject, settings) if part]

    @property
    def plain(self) -> str:
        return " ".join(map(symbols.as_plain, self.parts))

    @property
    def html(self) -> str:
        text = " ".join(map(symbols.as_html, self.parts))
        return f'<p class="caption" style="font-size:0.9em">{text}</p>'

    @property
    def tex(self) -> str:
        return " ".join(map(latex.as_tex, self.parts))


class Outputs:
    """Files go under the folder that the variable SEQLIB_OUTPUT names, or else ./seqlib-output."""

    def __init__(self, notebook: str, settings: Settings) -> None:
        self._notebook = notebook
        self._settings = settings
        # The caption of each table and figure so far, by its file.
        self._captions: dict[str, Caption] = {}

    @property
    def folder(self) -> Path:
        named = os.environ.get(notebook_files.OUTPUT_VARIABLE) or notebook_files.DEFAULT_OUTPUT
        folder = Path(named).expanduser().resolve()
        if folder == notebook_files.CHECKOUT and self._settings.changed:
            raise ValueError(
                f"{notebook_files.OUTPUT_VARIABLE}={named} would overwrite the committed tables, "
                "which hold only the defaults; name another folder."
            )
        return folder

    def path(self, kind: str, suffix: str, caption: Caption | None = None) -> Path:
        """Where a file is to be written. The record is brought up to date."""
        if caption is not None:
            self._captions[f"{kind}/{self._notebook}_{suffix}"] = caption
        for each in {kind, "tables"}:
            (self.folder / each).mkdir(parents=True, exist_ok=True)
        record = {
            "notebook": self._notebook,
            "version": __version__,
            "parameters": self._settings.as_set,
            "changed": sorted(self._settings.changed),
            "captions": {file: each._asdict() for file, each in self._captions.items()},
        }
        text = json.dumps(record, indent=2, ensure_ascii=False, default=_plain)
        _record_file(self.folder, self._notebook).write_bytes(f"{text}\n".encode())
        return self.folder / kind / f"{self._notebook}_{suffix}"

    def provenance(self) -> list[str]:
        """What a file says of itself, besides its caption."""
        others = {name: value for name, value in self._settings.as_set.items() if name != "seed"}
        return [
            f"Parameters: {in_words(others) or 'none'}.",
            f"Seed: {self._settings.values.get('seed', 'none')}.",
            f"Made by seqlib {__version__}, notebook {self._notebook}.",
        ]

    def to_be_replaced(self) -> str:
        """The parameters of the files that are in the folder now, where they differ from ours."""
        ours = json.loads(json.dumps(self._settings.as_set, default=_plain))
        return _differing(recorded(self.folder, self._notebook).get("parameters", {}), ours)


def recorded(folder: Path, notebook: str) -> dict[str, Any]:
    """The record of a notebook's files under a folder; empty if there is none that can be read."""
    try:
        record = json.loads(_record_file(folder, notebook).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and isinstance(record.get("parameters"), dict) else {}


def replaced(new: Path, old: Path, notebook: str) -> str:
    """The parameters of the files under `old`, where they differ from those under `new`."""
    return _differing(*(recorded(each, notebook).get("parameters", {}) for each in (old, new)))


def _differing(old: dict[str, Any], new: dict[str, Any]) -> str:
    return in_words({name: value for name, value in old.items() if new.get(name, value) != value})


def _record_file(folder: Path, notebook: str) -> Path:
    return folder / "tables" / f"{notebook}_{RECORD}"


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
