"""A notebook's parameters are known, or asked for."""

import re
import runpy
from pathlib import Path

import pytest

kernel_in = runpy.run_path(Path(__file__).with_name("kernels.py"))["kernel_in"]
IMPORTS = "import numpy as np\nfrom scipy import stats\nfrom seqlib_tools.compendium import Chapter"
SETUP = "chapter = Chapter('mine', globals())"
SAY = "print(repr(chapter.show(__import__('pandas').DataFrame([1]))).splitlines()[0])"


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    with kernel_in(tmp_path_factory.mktemp("cells")) as kernel:
        yield kernel


def outcome(kernel, cells, setup=SETUP):
    """The parameters in a caption, or the setup's refusal."""
    kernel.run_all(["%reset -f", IMPORTS, *cells])
    if error := kernel.run(setup).error:
        (line,) = error
        return line
    return kernel.run(SAY).text.strip().removeprefix("The notebook's parameters were ")[:-1]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["n = 2\nseed = 3", "import math", "half = n / 2\nrows = []"], "n = 2, seed = 3"),
        (["found = []", "data = np.ones(3)", "n: int = 2\na, b = 0, 1"], "n = 2, a = 0, b = 1"),
        (["ns = np.arange(2)\nif True:\n    seed = 3"], "ns = [0, 1], seed = 3"),
        (["law = stats.t(5)\nn = 2"], "law = stats.t(5), n = 2"),
        (["n = 2\nlaw, m = stats.t(5), 1"], "n = 2, law = stats.t(5), m = 1"),
        (["ns = list(range(3))", "# Parameters\nns = '4,5'"], "ns = [4, 5]"),
        (["# Parameters\nn = 1\nm = 2", "# Parameters\nn = '4'"], "n = 4, m = 2"),
        (["%env X=1\n%matplotlib inline\n!echo\nn = 2  # paste yours", "1"], "n = 2"),
        (["%%time\nn = 2"], "n = 2"),
        (["%reset -f\n" + IMPORTS + "\nn = 2"], "n = 2"),
        (["n = 2", "n = 3\nseed = 1"], "n = 3, seed = 1"),
        (["data = [1, 2]", "del data", "n = 2"], "n = 2"),
        (["n = 2", SETUP, "n = 2\nseed = 1", "half = n / 2"], "n = 2, seed = 1"),
        (["n = 2", SETUP, "runs = 9", "print(n)"], "n = 2"),
        (["n = 2", SETUP, "runs = 9\nchapter.name"], "n = 2"),
        (["n = 2", SETUP, "runs = 9", IMPORTS, "n = 3"], "n = 3"),
        (["n = 2\nm = 1", SETUP, "print(n)", "# Parameters\nn = '3'"], "n = 3, m = 1"),
    ],
)
def test_one_reading_is_taken(kernel, cells, words):
    assert outcome(kernel, cells) == words


@pytest.mark.parametrize(
    ("cells", "names", "words"),
    [
        (["a = [1, 2]\nb = [3]\nc = [4]", "n = 2"], "n", "n = 2"),
        (["n = 2", "SEED = 42"], "SEED", "SEED = 42"),
        (["n = 2", "ns = np.arange(2)"], "ns", "ns = [0, 1]"),
        (["n = 2\nm = 1", "n = 3"], "n", "n = 3"),
        (["n = 2\nm = 1", SETUP, "n = 3"], "n", "n = 3"),
        (["n = 2\nm = 1", SETUP, "x = 3", "half = x / 2"], "x", "x = 3"),
        (["a = 1", "ns = [1]", "# Parameters\nns = '4,5'"], "ns", "ns = [4, 5]"),
        (["data = [1]", "# Parameters\nn = 2"], "data n", "data = [1], n = 2"),
        ([], "", ""),
    ],
)
def test_of_two_readings_it_asks_and_the_line_that_it_gives_works(kernel, cells, names, words):
    argument = f'parameters="{names}"'
    assert argument in re.findall('parameters="[^"]*"', outcome(kernel, cells))
    kernel.run_all([SETUP.replace("())", f"(), {argument})")])
    assert words in kernel.run(SAY).text


@pytest.mark.parametrize("name", ["mine", "chapman"])
def test_a_setup_that_runs_before_its_parameters_stops(kernel, name):
    assert "Run the cell of parameters first" in outcome(kernel, [], SETUP.replace("mine", name))
    named = f"Chapter({name!r}, globals(), parameters='seed')"
    assert "no parameter 'seed'; run the cell that sets it" in outcome(kernel, [], named)


@pytest.mark.parametrize("argument", ["", ", parameters='alphas'"])
def test_a_misspelt_name_is_refused(kernel, argument):
    cells = ["alphas = [0.05]", "# Parameters\nalpha = 0.1\n"]
    said = outcome(kernel, cells, f"Chapter('chapman', globals(){argument})")
    assert "no parameter 'alpha'; choose from alphas" in said
