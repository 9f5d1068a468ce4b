"""Design the same seeded problems under each instruction set, and count those that agree.

python benchmarks/processors.py [first case] [last case + 1]

An instruction set is chosen by switching off newer ones, so the processor must have AVX-512 for
all three to differ. Cases 0 to 19 are t-tests; the other 10 are rows of `plan`.
"""

import json
import os
import re
import runpy
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import seqlib_tools

AVX512 = "X86_V4 AVX512_ICL AVX512_SPR"
INSTRUCTION_SETS = {
    "native": {},
    "AVX2": {"NPY_DISABLE_CPU_FEATURES": AVX512, "OPENBLAS_CORETYPE": "Haswell"},
    "SSE4": {
        "NPY_DISABLE_CPU_FEATURES": f"X86_V3 {AVX512}",
        "OPENBLAS_CORETYPE": "Nehalem",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
    },
}
ttest_problem = runpy.run_path(str(Path(__file__).with_name("ttest_sweep.py")))["problem"]
TTESTS = [each for each in map(ttest_problem, range(66)) if each["looks"] <= 8][:20]
SMALL = {"mu0": 0, "mu1": 1, "sigma": (0.5, 1.5)}
PLANS = [
    SMALL | {"procedures": "optimal"},
    SMALL | {"procedures": "optimal", "stages": 2, "alpha": 0.01},
    SMALL | {"procedures": "optimal", "stages": 3, "sigma": (1, 2), "cost": "range"},
    SMALL | {"procedures": "optimal", "batch": 5, "groups": 2, "two_sided": True},
    SMALL | {"procedures": "optimal", "mu0": 3, "mu1": 2.5, "batch": 10, "beta": 0.2},
    SMALL | {"procedures": "Schwarz"},
    SMALL | {"procedures": "three-stage", "mu1": -0.7},
    SMALL | {"procedures": "Baker", "groups": 2},
    SMALL | {"procedures": "shaped SPRT", "batch": 4, "two_sided": True},
    SMALL | {"procedures": "sequential t", "max_n": 60},
]
CASES = len(TTESTS) + len(PLANS)
# A boundary that is not tabulated keeps all its digits, of which the last few are rounding error.
DIGITS = 9


def design(case: int) -> Any:
    if case < len(TTESTS):
        return seqlib_tools.design_ttest(**TTESTS[case])
    return seqlib_tools.plan(**PLANS[case - len(TTESTS)]).test.iloc[0]


def described(test: Any) -> str:
    fields = json.dumps(asdict(test), default=repr)
    return re.sub(r"\d+\.\d+(e-?\d+)?", lambda x: f"{float(x[0]):.{DIGITS}g}", fields)


def designed_under(name: str, cases: range) -> list[str]:
    command = [sys.executable, __file__, "print", str(cases.start), str(cases.stop)]
    environment = os.environ | INSTRUCTION_SETS[name]
    return subprocess.check_output(command, env=environment, text=True).splitlines()


def report(cases: range) -> None:
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(lambda name: designed_under(name, cases), INSTRUCTION_SETS)
    differing = [case for case, *each in zip(cases, *found, strict=True) if len(set(each)) > 1]
    names = ", ".join(INSTRUCTION_SETS)
    print(f"{len(cases) - len(differing)} of {len(cases)} designs are the same under {names}.")
    if differing:
        print(f"These cases differ: {differing}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    if sys.argv[1:2] == ["print"]:
        for case in range(*map(int, sys.argv[2:])):
            print(described(design(case)))
    else:
        report(range(*map(int, sys.argv[1:] or [0, CASES])))
