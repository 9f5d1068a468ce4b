import hashlib
import os
import pickle

import numpy as np
import pandas as pd
import pytest

from seqlib.design.plan_table import Plan
from seqlib.design.planning import plan


@pytest.fixture(scope="session")
def shared_plan(tmp_path_factory):
    """`plan`, but each distinct request is worked out once in a run, for all its workers."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def shared(**asked):
        if isinstance(names := asked.get("procedures"), list) and len(names) > 1:
            rows = pd.concat(shared(**asked | {"procedures": [name]}) for name in names)
            return Plan(rows.sort_values("saving", ascending=False, ignore_index=True))
        full = plan.__kwdefaults__ | asked
        full["beta"] = full["beta"] or full["alpha"]
        full["sigma_guess"] = full["sigma_guess"] or np.prod(full["sigma"]) ** 0.5
        numbers = ("mu0", "mu1", "sigma", "sigma_guess")
        full |= {name: np.array(full[name], float).tolist() for name in numbers}
        key = hashlib.sha256(repr(sorted(full.items())).encode()).hexdigest()
        if not (path := folder / key).exists():
            draft = path.with_suffix(f".{os.getpid()}")
            table = plan(**asked)
            if not isinstance(names, str | list | None):  # a class of the caller's own
                return table
            draft.write_bytes(pickle.dumps(table))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    return shared


@pytest.fixture(scope="session")
def standard_plan(shared_plan):
    return shared_plan(mu0=0, mu1=0.5, sigma=(0.5, 2))
