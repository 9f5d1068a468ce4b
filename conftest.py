"""Send the notebooks' files to a scratch folder, and hold them against the record.

It needs nothing of the extra `dev`, so that any installation can run nbval in the clone.
"""

import os
import runpy
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.image
import pytest
from scipy.ndimage import gaussian_filter, minimum_filter

from seqlib_tools.compendium.running.execution import kernel_environment
from seqlib_tools.compendium.typesetting.pictures import picture_hash

matplotlib.use("agg")

ROOT = Path(__file__).parent
SLOW_NOTEBOOKS = {"comparison", "your_data", "optimal", "extending"}
last_cells = set()


def pytest_configure(config):
    scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)
    environment = kernel_environment(Path(scratch.name))
    os.environ.clear()
    os.environ.update(environment)
    share_plans(Path(environment["IPYTHONDIR"]))


def share_plans(ipython):
    """Give solved plans a folder that outlasts this run, and have the kernels add theirs to it."""
    script = ROOT / "tests/plan_cache.py"
    cache = runpy.run_path(script)
    folder = ROOT / ".pytest_cache/plans" / cache["state_of_the_code"]()
    folder.mkdir(parents=True, exist_ok=True)
    os.environ[cache["FOLDER_VARIABLE"]] = str(folder)
    (ipython / "profile_default/startup").mkdir(parents=True)
    start = f"__import__('runpy').run_path({str(script)!r}, run_name='__main__')"
    (ipython / "profile_default/startup/plans.py").write_text(start)


@pytest.hookimpl(tryfirst=True)  # before tests are selected by their marks
def pytest_collection_modifyitems(items):
    cells = [item for item in items if item.path.suffix == ".ipynb"]
    last_cells.update({cell.path: cell for cell in cells}.values())
    for cell in cells:
        if cell.path.stem[3:] in SLOW_NOTEBOOKS:
            cell.add_marker("slow")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    new, name = Path(os.environ["SEQLIB_OUTPUT"]), item.path.stem[3:]
    if item in last_cells and (moved := departures(new, ROOT, name)):
        pytest.fail(f"Regenerated files differ from the committed ones: {moved}")


def departures(new, old, notebook):
    """The names of a notebook's tables and figures that two folders do not share."""
    patterns = [f"tables/{notebook}_*", f"figures/{notebook}_*"]
    files = {
        p.relative_to(root) for root in (new, old) for each in patterns for p in root.glob(each)
    }
    return sorted(file.name for file in files if not is_same(new / file, old / file))


def is_same(new, old):
    if not (new.exists() and old.exists()):
        return False
    if new.suffix == ".pdf":  # it holds the hash of the PNG that was drawn with it
        twin, content = old.with_suffix(".png"), old.read_bytes()
        mark = picture_hash(twin).encode()
        return bool(mark) and mark in content and content.rstrip().endswith(b"%%EOF")
    if new.suffix != ".png":
        return new.read_text(encoding="utf-8") == old.read_text(encoding="utf-8")
    try:
        first, second = (matplotlib.image.imread(path)[..., :3] for path in (new, old))
    except (OSError, SyntaxError, ValueError):
        return False
    return (
        first.shape == second.shape
        and max(stray_ink(first, second), stray_ink(second, first)) < 0.3
    )


def stray_ink(image, other):
    """How much darker `image` is anywhere than all of `other` nearby.

    Another machine may draw text and axes a few pixels off, but draws no curve elsewhere.
    """
    image, other = (gaussian_filter(each, (1.5, 1.5, 0)) for each in (image, other))
    return (minimum_filter(other, (7, 7, 1)) - image).max()
