"""Send the notebooks' files to a scratch folder, and hold their tables against the record."""

import os
import tempfile
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
matplotlib.use("agg")

TABLES = Path(__file__).parent / "tables"
last_cells = set()


def pytest_configure(config):
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    os.environ.update(SEQLIB_OUTPUT=scratch.name, SEQLIB_QUIET="1", OMP_NUM_THREADS="1")
    os.environ.pop("MPLBACKEND", None)


def pytest_collection_modifyitems(items):
    last_cells.update({item.path: item for item in items if item.path.suffix == ".ipynb"}.values())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    if item in last_cells:
        pattern = f"{item.path.stem[3:]}_*"
        new, old = (
            {path.name: path.read_text(encoding="utf-8") for path in folder.glob(pattern)}
            for folder in (Path(os.environ["SEQLIB_OUTPUT"]) / "tables", TABLES)
        )
        if moved := sorted(name for name in new | old if new.get(name) != old.get(name)):
            pytest.fail(f"Regenerated tables differ from the committed ones: {moved}")
