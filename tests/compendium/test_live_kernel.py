"""After the setup, a cell gives what a clean run gives, or stops in one line."""

import json
import random
import re
import runpy
from pathlib import Path

import pytest

from seqlib_tools.compendium.notebook_files import cells, notebooks

kernel_in = runpy.run_path(Path(__file__).with_name("kernels.py"))["kernel_in"]

OWN = [
    "import numpy as np\nimport pandas as pd\nmarks = {}\nweights = np.array([1.0, 2.0])",
    "%matplotlib inline\nsizes = [2, 3]\nscale = 1.0\nseed = 0  # or paste another",
    "from seqlib_tools.compendium import Chapter\nchapter = Chapter('mine', globals())",
    "rows = []\ndef add(n):\n    rows.append(scale * n)\nfor n in sizes:\n    add(n)",
    "%%capture\nrng = np.random.default_rng(seed)\ndraws = rng.normal(size=2) * weights",
    "print(rows, draws)",
    "frame = pd.DataFrame({'x': rows})\nframe['y'] = draws[0]",
    "chapter.table('t', frame, caption='A table.')",
    "def total(by=scale):\n    return by * sum(sizes)",
    "print(total())",
    "marks[scale] = 'changed in place'",
    "print(marks.keys() <= {scale})",
    "%%capture\ntimed = %time 3 * scale",
    "%%capture\n%%time\n!echo\nshelled = 4 * scale",
    "%%capture\nopen('made.py', 'w').write('script = 5 * scale')\n%run -i made.py",
    "chapter.show(pd.Series([timed, shelled, script]), uses='scale')",
    "class Rule:\n    height = 2 * scale",
    "chapter.claim(Rule.height > 0, 'it is positive.', found=Rule.height)",
]
TOP, PARAMETERS, SETUP, *BODY = OWN
SHEET = "a,b\n" + "".join(f"{10 + i % 5 + i / 7:.2f},{8 + i % 4 + i / 9:.2f}\n" for i in range(12))
STUDY = {"file": "sheet.csv", "column": "a", "mu0": 9, "mu1": 12, "sigma": [1, 2], "looks": [4, 9]}
# The states of the cell of parameters between which each notebook is edited.
EDITS = {
    "own": [{}, {"scale": 2.0}, {"sizes": [5], "seed": 1}],
    "named": [{}, {"scale": 2.0}, {"sizes": [5], "seed": 1}],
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
ABOVE = [
    "import math\nmine = [math.pi]\nsquare = [x * x for x in mine]",
    "def later():\n    return chapter.name",
]
BETWEEN = ["echo = repr({parameter})"]
BELOW = [
    "import pandas as pd\nchapter.show(pd.DataFrame([1]), caption='Mine.')",
    "print(repr({parameter}))",
]
LOOP = "for {parameter} in ([3], [4]):\n    pass"
VARIABLES = "print(*(name for name in dir() if name[0] != '_'))"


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
    if name in ("own", "named"):
        argument = ", parameters='sizes scale seed'" if name == "named" else ""
        return [x.replace("globals()", f"globals(){argument}") for x in OWN], OWN.index(PARAMETERS)
    code = [each for each in cells(notebooks()[name]) if each["cell_type"] == "code"]
    tags = [each["metadata"].get("tags") for each in code]
    return ["".join(each["source"]) for each in code], tags.index(["parameters"])


def results(ran):
    """But for the tally of the cells that have run."""
    others = ("The verdicts on", "No printed number", "Where this run differs")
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


class Walk:
    """A person at a notebook. Each cell that runs is held against a clean run."""

    def __init__(self, name, folder, rng):
        self.rng, (self.code, at) = rng, code_of(name)
        parameter = next(iter(EDITS[name][-1]))
        self.loop = LOOP.format(parameter=parameter)
        self.between, self.below = (
            [each.format(parameter=parameter) for each in kind] for kind in (BETWEEN, BELOW)
        )
        self.unused = [*ABOVE, *self.between, *self.below]
        self.states = [edited(self.code[at], changes) for changes in EDITS[name]]
        if name in ("own", "named"):  # the cell is rewritten, with one more variable
            self.states.append(f"{self.states[1]}\ncap = 9")
        top, (self.setup, *body) = self.code[:at], self.code[at + 1 :]
        rest = [*self.between, self.setup, *self.below, *body]
        self.clean = {
            each: clean_run([*ABOVE, *top, each, *rest], folder / str(number))
            for number, each in enumerate(self.states)
        }
        # The cell of parameters as it is written, as it last ran, and as the setup last saw it.
        self.code[at] = self.written = self.ran = self.seen = self.states[0]
        self.has_strayed = self.is_edited_above = self.is_settled = False
        self.outcomes = set()

    def values(self, state):
        """A variable that the setup was not told of is no parameter of its."""
        return state.removesuffix("\ncap = 9")

    def run(self, source, may_stop=True):
        ran = self.kernel.run(source)
        if source == self.setup and ran.error and "More than one cell" in ran.error[0]:
            assert may_stop or "cap" not in self.ran
            self.kernel.run("del cap")
            self.kernel.run_all([self.ran])
            ran = self.kernel.run(source)
        self.is_settled = source == self.setup or (self.is_settled and source not in self.states)
        self.ran = source if source in self.states else self.ran
        if source == self.setup and not ran.error:
            self.has_strayed &= self.values(self.seen) == self.values(self.ran)
            self.seen = self.ran
        if self.values(self.seen) != self.values(self.ran):
            self.has_strayed |= source not in self.states
            assert not re.search("Computed with|parameters were|Checked", ran.text), source
        elif self.has_strayed and may_stop:
            # What ran on values that were then set back is not caught, as the manual says.
            self.run_all()
        else:
            self.check(source, ran, may_stop)
        return not ran.error

    def check(self, source, ran, may_stop):
        expected = self.clean[self.seen].get(source)
        if not ran.error:
            # Past the cell where a clean run stops, nothing of the notebook's may be shown.
            assert results(ran) == (results(expected) if expected else []), source
        elif expected is None or ran.error != expected.error:
            assert may_stop, (source, ran.error)
            # Only the setup makes a list of `alphas = 0.1`.
            assert len(ran.error) == 1 or not self.is_settled, (source, ran.error)
        self.outcomes.add(bool(ran.error))

    def run_all(self):
        self.has_strayed = False
        if self.is_edited_above:
            all(self.run(each) for each in self.code[: self.code.index(self.setup) + 1])
        all(self.run(each, may_stop=False) for each in self.code)
        self.has_strayed = False

    def one(self):
        self.run(self.rng.choice(self.code))

    def some(self):
        place = self.rng.randrange(len(self.code))
        all(self.run(each) for each in self.code[place : place + 4])

    def edit(self):
        state = self.rng.choice(self.states)
        self.code[self.code.index(self.written)] = self.written = state
        self.run(state)
        if self.rng.random() < 0.7:
            self.run(self.setup)

    def interrupt(self):
        source = self.rng.choice(self.code[self.code.index(self.setup) + 1 :])
        before = self.kernel.run(VARIABLES).text.split()
        assert self.kernel.run(source, interrupt_at=self.rng.random()).error
        assert set(before) <= set(self.kernel.run(VARIABLES).text.split())
        self.run(source)

    def reassign(self):
        self.kernel.run_all([self.loop])
        assert "has changed since the setup" in self.kernel.run("chapter.files()").error[0]
        self.run(self.ran)
        self.run(self.setup)

    def insert(self):
        if self.unused:
            source = self.unused.pop(self.rng.randrange(len(self.unused)))
            place = self.code.index(self.written) + 1 if source in self.between else 0
            if source in self.below:
                place = self.rng.randint(self.code.index(self.setup) + 1, len(self.code))
            self.is_edited_above |= source not in self.below
            self.code.insert(place, source)


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_cells_edited_skipped_interrupted_inserted_and_rerun(name, tmp_path):
    walk = Walk(name, tmp_path, random.Random(1))
    moves = [walk.one, walk.some, walk.edit, walk.interrupt, walk.reassign, walk.insert]
    (tmp_path / "live").mkdir()
    (tmp_path / "live/sheet.csv").write_text(SHEET)
    with kernel_in(tmp_path / "live") as walk.kernel:
        walk.run_all()
        steps = 400 if name in ("own", "named") else 80
        for move in walk.rng.choices([*moves, walk.run_all], [18, 6, 8, 4, 1, 1, 2], k=steps):
            move()
    assert walk.outcomes == {True, False}
    folders = [tmp_path / f"{number}/seqlib-output" for number in range(len(walk.states))]
    assert_the_record_is_true(tmp_path / "live/seqlib-output", folders)


def said_by(kernel, *cells):
    """The last line of the first error, or else what the last cell shows."""
    for source in cells:
        if (ran := kernel.run(source)).error:
            return ran.error[-1]
    return ran.text.strip()


DOUBLED = edited(PARAMETERS, {"scale": 2.0})


@pytest.mark.parametrize(
    "cells",
    [
        ["x = %time 2 * scale"],
        ["%%time\n!echo\nx = scale"],
        ["%prun -q x = scale"],
        ["open('made.py', 'w').write('x = scale');", "%run -i made.py"],
        ["2 * scale", "x = _"],
        ["x = globals()['scale']"],
        ["from math import pi as x\nx = x * scale"],
        ["x = 42"],
    ],
)
def test_a_setup_on_other_parameters_sets_every_variable_aside(kernel, cells):
    kernel.run_all([*cells, TOP, DOUBLED, SETUP])
    assert kernel.run("x").error == [
        "StaleRun: x has not been made since the parameters changed, so choose Run > Run All "
        "Cells. The earlier one is kept as set_aside['x']."
    ]
    assert said_by(kernel, "print(set_aside['rows'], repr(_), weights)") == "[2.0, 3.0] '' [1. 2.]"


def test_what_is_above_stays_only_if_it_has_just_been_made_again(kernel):
    assert "set_aside" in said_by(kernel, TOP, "weights *= scale", DOUBLED, SETUP, "weights")
    assert said_by(kernel, TOP, PARAMETERS, SETUP, "print(weights)") == "[1. 2.]"
    changed = [f"{TOP} * 2", DOUBLED, SETUP, "print(weights)"]
    assert "Run All" in said_by(kernel, *changed)
    assert said_by(kernel, *changed) == "[2. 4.]"


def test_imports_stay_under_any_name(kernel):
    imports = "from scipy.stats import norm, t as student\nfrom math import *\nimport os.path"
    cells = [imports, "%%time\nfrom os import sep", "__kept = 1", DOUBLED, SETUP]
    assert said_by(kernel, *cells, "norm, student, pi, os, np, sep, __kept; print(1)") == "1"


def test_nothing_is_removed_at_any_other_moment(kernel):
    names = kernel.run("%who").text.split()
    assert kernel.run(BODY[0], interrupt_at=0.9).error
    for cell in ("1 / 0\nrows = 1", "%whos", "for seed in range(3): pass", BODY[4], "%whos"):
        kernel.run(cell)
    kernel.run_all([DOUBLED, PARAMETERS, SETUP])
    assert kernel.run("%who").text.split() == names


def test_results_stop_while_a_parameter_differs(kernel):
    kernel.run_all(["for seed in range(3):\n    pass"])
    for cell in (BODY[4], BODY[-1], "with chapter.solution():\n    print(1)"):
        (line,) = kernel.run(cell).error
        assert "seed has changed since the setup saw seed = 0. Set it back" in line
    kernel.run_all(["seed = 0", BODY[4], BODY[-1]])


@pytest.mark.parametrize("cell", ["rows = 1\ndel rows", "%reset -f", "del set_aside"])
def test_advice_ends_with_its_cause(kernel, cell):
    assert "is not defined" in said_by(kernel, DOUBLED, SETUP, cell, "rows")


def test_a_second_chapter_may_have_parameters_of_its_own(kernel):
    second = "other = Chapter('other', globals(), parameters='cap')"
    assert said_by(kernel, "cap = 9", second, "print(rows, other.parameters)") == (
        "[2.0, 3.0] {'cap': 9}"
    )


def test_a_refusal_is_one_line_and_a_users_own_error_keeps_its_traceback(kernel):
    (line,) = kernel.run("chapter.limit(scale=(2, 3))").error
    assert line == "ValueError: scale=1.0 will not do here; give values of 2 to 3."
    for cell in ("int('x')", "misspelt"):
        assert len(kernel.run(cell).error) > 1
