"""Change each parameter of a notebook: a table or figure that moves must name it in its caption."""

import ast
import dis
import pickle
import runpy
from copy import deepcopy
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType

import matplotlib.pyplot as plt
import pytest

from seqlib_tools.compendium import Chapter
from seqlib_tools.compendium.notebook_files import CHECKOUT, OUTPUT_VARIABLE, cells, notebooks
from seqlib_tools.compendium.settings import parameters
from seqlib_tools.planning import planning

CACHE = runpy.run_path(Path(__file__).parents[1] / "plan_cache.py")
SWEEP = runpy.run_path(CHECKOUT / "benchmarks/reruns.py")
OF_THE_PAPERS = {
    name: {parameter: values[0] for parameter, values in (SWEEP["COMMON"] | own).items()}
    for name, own in SWEEP["CHANGES"].items()
}
PROBLEM = {"mu0": 0.1, "mu1": 0.7, "alpha": 0.1, "beta": 0.1, "seed": 1, "replications": 2000}
# The notebook on your own data is not here: its captions name every parameter that is set.
OTHER_VALUES = OF_THE_PAPERS | {
    "introduction": {"effect": 1.2, "sigma": 1.5, "alpha": 0.1, "power": 0.9, "seed": 1}
    | {"replications": 2000},
    "comparison": PROBLEM | {"sigma": [0.6, 1.5], "sigma_guess": 1.2},
    "optimal": PROBLEM | {"sigma": [0.6, 1.5], "stages": [3]},
    "extending": PROBLEM | {"sigma": 1.2},
}
COSTLY = [
    "seqlib.simulate",
    "seqlib.Procedure.characteristics",
    "seqlib_tools.calibrate",
    "seqlib_tools.error_probabilities",
    "seqlib_tools.compendium.studies.simulate",
]


class Recording(Chapter):
    """It keeps what each table and figure holds, and the parameters that its caption names."""

    def __init__(self, name, namespace):
        super().__init__(name, namespace)
        self.made = namespace["_made"]

    def _caption(self, subject, uses):
        self.named = set(self.parameters if uses is None else uses.split())
        return super()._caption(subject, "")

    def keep(self, *content):
        self.made.append((self.named, content))

    def show(self, *given, **options):
        self.keep(super().show(*given, **options).text)

    def compare(self, *given, **options):
        self.keep(super().compare(*given, **options).text)

    def table(self, subject, *given, **options):
        shown = super().table(subject, *given, **options)
        self.keep(shown.text, Path(f"tables/{self.name}_{subject}.csv").read_text(encoding="utf-8"))

    def figure(self, subject, title=None, *, finding=None, caption="", uses=None):
        figure = plt.gcf()
        figure.canvas.draw()
        self._caption(caption, uses)
        self.keep(title, caption, hash(bytes(figure.canvas.buffer_rgba())))
        plt.close(figure)

    def ledger(self):
        """This and the next list no parameters: they tally what the run has compared."""

    def differences(self):
        pass


def outputs(sources, changes, chosen):
    """Run the parameters and the chosen cells; give each output by its cell and its place there."""
    made = []
    namespace = {"__name__": "__main__", "_made": made}
    exec(sources[0], namespace)
    namespace |= changes
    found = {}
    for index in sorted(chosen - {0}):
        exec(sources[index], namespace)
        found |= {(index, place): each for place, each in enumerate(made)}
        made.clear()
    return found


def reads_and_binds(code):
    """The notebook's variables that some code needs, in its functions too, and those it sets."""
    reads, binds = set(), set()
    for step in dis.get_instructions(code):
        if step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            binds.add(step.argval)
        elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL"):
            reads |= {step.argval} - binds
        elif isinstance(step.argval, CodeType):
            reads |= reads_and_binds(step.argval)[0] - binds
    return reads, binds


def with_what_they_need(sources, chosen):
    """Those cells, and the cells above that set their variables."""
    kept, needed = set(), set()
    for index, source in reversed(list(enumerate(sources))):
        parts = [
            reads_and_binds(compile(ast.unparse(x), "", "exec")) for x in ast.parse(source).body
        ]
        if index in chosen or any(binds & needed for _, binds in parts):
            kept.add(index)
            for reads, binds in reversed(parts):
                needed = needed - binds | reads
    return kept


def computed_once(function):
    """Most reruns repeat a seeded call with the very same arguments."""
    known = {}

    def recalled(*given, **options):
        try:
            key = pickle.dumps((given, options))
        except (pickle.PicklingError, AttributeError):  # a rule that the notebook defines
            return function(*given, **options)
        if key not in known:
            known[key] = function(*given, **options)
        return deepcopy(known[key])

    return recalled


@pytest.fixture
def unnamed_causes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(OUTPUT_VARIABLE, str(tmp_path))
    monkeypatch.setattr("seqlib_tools.compendium.Chapter", Recording)
    monkeypatch.setattr(planning, "row_or_refusal", CACHE["recall_or_solve"])
    for name in COSTLY:
        monkeypatch.setattr(name, computed_once(resolve_name(name)))

    def find(sources, other_values):
        """Each parameter that moves an output without being named, with that cell's first line."""
        usual = outputs(sources, {}, set(range(len(sources))))
        for parameter, value in other_values.items():
            silent = [key for key, (named, _) in usual.items() if parameter not in named]
            chosen = with_what_they_need(sources, {index for index, _ in silent})
            changed = outputs(sources, {parameter: value}, chosen)
            moved = [key for key in silent if changed.get(key) != usual[key]]
            yield from ((parameter, sources[index].splitlines()[0]) for index, _ in moved)

    return find


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(notebooks()) - {"your_data"}))
def test_a_caption_names_each_parameter_that_moves_its_table_or_figure(name, unnamed_causes):
    assert set(OTHER_VALUES[name]) == set(parameters.parameters(name))
    code = [cell for cell in cells(notebooks()[name]) if cell["cell_type"] == "code"]
    code.sort(key=lambda cell: "parameters" not in cell["metadata"].get("tags", []))
    sources = ["".join(cell["source"]) for cell in code]
    assert list(unnamed_causes(sources, OTHER_VALUES[name])) == []


def test_a_parameter_that_a_caption_leaves_out_is_found(unnamed_causes):
    sources = [
        "a, b, c = 1, 2, 3",
        "import pandas as pd\n"
        "from seqlib_tools.compendium import Chapter, panels\n"
        "chapter = Chapter('mine', globals())",
        "def total():\n    return a + b",
        "# The table.\nchapter.table('sum', pd.DataFrame({'sum': [total()]}), uses='a')",
        "# The figure.\npanels().plot([0, a, c])\nchapter.figure('line', uses='c')",
    ]
    found = unnamed_causes(sources, {"a": 5, "b": 5, "c": 5})
    assert list(found) == [("a", "# The figure."), ("b", "# The table.")]
