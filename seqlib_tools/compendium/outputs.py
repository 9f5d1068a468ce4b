"""The files of one run of a notebook: where they go, and what they say of themselves."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from seqlib.core.files import clear_drafts, locked, write_whole
from seqlib.version import __version__

from . import folder_record, notebook_files, owners
from .folder_record import Run
from .settings import Settings, parameters
from .settings.parameters import OUTPUT_FOLDER, in_words
from .typesetting import symbols
from .typesetting.symbols import Symbols

USED = "Computed with"
NOT_SAID_TO_BE_USED = "The notebook's parameters were"


class Caption(NamedTuple):
    """What a table or figure shows, and the values of some parameters, after an `opening`."""

    subject: Symbols
    settings: str
    opening: str = USED

    @property
    def parts(self) -> list[str]:
        settings = f"{self.opening} {self.settings}." if self.settings else ""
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
        return " ".join(map(symbols.as_tex, self.parts))


class Outputs:
    """Files go under the folder in `output_folder` or SEQLIB_OUTPUT, or else ./seqlib-output."""

    # The folder in which this run has begun to write.
    _claimed: Path | None = None

    def __init__(self, notebook: str, settings: Settings) -> None:
        self._notebook = notebook
        self._settings = settings
        self.check(folder_record.record_file(notebook))
        owners.check(self.folder, notebook, owners.running_notebook(notebook))

    @property
    def folder(self) -> Path:
        named = (
            os.environ.get(notebook_files.STAGE_VARIABLE)
            or self._settings.output_folder
            or os.environ.get(notebook_files.OUTPUT_VARIABLE)
            or notebook_files.DEFAULT_OUTPUT
        )
        return Path(named).expanduser().resolve()

    @property
    def run(self) -> Run:
        """This run as the folder's record describes it, without its files."""
        return {
            "notebook": self._notebook,
            "version": __version__,
            "parameters": json.loads(json.dumps(self._settings.stored())),
            "changed": sorted(self._settings.changed),
        }

    def check(self, file: str) -> None:
        """Refuse a file that would leave its folder, or replace a committed one."""
        _, _, name = file.partition("/")
        if any(each in name for each in "/\\"):
            raise ValueError(
                f"The file {name!r} cannot have a slash in its name; name a folder in "
                f"{OUTPUT_FOLDER}."
            )
        # A kernel cannot tell a shipped notebook from a copy of it.
        if self.folder == notebook_files.CHECKOUT and is_committed(name):
            raise ValueError(
                f"{OUTPUT_FOLDER}={str(self.folder)!r} would overwrite the committed tables; name "
                f"another folder there or in {notebook_files.OUTPUT_VARIABLE}, or run make."
            )

    def write(self, files: Mapping[str, bytes], captions: Mapping[str, Caption]) -> None:
        """Each file is out of the record while it changes, so a kill leaves the record true."""
        folder = self.folder
        said = {name: caption._asdict() for name, caption in captions.items()}
        run = self.run | {"captions": said, "files": list(files)}
        record = folder_record.record_file(self._notebook)
        for file in [*files, record]:
            self.check(file)
            _make_folder((folder / file).parent)
        with locked(folder, is_brief=True):
            if folder != self._claimed:
                owners.claim(folder, self._notebook, owners.running_notebook(self._notebook))
                self._claimed = folder
            for file, text in folder_record.withdrawn(folder, files):
                write_whole(folder / file, text)
            for file, content in files.items():
                clear_drafts(folder / file)
                write_whole(folder / file, content)
            clear_drafts(folder / record)
            runs = folder_record.added(folder_record.runs(folder, self._notebook), run)
            write_whole(folder / record, folder_record.as_text(runs))

    def provenance(self) -> list[str]:
        """What a file says of itself, besides its caption."""
        others = self._settings.stored()
        seed = [f"Seed: {others.pop('seed')}."] if "seed" in others else []
        listed = [f"Parameters: {in_words(others)}."] if others else []
        return [*listed, *seed, f"Made by seqlib {__version__}, notebook {self._notebook}."]


def is_committed(name: str) -> bool:
    """Whether a file's name is of those that the shipped notebooks write."""
    return name.startswith(tuple(f"{each}{end}" for each in parameters.shipped() for end in "_."))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"{OUTPUT_FOLDER}={str(folder.parent)!r} cannot be written ({error.strerror}); name "
            "another folder."
        ) from None
