"""What `seqlib reproduce` is to run: each notebook, its parameters, and where its files go."""

import ast
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import folder_record, notebook_files, owners
from ..settings import parameters
from ..settings.cell_source import Cell
from ..settings.parameters import OUTPUT_FOLDER


@dataclass
class Job:
    """A notebook to run, the parameters that are `given` to it, and the folder `out`, if any."""

    source: Path
    out: Path | None = None
    given: dict[str, Any] = field(default_factory=dict)
    is_asked_for: bool = False
    #: Why the files did not go to the checkout, if that showed only in the run.
    remark: str = ""

    @property
    def chapter_name(self) -> str:
        return next(iter(notebook_files.chapter_names(self.source)), "")

    @property
    def defaults(self) -> dict[str, Any]:
        """Its parameters, with None for a default that must be computed."""
        cell = _parameter_cell(self.source)
        own = dict.fromkeys(cell.assigned) | _literals(cell)
        recorded = parameters.parameters(self.chapter_name)
        return {name: recorded.get(name, value) for name, value in own.items()}

    def of_type(self, kind: str) -> set[str]:
        return _parameter_cell(self.source).of_type(kind)

    def destination(self, stage: Path | None = None) -> Path:
        """Only a notebook of the checkout may write to it, on its defaults and under its own name.

        A cell of parameters is any Python, so only the run itself, in `stage`, shows those two.
        """
        checkout = notebook_files.CHECKOUT
        is_the_checkouts = self.source in notebook_files.notebooks().values()
        departure = self._departure(stage) if stage and is_the_checkouts else ""
        is_the_record = is_the_checkouts and not self.given and not departure
        if self.out is None:
            here = Path.cwd().resolve()  # on Windows, a mapped drive is not resolved already
            if checkout is not None and here.is_relative_to(checkout):
                if is_the_record:
                    return checkout
                self.remark = departure
            return Path(notebook_files.DEFAULT_OUTPUT).resolve()
        folder = self.out.expanduser().resolve()
        if folder == checkout and not is_the_record:
            raise ValueError(
                f"--out {self.out} would overwrite the record, which holds only the shipped "
                "notebooks on their defaults; give another folder."
            )
        if self.given and folder / "notebooks" == self.source.parent:
            raise ValueError(
                f"--out {self.out} would replace {self.source.name} by a run on other parameters; "
                "give another folder."
            )
        return folder

    def _departure(self, stage: Path) -> str:
        name = self.source.stem[3:]
        left = "the committed tables and figures are left alone."
        if others := [each for each in folder_record.notebooks_in(stage) if each != name]:
            return f"The notebook {name} writes its files under the name {others[0]}, so {left}"
        changed = folder_record.recorded(stage, name).get("changed", [])
        if edited := ", ".join(each for each in changed if each not in self.given):
            self.is_asked_for = True
            return f"The notebook {name} has edited parameters ({edited}). As with -p, {left}"
        return ""


def jobs_for(names: Sequence[str], typed: dict[str, str], out: Path | None) -> list[Job]:
    """Anything unknown is refused here, before a notebook runs."""
    typed = dict(typed)
    if folder := typed.pop(OUTPUT_FOLDER, ""):
        if out is not None and out.resolve() != Path(folder).resolve():
            raise ValueError(f"--out {out} and -p {OUTPUT_FOLDER} {folder} differ; give one.")
        out = Path(folder)
    sources = dict.fromkeys(map(_source, names)) or notebook_files.notebooks().values()
    jobs = [Job(source, out or _own_folder(source), is_asked_for=bool(names)) for source in sources]
    for name, text in typed.items():
        takers = [job for job in jobs if name in job.defaults]
        if not takers:
            raise ValueError(f"there is no parameter {name!r}; choose from{_offered(jobs)}")
        for job in takers:
            job.given[name] = _value(job, name, text)
            job.is_asked_for |= name in job.of_type("Path")
    if typed:  # the notebooks of one command stay together, though some take none of its values
        for job in jobs:
            job.out = job.out or Path(notebook_files.DEFAULT_OUTPUT)
    for job in jobs:
        owners.check(job.destination(), job.chapter_name, job.source)
    return jobs


def _parameter_cell(source: Path) -> Cell:
    return Cell(notebook_files.code(source, "parameters"))


def _literals(cell: Cell) -> dict[str, Any]:
    """The values of those of its variables that need no computing."""
    found = {}
    for name in cell.assigned:
        if expression := cell.expression(name):
            with suppress(ValueError, TypeError):
                found[name] = ast.literal_eval(expression)
    return found


def _source(name: str) -> Path:
    known = notebook_files.notebooks()
    if name in known:
        return known[name]
    path = Path(name).expanduser().resolve()
    if path.suffix != ".ipynb" or not path.is_file():
        raise ValueError(
            f"there is no notebook {name!r}; give the path of an .ipynb file, or choose from "
            f"{', '.join(known)}."
        )
    try:
        notebook_files.code(path)
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{name} is not a notebook; save it again from JupyterLab.") from None
    return path


def _own_folder(source: Path) -> Path | None:
    """The folder that the notebook's cell of parameters names, from where the notebook is."""
    cell = _parameter_cell(source)
    if OUTPUT_FOLDER in cell.assigned.keys() - _literals(cell):
        raise ValueError(f"{source.name} computes its {OUTPUT_FOLDER}; name the folder with --out.")
    named = _literals(cell).get(OUTPUT_FOLDER)
    return source.parent / Path(str(named)).expanduser() if named else None


def _offered(jobs: list[Job]) -> str:
    untagged = 'none, since no cell that assigns any has the tag "parameters"'
    return "".join(f"\n  {job.source.stem}: {', '.join(job.defaults) or untagged}" for job in jobs)


def _value(job: Job, name: str, text: str) -> Any:
    if name in job.of_type("Path"):
        if not text.strip():
            raise ValueError(f"-p {name} was given an empty name; give a file, or leave it out.")
        # The notebook runs, and is later rerun, in another folder.
        return os.path.abspath(os.path.expanduser(text))
    if name in job.of_type("str"):
        return text
    value = parameters.settled(name, text, job.defaults[name], job.chapter_name)
    # Text stays as it was typed, since the notebook reads it once more.
    return text if isinstance(value, str) else parameters.plain(value)
