"""What can be seen of the committed notebooks without running them."""

import ast
import builtins
import re
import symtable
from collections import Counter

import papermill
import pytest

from seqlib_tools.compendium.notebook_files import cells, code, notebooks
from seqlib_tools.compendium.settings import parameters

pytestmark = pytest.mark.parametrize("name", notebooks())
EVERYDAY = {*"ikmnptxyz", "alpha", "cost", "level", "means", "result", "table", "test", "tests"}
PRESENTATION = r"chapter\.(table|show|compare|figure|claim)\(|panels\(|headings|caption|\$"
SIMULATING = {"simulate", "study", "error_study", "coverage", "error_probabilities", "default_rng"}
SIMULATING |= {"plan", "calibrate", "characteristics", "run", "adjusted"}
STOCK_PHRASE = r"(?i)\b(show the table|draw the figure|check the claims?|prepare what follows)[.,]"


def code_cells(name):
    return [cell for cell in cells(notebooks()[name]) if cell["cell_type"] == "code"]


def sources(name, kind):
    return ["".join(cell["source"]) for cell in code_cells(name) if kind_of(cell) == kind]


def kind_of(cell):
    tags = cell["metadata"].get("tags", [])
    if "parameters" in tags:
        return "parameters"
    if "hide-cell" in tags:
        return "solution"
    return "folded" if "jupyter" in cell["metadata"] else "visible"


def calls_in(source):
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]


def calls(name):
    return calls_in(code(notebooks()[name]))


def globals_of(table):
    """The notebook's variables that a piece of code reads, in its functions too, and binds."""
    own = [each for each in table.get_symbols() if each.is_global()]
    read = {each.get_name() for each in own if each.is_referenced()}
    bound = {each.get_name() for each in own if each.is_assigned() or each.is_imported()}
    return read.union(*(globals_of(child)[0] for child in table.get_children())), bound


class AsGenerators(ast.NodeTransformer):
    """From Python 3.12, symtable counts a comprehension's own variables as the notebook's."""

    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.DictComp):
            return ast.GeneratorExp(ast.Tuple([node.key, node.value]), node.generators)
        if isinstance(node, ast.ListComp | ast.SetComp):
            return ast.GeneratorExp(node.elt, node.generators)
        return node


def needs_and_binds(source):
    """The variables that a cell takes from others, and those that it binds."""
    needed, bound = set(), set()
    for statement in AsGenerators().visit(ast.parse(source)).body:
        reads, binds = globals_of(symtable.symtable(ast.unparse(statement), "cell", "exec"))
        is_simple = isinstance(statement, ast.Assign | ast.AugAssign)
        reads |= binds if isinstance(statement, ast.AugAssign) else set()
        needed |= reads - bound - (set() if is_simple else binds)
        bound |= binds
    return needed, bound


def test_no_cell_needs_a_variable_that_two_cells_set(name):
    """So any cell can be run again, after the later ones too."""
    found = [needs_and_binds("".join(cell["source"])) for cell in code_cells(name)]
    setters = Counter(variable for _, bound in found for variable in bound)
    needed = {variable for each, _ in found for variable in each} | set(parameters.parameters(name))
    assert sorted(variable for variable in needed if setters[variable] > 1) == []


def test_what_a_reader_copies_rests_only_on_visible_cells_above_it(name):
    """That is each visible cell, each solution, and each thing to try."""
    in_sight, in_solutions = set(dir(builtins)), set()
    for cell in cells(notebooks()[name]):
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            for block in re.findall(r"```python\n(.*?)```", source, re.DOTALL):
                assert needs_and_binds(block)[0] - in_sight == set(), block
        elif kind_of(cell) == "solution":
            needed, bound = needs_and_binds(source)
            assert needed - in_sight - in_solutions == set(), source
            in_solutions |= bound
        elif kind_of(cell) != "folded":
            needed, bound = needs_and_binds(source)
            assert needed - in_sight == set(), source
            in_sight |= bound


def test_a_visible_cell_holds_no_heading_format_or_drawing(name):
    for source in sources(name, "visible"):
        assert not re.search(PRESENTATION, source), source


def test_a_folded_cell_neither_simulates_nor_defines_a_test(name):
    """Nor does it by way of the notebook's own functions."""
    own = set()
    for node in ast.parse(code(notebooks()[name])).body:
        if isinstance(node, ast.FunctionDef) and called_in(ast.unparse(node)) & (SIMULATING | own):
            own.add(node.name)
    for source in sources(name, "folded"):
        assert called_in(source) & SIMULATING == set(), source
        assert needs_and_binds(source)[0] & own == set(), source
        assert not re.search(r"^\s*class ", source, re.MULTILINE), source


def called_in(source):
    return {ast.unparse(call.func).rpartition(".")[2] for call in calls_in(source)}


def test_the_first_line_of_a_folded_cell_says_what_this_one_does(name):
    """It is all that JupyterLab shows of it."""
    lines = [each.splitlines()[0] for each in sources(name, "folded") + sources(name, "solution")]
    assert [line for line in lines if not re.fullmatch(r"# \S+( \S+){3,}\.", line)] == []
    assert [line for line in lines if re.search(STOCK_PHRASE, line)] == []
    assert [line for line, count in Counter(lines).items() if count > 1] == []


@pytest.mark.parametrize(("kind", "most"), [("visible", 22), ("folded", 30), ("solution", 30)])
def test_no_cell_is_long(name, kind, most):
    for source in sources(name, kind):
        assert len([line for line in source.splitlines() if line]) <= most, source


def test_a_claim_has_one_condition_and_gives_its_figures(name):
    for call in calls(name):
        if ast.unparse(call.func) == "chapter.claim":
            assert not isinstance(call.args[0], ast.List | ast.Tuple), ast.unparse(call)
            assert "found" in {each.arg for each in call.keywords}, ast.unparse(call)


def test_no_folded_cell_hands_on_a_name_that_a_reader_would_reuse(name):
    found = [(cell, *needs_and_binds("".join(cell["source"]))) for cell in code_cells(name)]
    needed = set().union(*(needs for _, needs, _ in found))
    folded = set().union(*(bound for cell, _, bound in found if "jupyter" in cell["metadata"]))
    assert folded & needed & EVERYDAY == set()


def test_the_recorded_defaults_are_those_of_the_notebook(name):
    in_cell = {}
    exec(code(notebooks()[name], "parameters"), {}, in_cell)
    assert in_cell.pop("output_folder") == ""
    recorded = parameters.parameters(name)
    assert in_cell == recorded
    assert list(in_cell) == list(recorded)


def test_papermill_describes_each_parameter(name):
    described = papermill.inspect_notebook(notebooks()[name])
    assert set(described) == {*parameters.parameters(name), "output_folder"}
    assert [each for each in described if len(described[each]["help"]) < 10] == []


def test_each_table_and_figure_has_a_caption(name):
    for call in calls(name):
        called = ast.unparse(call.func)
        assert called != "show"
        if re.fullmatch(r"chapter\.(table|figure|show|compare)", called):
            assert {each.arg for each in call.keywords} & {"caption", None}, ast.unparse(call)


def test_code_that_draws_or_checks_is_folded(name):
    for cell in code_cells(name):
        source = "".join(cell["source"])
        if re.search(r"chapter\.(figure|claim|solution)\(", source):
            assert cell["metadata"]["jupyter"] == {"source_hidden": True}, source
        assert ("hide-cell" in cell["metadata"].get("tags", [])) == ("chapter.solution" in source)


def test_links_lead_somewhere(name):
    path = notebooks()[name]
    text = "\n".join("".join(c["source"]) for c in cells(path) if c["cell_type"] == "markdown")
    links = re.findall(r"\]\((?!https:)([^)#]+)", text)
    assert [link for link in links if not (path.parent / link).is_file()] == []
