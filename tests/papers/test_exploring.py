"""What someone meets who explores the packages from a blank notebook."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import seqlib
import seqlib_tools
from seqlib import bartroff, chapman, choi, herrmann_szatrowski, schwarz, schwarz_theory

PAPERS = [bartroff, chapman, choi, herrmann_szatrowski, schwarz, schwarz_theory]
EXPORTS = {
    name: getattr(package, name)
    for package in (seqlib, seqlib_tools, seqlib_tools.compendium, seqlib_tools.experiment)
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}
SCHWARZ = schwarz.SchwarzTest(mu0=0, mu1=0.5, max_variance=4, cost=0.001)
STEIN = chapman.SteinTest(mu0=0, first_stage=5, z=0.1)
# Each formula with its arguments. Those in a list are tried as arrays, two at a time.
FORMULAS = [
    (bartroff.I_i, [0.2, 0.4], [1.0, 2.0], [0, 1]),
    (bartroff.n_of, [0.1, 0.2], [0.3, 0.05], [3, 4], [3, 5]),
    (bartroff.rho_n, [10, 20], [1, 2]),
    (bartroff.N_1, [0.5, 1], np.array([20.5, 30.5])),
    (bartroff.N_2, [5, 9], [20.5, 40], [50, 60], [1, 2]),
    (chapman.characteristic_function, [0.5, 2], [3, 7]),
    (chapman.closed_form, [0.5, 2], [1, 7]),
    (chapman.normal_approximation, [0.5, 2], [3, 7.5]),
    (chapman.normal_point, [0.05, 0.01], [3, 7.5]),
    (chapman.total_size, [2.0, 3.0], [0.1, 0.7], [3, 6]),
    (chapman.stage_weights, [3, 4], [30, 40], [1.0, 2.0], [0.1, 0.2]),
    (STEIN.expected_size, [1, 2]),
    (STEIN.weights, [1, 2]),
    (choi.baker_boundaries, [5, 9], [0.05, 0.01], [0.05, 0.2]),
    (choi.boundary, [5, 9], [0.05, 0.01]),
    (choi.g, [5, 9], [3.0, 4.0]),
    (choi.g_known_sigma, [0.05, 0.01]),
    (choi.f, [0.4, 1]),
    (choi.operating_characteristic, [5, 9], [3.0, 4.0], [1, -0.5]),
    (choi.operating_characteristic_series, [5, 9], [3.0, 4.0], [1, -0.5]),
    (choi.g_upper, [5, 9], [0.4, 1], [0.05, 0.01], [5.0, 6.0]),
    (choi.asn, [5, 9], [0.4, 1], [0.05, 0.01]),
    (choi.asn_with_first_stage, [7, 9], [0.4, 1], [0.05, 0.01], None, "ignore"),
    (choi.lognormal_law, [3, 9], [10.0, 12.0], [20.0, 30.0]),
    (choi.sample_number_variance, [20.0, 30.0], [0.5, 1], [0.05, 0.01], [3.0, 4.0]),
    (choi.optimal_first_stage, [1, 1.2], [0.05, 0.01]),
    (choi.with_pilot, [1, 2], 0.05, 6, lambda gamma: 8 + 0 * gamma),
    (herrmann_szatrowski.K_of_t, [10, 20], [1.7, 2.5]),
    (herrmann_szatrowski.t_boundary, [8, 9], [10, 11], [1.7, 2.5]),
    (herrmann_szatrowski.F_point, [10, 20], [1, 3], [0.05, 0.01]),
    (herrmann_szatrowski.K_of_F, [10, 20], [1, 3], [4.0, 5.0]),
    (herrmann_szatrowski.F_boundary, [8, 9], [10, 11], [1, 3], [4.0, 5.0]),
    (schwarz.size_factor, [0.001, 1e-5], [0, 1], [0, 1], [2, 1], [1, 0]),
    (schwarz.domain, [3.0, 6.0], [1.0, 2.5], [2.0, 4.0]),
    (schwarz.log_Lambda, [3.0, 6.0], [1.0, 2.5], [2.0, 4.0]),
    (SCHWARZ.level_line, [3.0, 6.0], [0.1, 0.3]),
    (schwarz_theory.log_lemma_integral, [100, 200], [0, 1], 0, 1),
    (schwarz_theory.log_posterior_risk, SCHWARZ, [50, 90], 1.0, 1.0),
    (schwarz_theory.log_n_coefficient, np.sqrt, [4, 9]),
]


@pytest.mark.parametrize("case", FORMULAS, ids=lambda case: case[0].__name__)
def test_a_formula_broadcasts(case):
    formula, *given = case
    listed = [i for i, each in enumerate(given) if isinstance(each, list)]

    def at(changes):
        return formula(*(changes.get(i, x[0] if i in listed else x) for i, x in enumerate(given)))

    for down, across in zip(listed, [*listed[1:], None], strict=True):
        columns = [None] if across is None else given[across]
        expected = [[at({down: a, across: b}) for b in columns] for a in given[down]]
        found = at({down: [[a] for a in given[down]], across: columns})
        found = np.moveaxis(found, 0, -1) if isinstance(found, tuple) else found
        assert found.tolist() == np.array(expected).tolist() or np.allclose(found, expected, 1e-13)
        assert found.shape == np.shape(expected)


@pytest.mark.parametrize("case", FORMULAS, ids=lambda case: case[0].__name__)
def test_an_array_without_an_axis_is_a_number(case):
    formula, *given = case
    numbers = [each[0] if isinstance(each, list) else each for each in given]
    arrays = [np.array(each[0]) if isinstance(each, list) else each for each in given]
    np.testing.assert_array_equal(formula(*arrays), formula(*numbers))


@pytest.mark.parametrize(
    ("formula", "given", "message"),
    [
        (herrmann_szatrowski.K_of_F, (5, 10, 3), "p=10 and n=5; give values with p < n"),
        (herrmann_szatrowski.F_boundary, (3, 20, 10, 30), "p=10 and m=3; give values with p <= m"),
        (herrmann_szatrowski.F_boundary, ([15, 21], 20, 10, 30), "m <= n"),
        (herrmann_szatrowski.t_boundary, (21, 20, 2), "m=21 and n=20"),
        (herrmann_szatrowski.K_of_t, (0.5, 2), "n=0.5; give values with 1 < n"),
    ],
)
def test_sizes_out_of_order_are_refused(formula, given, message):
    with pytest.raises(ValueError, match=message):
        formula(*given)


def test_the_normal_approximation_is_exact_at_infinite_df():
    expected = chapman.tdiff.isf(0.025, np.inf)
    assert chapman.normal_point(0.05, np.inf) == pytest.approx(expected)
    assert chapman.normal_point(0.05, [5, np.inf])[1] == pytest.approx(expected)


def test_every_formula_is_tried():
    tried = {case[0].__name__ for case in FORMULAS} | {"closed_form_terms", "weighted_mean"}
    every = {
        name for paper in PAPERS for name in dir(paper) if inspect.isfunction(getattr(paper, name))
    }
    assert every <= tried


def test_a_bad_element_is_refused_by_name():
    with pytest.raises(ValueError, match="m=1"):
        choi.boundary([5, 1], 0.05)
    with pytest.raises(ValueError, match="do not broadcast"):
        choi.boundary([5, 6, 7], [0.05, 0.01])


@pytest.mark.parametrize("case", FORMULAS, ids=lambda case: case[0].__name__)
@pytest.mark.parametrize("bad", [np.nan, -1, 0, "one"])
def test_a_formula_gives_a_number_or_refuses_by_name(case, bad):
    formula, *given = case
    good = [each[0] if isinstance(each, list) else each for each in given]
    for place, name in enumerate(list(inspect.signature(formula).parameters)[: len(given)]):
        if isinstance(given[place], list):
            try:
                found = formula(*good[:place], bad, *good[place + 1 :])
            except ValueError as error:
                assert f"{name}=" in str(error) or f"'{name}': " in str(error)
            else:
                assert bad in (-1, 0) and not pd.isna(np.array(found)).any(), name


@pytest.mark.parametrize(
    ("formula", "given", "said"),
    [
        (bartroff.I_i, (0, -1, 0.5), "v2=-1 is not positive"),
        (bartroff.I_i, ([0, 1], [1, 2, 3], 0.5), "'v2': .3,.* do not broadcast"),
        (bartroff.n_of, (-1, -1, 3, 3), "I0=-1 is negative"),
        (chapman.stage_weights, (5, 3, 1, 1), "not defined at .*'N': 3"),
        (chapman.normal_point, (2, 5), "alpha=2 is out of range"),
        (herrmann_szatrowski.F_point, (3, 3, 0.05), "at least 4; got n=3"),
    ],
)
def test_a_formula_refuses_what_its_paper_does_not_allow(formula, given, said):
    with pytest.raises(ValueError, match=said):
        formula(*given)


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.__name__)
def test_completion_offers_a_papers_own_names(paper):
    own = {
        name
        for name, thing in vars(paper).items()
        if getattr(thing, "__module__", None) == paper.__name__ and not name.startswith("_")
    }
    assert set(dir(paper)) - {"tdiff"} == own - {"TwoStageTest"}


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.__name__)
def test_a_formulas_docstring_says_in_words_what_it_gives(paper):
    """Its first line has some plain words before any equation."""
    formulas = filter(inspect.isroutine, (getattr(paper, name) for name in paper.__all__))
    openings = [re.split("[=\n]", each.__doc__)[0] for each in formulas]
    assert len(openings) >= 3
    assert [each for each in openings if len(re.findall(r"\b[A-Za-z]{3,}\b", each)) < 4] == []


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_documented(name):
    thing = EXPORTS[name]
    wanted = ["Parameters\n", ">>> "]
    if inspect.isroutine(thing):
        wanted.append("Returns\n")
    else:
        assert "Returns\n" not in thing.__doc__
    if ".papers." in thing.__module__ or name in ("tdiff", "behrens_fisher"):
        wanted.append("References\n")
    assert [part for part in wanted if part not in thing.__doc__] == []
    assert not re.search(r"^ +The paper's \S+( and \S+)?\.", thing.__doc__, re.MULTILINE)
    methods = [each for _, each in inspect.getmembers(thing, inspect.isfunction)]
    for each in [thing, *(method for method in methods if not method.__name__.startswith("_"))]:
        assert "_SupportsArray" not in str(inspect.signature(each)), each
