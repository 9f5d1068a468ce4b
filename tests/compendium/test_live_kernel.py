"""In a live kernel, a cell gives what a clean run gives, or stops and says what to run."""

import json
import random
import re
import runpy
from pathlib import Path

import pytest

from seqlib_tools.compendium.notebook_files import cells, notebooks

kernel_in = runpy.run_path(Path(__file__).with_name("kernels.py"))["kernel_in"]

OWN = [
    "import numpy as np\nimport pandas as pd\nweights = np.array([1.0, 2.0])",
    "sizes = [2, 3]\nscale = 1.0\nseed = 0",
    "from seqlib_tools.compendium import Chapter\nchapter = Chapter('mine', globals())",
    "rows = []\ndef add(n):\n    rows.append(scale * n)\nfor n in sizes:\n    add(n)",
    "%%capture\nrng = np.random.default_rng(seed)\ndraws = rng.normal(size=2) * weights",
    "print(rows, draws)",
    "frame = pd.DataFrame({'x': rows})\nframe['y'] = draws[0]",
    "chapter.table('t', frame, caption='A table.')",
    "def total(by=scale):\n    return by * sum(sizes)",
    "print(total())",
    "class Rule:\n    height = 2 * scale",
    "chapter.claim(Rule.height > 0, 'it is positive.', found=Rule.height)",
]
TOP, PARAMETERS, SETUP, *BODY = OWN
SHEET = "a,b\n" + "".join(f"{10 + i % 5 + i / 7:.2f},{8 + i % 4 + i / 9:.2f}\n" for i in range(12))
STUDY = {"file": "sheet.csv", "column": "a", "mu0": 9, "mu1": 12, "sigma": [1, 2], "looks": [4, 9]}
# The states of the cell of parameters between which each notebook is edited.
EDITS = {
    "own": [{}, {"scale": 2.0}, {"sizes": [5], "seed": 1}],
    "introduction": [{"replications": 1000}, {"replications": 1000, "alpha": 0.01}],
    "chapman": [{"replications": 1000, "alphas": each} for each in ([0.01], 0.1)],
    "herrmann_szatrowski": [{"replications": 1000}, {"replications": 1000, "alphas": [0.1]}],
    "your_data": [
        STUDY,
        STUDY | {"mu0": 12, "mu1": 15},
        STUDY | {"looks": None, "procedure": "Stein", "column": "b"},
        STUDY | {"file": "gone.csv"},
    ],
}
# A user's cells: by whether they stand above the parameters, just below them, or further down.
ABOVE = ["mine = [1, 2]\nsquare = [x * x for x in mine]", "def later():\n    return chapter.name"]
BETWEEN = ["echo = repr({parameter})"]
BELOW = [
    "import pandas as pd\nchapter.show(pd.DataFrame([1]), caption='Mine.')",
    "print(repr({parameter}))",
]
LAST = ["for {parameter} in ([3], [4]):\n    pass"]


@pytest.fixture(scope="module")
def shared_kernel(tmp_path_factory):
    with kernel_in(tmp_path_factory.mktemp("live")) as kernel:
        yield kernel


@pytest.fixture
def kernel(shared_kernel):
    shared_kernel.run_all(["%reset -f", *OWN])
    return shared_kernel


def edited(source, changes):
    for name, value in changes.items():
        source = re.sub(f"(?m)^{name} = .*", f"{name} = {value!r}", source)
    return source


def code_of(name):
    """A notebook's cells, and the place of its cell of parameters."""
    if name == "own":
        return list(OWN), OWN.index(PARAMETERS)
    code = [each for each in cells(notebooks()[name]) if each["cell_type"] == "code"]
    tags = [each["metadata"].get("tags") for each in code]
    return ["".join(each["source"]) for each in code], tags.index(["parameters"])


def results(ran):
    """But for the notice of replaced files, and the tally of the cells that have run."""
    others = ("This run replaces", "The verdicts on", "No printed number", "Where this run differs")
    return [each for each in ran.shown if not each.startswith((*others, "None of the numbers"))]


def clean_run(code, folder):
    """What each cell shows in a new kernel, as far as the run gets."""
    folder.mkdir()
    (folder / "sheet.csv").write_text(SHEET)
    shown = {}
    with kernel_in(folder) as kernel:
        for source in code:
            shown[source] = kernel.run(source)
            if shown[source].error:
                break
    return shown


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path for path in folder.glob("*/*")}


def assert_the_record_is_true(folder, clean_folders):
    """Each file is that of a clean run on the parameters under which the record lists it."""
    (path,) = folder.glob("tables/*_parameters.json")
    record = json.loads(path.read_bytes())
    listed = [(file, run) for run in [record, *record.get("earlier", [])] for file in run["files"]]
    assert sorted([f"tables/{path.name}", *(file for file, _ in listed)]) == sorted(
        files_in(folder)
    )
    by_parameters = {
        str(json.loads((each / "tables" / path.name).read_bytes())["parameters"]): each
        for each in clean_folders
        if each.exists()
    }
    for file, run in listed:
        if not file.endswith(("_claims.csv", "_ledger.csv")):
            clean = by_parameters[str(run["parameters"])] / file
            assert (folder / file).read_bytes() == clean.read_bytes(), file


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed", "steps"), [("own", 0, 400), *((name, 1, 80) for name in list(EDITS)[1:])]
)
def test_cells_edited_skipped_interrupted_inserted_and_rerun(name, seed, steps, tmp_path):
    rng = random.Random(seed)
    code, at = code_of(name)
    parameter = next(iter(EDITS[name][-1]))
    above, between, below, last = (
        [each.format(parameter=parameter) for each in kind]
        for kind in (ABOVE, BETWEEN, BELOW, LAST)
    )
    states = [edited(code[at], changes) for changes in EDITS[name]]
    code[at] = state = states[0]
    clean = {
        each: clean_run(
            [*above, *code[:at], each, *between, code[at + 1], *below, *code[at + 2 :], *last],
            tmp_path / str(number),
        )
        for number, each in enumerate(states)
    }
    has_run = state
    outcomes = set()

    def run(source, may_stop=True):
        nonlocal has_run
        ran = kernel.run(source)
        has_run = source if source in states else has_run
        expected = clean[has_run].get(source)
        if not ran.error:
            # Past the cell where a clean run stops, nothing of the notebook's may be shown.
            assert results(ran) == (results(expected) if expected else []), source
        elif expected is None or ran.error != expected.error:
            assert may_stop, (source, ran.error)
            assert len(ran.error) == 1, (source, ran.error)
            assert "Run > Run All Cells" in ran.error[0]
        outcomes.add(bool(ran.error))
        return not ran.error

    def insert(source):
        start = code.index(state)
        setup = next(i for i, each in enumerate(code) if "Chapter(" in each)
        end = len(code) - (code[-1] in last)
        place = rng.randint(setup + 1, end) if source in below else len(code)
        code.insert(0 if source in above else start + 1 if source in between else place, source)

    unused = [*above, *between, *below, *last]
    (tmp_path / "live").mkdir()
    (tmp_path / "live/sheet.csv").write_text(SHEET)
    with kernel_in(tmp_path / "live") as kernel:
        assert all(run(each, may_stop=False) for each in code)
        for _ in range(steps):
            step = rng.choices(["cell", "some", "edit", "stop", "add", "all"], [9, 3, 4, 2, 1, 1])[
                0
            ]
            place = rng.randrange(len(code))
            if step != "all" and set(last) & set(code[place : place + 4]):
                place = 0  # after that cell, only those are guarded that had run since the setup
            if step == "cell":
                run(code[place])
            elif step == "some":
                all(run(each) for each in code[place : place + 4])
            elif step == "edit":
                code[code.index(state)] = state = rng.choice(states)
                run(state)
                if rng.random() < 0.7:
                    run(next(each for each in code if "Chapter(" in each))
            elif step == "stop" and code[place] != state:
                assert kernel.run(code[place], interrupt_at=rng.random()).error
            elif step == "add" and unused:
                insert(unused.pop(rng.randrange(len(unused))))
            elif step == "all":
                all(run(each, may_stop=False) for each in code)
    assert outcomes == {True, False}
    folders = [tmp_path / f"{number}/seqlib-output" for number in range(len(states))]
    assert_the_record_is_true(tmp_path / "live/seqlib-output", folders)


def test_what_the_user_made_stays_or_is_kept_aside(kernel):
    kernel.run_all(["mine = 42", "first_rows = list(rows)", edited(PARAMETERS, {"scale": 2.0})])
    assert kernel.run("first_rows").error == [
        "StaleRun: The parameter scale has changed, so choose Run > Run All Cells. The earlier "
        "first_rows is kept as set_aside['first_rows']."
    ]
    kernel.run_all([SETUP, *BODY, edited(PARAMETERS, {"scale": 3.0}), SETUP, *BODY])
    said = kernel.run("print(mine, set_aside['first_rows'], rows)")
    assert said.text == "42 [2.0, 3.0] [6.0, 9.0]\n"


def test_what_an_interrupted_cell_left_half_made_is_set_aside(kernel):
    assert kernel.run(BODY[0], interrupt_at=0.9).error
    (line,) = kernel.run("print(rows)").error
    assert re.search(r"Cell \[\d+\] was stopped, so choose Run > Run All", line)
    assert kernel.run_all([BODY[0], "print(rows)"])[-1].text == "[2.0, 3.0]\n"


def test_the_same_parameters_again_set_nothing_aside(kernel):
    assert kernel.run_all([PARAMETERS, SETUP, "print(rows)"])[-1].text == "[2.0, 3.0]\n"


@pytest.mark.parametrize(
    "added",
    [
        "data = [1, 2]\ntwice = [2 * x for x in data]",
        "rows = None\ntwice = [rows]",
        "def twice():\n    return scale",
        "class twice:\n    def height(self):\n        return scale",
        "%%time\ntwice = np.ones(2)",
        "from math import *\ntwice = [pi]",
    ],
)
def test_run_all_keeps_what_a_cell_added_above_has_made(kernel, added):
    for scale in (2.0, 3.0):
        changed = edited(PARAMETERS, {"scale": scale})
        kernel.run_all([TOP, added, changed, "half = scale / 2", SETUP, *BODY, "twice, half"])


@pytest.mark.parametrize(
    "cell",
    [
        "x = [0]\nalias = x\nalias.append(scale)",
        "spare = 2 * scale\nx = spare + 1\ndel spare",
        "x = globals()['scale']",
        "x = []\n%time x.append(scale)",
        "from functools import cache\n@cache\ndef x():\n    return scale\nx()",
        "x = scale",
    ],
)
def test_a_variable_that_owes_something_to_a_parameter_is_set_aside(kernel, cell):
    kernel.run_all([cell])
    kernel.run("1 / 0\nx = 1")
    kernel.run_all([edited(PARAMETERS, {"scale": 2.0}), SETUP])
    assert "set_aside['x']" in kernel.run("x").error[0]


def test_a_reassigned_parameter_is_named_and_the_mend_works(kernel):
    loop, after = "xs = [seed for seed in range(3)]\nfor seed in xs:\n    pass", "print(xs, rows)"
    for _ in range(2):  # at the bottom it does no harm
        kernel.run_all([*OWN, loop, after])
    for cell in (BODY[4], BODY[1], "with chapter.solution():\n    print(1)"):
        (line,) = kernel.run(cell).error
        assert re.search(r"Cell \[\d+\] has reassigned the parameter seed\. Rename", line)
    kernel.run_all([TOP, PARAMETERS, SETUP, loop.replace("seed", "other"), *BODY])


def test_a_variable_added_to_the_parameters_is_recorded(kernel):
    ran = kernel.run_all([TOP, f"{PARAMETERS}\ncap = 9", SETUP, *BODY[:5]])
    assert "Computed with sizes = [2, 3], scale = 1, seed = 0, cap = 9.\n" in ran[-1].text
    without = edited(PARAMETERS, {"scale": 2.0})
    ran = kernel.run_all([TOP, without, "half = scale / 2", SETUP, "half", *BODY[:5]])
    assert "Computed with sizes = [2, 3], scale = 2, seed = 0.\n" in ran[-1].text


def test_a_computed_variable_that_a_caption_names_is_set_aside_too(kernel):
    kernel.run_all(["half = scale / 2", "chapter.show(frame, uses='half')"])
    kernel.run_all([edited(PARAMETERS, {"scale": 2.0})])
    (line,) = kernel.run("half").error
    assert line.startswith("StaleRun: The parameter scale has changed")


def test_some_parameters_set_in_a_spare_cell_leave_the_others_recorded(kernel):
    ran = kernel.run_all(["scale = 2.0\nsizes = [4]", SETUP, *BODY[:5]])
    assert "Computed with sizes = [4], scale = 2, seed = 0.\n" in ran[-1].text


def test_a_refusal_is_one_line_and_a_users_own_error_keeps_its_traceback(kernel):
    (line,) = kernel.run("chapter.limit(scale=(2, 3))").error
    assert line == "ValueError: scale=1.0 will not do here; give values of 2 to 3."
    for cell in ("int('x')", "misspelt"):
        assert len(kernel.run(cell).error) > 1
