import pytest

import seqlib


@pytest.fixture(scope="session")
def standard_plan():
    return seqlib.plan(mu0=0, mu1=0.5, sigma=(0.5, 2))
