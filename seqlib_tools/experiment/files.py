"""Where a study keeps its design, its log and its pages."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from seqlib.core.files import clear_drafts


class StudyFiles:
    """All lie beside the design itself, so that a link to it leads to the same study."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(
                f"path={path!r:.60} is not a file name; give one, such as 'trial.json'."
            )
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
        """An earlier release kept the log beside a link."""
        stray = _beside(self.given, "looks.json")
        if not stray.exists() or (self.log.exists() and self.log.samefile(stray)):
            return self.log
        if self.log.exists():
            raise ValueError(
                f"This design has two logs, {stray} and {self.log}; move away the one that is not "
                "of your study."
            )
        return stray

    def tidy(self) -> None:
        """Call it only while the folder is locked."""
        if (stray := self.log_to_read()) != self.log:
            shutil.move(stray, self.log)
        for path in (self.design, self.log, self.protocol, self.report):
            clear_drafts(path)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name.removesuffix('.json')}.{ending}")
