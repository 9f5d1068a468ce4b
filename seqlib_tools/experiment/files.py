"""Where a study keeps its design, its log and its pages."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from seqlib.core import arguments
from seqlib.core.files import clear_drafts

from ..stored.logs import place_of_log


class StudyFiles:
    """All lie beside the design itself, so that a link to it leads to the same study."""

    def __init__(self, path: Any) -> None:
        arguments.file_name("path", path, example="trial.json")
        self.given = Path(path).expanduser()
        self.design = Path(os.path.realpath(self.given)) if self.given.is_symlink() else self.given
        self.folder = self.design.parent
        self.log = _beside(self.design, "looks.json")
        self.protocol = _beside(self.design, "protocol.html")
        self.report = _beside(self.design, "report.html")

    @property
    def checksum(self) -> str:
        return str(json.loads(self.design.read_bytes())["checksum"])

    def log_to_read(self) -> Path:
        return place_of_log(self.log, _beside(self.given, "looks.json"))

    def tidy(self) -> None:
        """Call it only while the folder is locked."""
        if (stray := self.log_to_read()) != self.log:
            shutil.move(stray, self.log, shutil.copyfile)
        for path in (self.design, self.log, self.protocol, self.report):
            clear_drafts(path)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name.removesuffix('.json')}.{ending}")
