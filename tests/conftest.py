import runpy
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings

from seqlib_tools.planning import planning

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

CACHE = runpy.run_path(Path(__file__).with_name("plan_cache.py"))


@pytest.fixture(scope="session")
def shared_plan():
    """`plan`, but a row that any test or notebook has solved with this code is not solved again."""

    def shared(**asked):
        with mock.patch.object(planning, "row_or_refusal", CACHE["recall_or_solve"]):
            return planning.plan(**asked)

    return shared


@pytest.fixture(scope="session")
def standard_plan(shared_plan):
    return shared_plan(mu0=0, mu1=0.5, sigma=(0.5, 2))


@pytest.fixture
def link():
    """Make a symbolic link, or skip the test: on Windows a standard account may not make one."""

    def make(path, target):
        with suppress(OSError):
            Path(path).symlink_to(target)
        if not Path(path).is_symlink():
            pytest.skip("no symbolic link can be made here")
        return Path(path)

    return make
