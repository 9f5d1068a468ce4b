"""Awkward inputs, for every procedure that seqlib exports.

A procedure joins by being exported: it is built here from the names of its fields.
"""

import dataclasses
import inspect
from decimal import Decimal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seqlib
import seqlib_tools

KINDS = [
    kind
    for kind in dict.fromkeys(
        getattr(p, name) for p in (seqlib, seqlib_tools) for name in p.__all__
    )
    if inspect.isclass(kind) and issubclass(kind, seqlib.Procedure) and not inspect.isabstract(kind)
]
pytestmark = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)


def make(kind, scale=1.0, shift=0.0, sign=1, gap=1.0, **changes):
    """The test of 0 against `gap`, for data transformed to shift + sign * scale * x."""
    values = {
        "mu0": shift,
        "mu1": shift + sign * scale * gap,
        "mean_range": (shift - 20 * scale, shift + 20 * scale),
        "alternative": "greater" if sign > 0 else "less",
        "sigma": scale,
        "sigma_guess": scale,
        "max_variance": 4 * scale**2,
        "variance_range": (0.25 * scale**2, 4 * scale**2),
        "z": 0.1 * (scale * gap) ** 2,
        "z2": 0.1 * (scale * gap) ** 2,
        "effect": gap,
        "n": round(12 / gap**2),
        "p": 1,
        "first_stage": 4,
        "min_n": 2,
        "boundaries": (-3, 3),
        "thresholds": (3, 3),
        "cost": 0.001,
        "ratio": 1,
        "x1": 1,
        "x2": 0,
        "slope": 0,
    }
    if kind is seqlib_tools.GroupSequentialTTest:
        rows, n = ((0.3 * scale, 0.03, 0.4), (None, 0.01, 0.6)), round(8 / gap**2)
        values |= {"sigma": (scale, 2 * scale), "effect": None, "alpha": 0.05, "power": 0.8}
        values |= {"groups": 1, "method": "optimal", "sizes": ((4,), (n,), (2 * n,))}
        values |= {"table": (rows, rows, ((None, 0.03, 0.03),))}
    names = {field.name for field in dataclasses.fields(kind)}
    return kind(**{name: value for name, value in values.items() if name in names} | changes)


def takes_two(kind):
    return len(inspect.signature(kind.run).parameters) == 4


def noise(seed=0, size=200):
    return np.random.default_rng(seed).standard_normal(size)


def run(test, data, scale=1.0, shift=0.0, **options):
    """`data` as the only sample, or as the first of two, the second centred on H0."""
    other = [shift + scale * noise(99, 400)] * takes_two(type(test))
    return test.run(data, *other, **options)


def outcome(result):
    return result.decision, result.n, result.needed


def first(count):
    return np.ravel(count)[0]


def test_ties_at_the_start_decide_nothing(kind):
    if kind is seqlib.WaldSPRT:
        assert run(make(kind), [3, 3]).decision == "reject"  # σ is known, so ties are evidence
        return
    assert run(make(kind), [3, 3]).decision == "continue"
    result = run(make(kind), [3, 3, 4, 5])
    assert first(result.n) > 2
    assert np.isfinite(result.looks.statistic).all()


@pytest.mark.parametrize("constant", [[0.04] * 30, [0.1 + 0.2, 0.3] * 15, [1e9 + 0.1] * 30])
def test_constant_data_never_reject(kind, constant):
    if kind is seqlib.WaldSPRT:
        assert run(make(kind), constant).decision != "continue"
        return
    try:
        result = run(make(kind), constant)
    except ValueError as error:
        assert "all equal" in str(error)
    else:
        assert result.decision == "continue"
        assert "all equal" in repr(result)


@given(
    seed=st.integers(0, 10**6), mean=st.floats(-0.5, 1.5), scale=st.sampled_from([1e100, 1e-100])
)
def test_the_unit_is_irrelevant(kind, seed, mean, scale):
    x = mean + noise(seed)
    assert outcome(run(make(kind, scale), scale * x, scale)) == outcome(run(make(kind), x))


@given(seed=st.integers(0, 10**6), mean=st.floats(-0.5, 1.5))
def test_the_origin_is_irrelevant(kind, seed, mean):
    x = np.round((mean + noise(seed)) * 2**20) / 2**20  # exact beside 1e9
    near, far = run(make(kind), x), run(make(kind, shift=1e9), x + 1e9, shift=1e9)
    assert outcome(far) == outcome(near)
    moved = np.array(near.interval()) + (0 if takes_two(kind) else 1e9)
    np.testing.assert_allclose(far.interval(), moved, rtol=0, atol=1e-5)  # 1e9 has steps of 1e-7


@given(seed=st.integers(0, 10**6), mean=st.floats(-0.5, 1.5))
def test_the_other_direction_is_a_mirror_image(kind, seed, mean):
    x = mean + noise(seed)
    assert outcome(run(make(kind, sign=-1), -x, scale=-1)) == outcome(run(make(kind), x))


@given(seed=st.integers(0, 10**6), mean=st.floats(-0.5, 1.5))
def test_taking_what_is_needed_ends_where_the_whole_sample_does(kind, seed, mean):
    test = make(kind)
    samples = [mean + noise(seed, 2000), noise(seed + 1, 2000)][: 1 + takes_two(kind)]
    taken = np.zeros(len(samples), dtype=int)
    while True:
        result = test.run(*(x[:n] for x, n in zip(samples, taken, strict=True)))
        assert not np.any(result.unused)
        if result.decision != "continue":
            break
        taken += result.needed
    assert outcome(result) == outcome(test.run(*samples))


@pytest.mark.parametrize(
    "gappy",
    [
        [1, float("nan"), 3, None, 7],
        [1, pd.NA, 3, pd.NA, 7],
        pd.Series([1, None, 3, None, 7], dtype="Int64"),
        pd.Series([2, np.nan, 4, 0, 8]) - pd.Series([1, 1, 1, np.nan, 1]),
        np.ma.masked_equal([1, 0, 3, 0, 7], 0),
    ],
)
def test_gaps(kind, gappy):
    with pytest.raises(ValueError, match=r'position 1\b.*nan_policy="omit"'):
        run(make(kind), gappy)
    result = run(make(kind), gappy, nan_policy="omit")
    assert outcome(result) == outcome(run(make(kind), [1, 3, 7]))
    assert first(result.omitted) == 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2, np.inf], "inf at position 2"),
        ([1, "2", 3], "'2' at position 1"),
        ([1.5, True], "True at position 1"),
        (np.array([False, True]), "False at position 0"),
        (pd.Series(["a", "b"]), "'a' at position 0"),
        ([1, 2j], "2j at position 1"),
        (np.ones((5, 3)), r"shape \(5, 3\)"),
        ("data.csv", "read_observations"),
        ({1.0, 2.0}, "order taken"),
    ],
)
def test_what_is_not_a_column_of_numbers(kind, data, message):
    with pytest.raises(ValueError, match=message):
        run(make(kind), data)


@pytest.mark.parametrize("data", [[], [0.4]])
def test_too_few_observations(kind, data):
    test = make(kind)
    result = run(test, data)
    assert result.decision == "continue"
    assert first(result.needed) == max(test.first_look - len(data), 1)
    assert np.isinf(result.interval()).all()
    assert "Continue" in result._repr_html_()
    plt.close(result.plot().figure)


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: pd.Series(x, index=np.random.default_rng(0).permutation(len(x))),
        lambda x: pd.Series(x, index=pd.date_range("2020", periods=len(x))[::-1]),
        lambda x: x.astype(np.int8),
        lambda x: x.astype(np.float32),
        lambda x: pd.Series(x).astype("Int64"),
        lambda x: (value for value in x),
        lambda x: pd.DataFrame({"x": x}),
        lambda x: tuple(map(Decimal, x)),
    ],
)
def test_containers(kind, convert):
    x = np.round(0.5 + 1.5 * noise(3))
    pd.testing.assert_frame_equal(run(make(kind), convert(x)).looks, run(make(kind), x).looks)


def test_the_input_is_left_alone_and_not_kept(kind):
    x = 0.5 + noise()
    result = run(make(kind), x)
    np.testing.assert_array_equal(x, 0.5 + noise())
    x[:] = 0
    np.testing.assert_array_equal(result.interval(), run(make(kind), 0.5 + noise()).interval())


def test_following_in_blocks_changes_nothing(kind, monkeypatch):
    x = 0.4 + noise(5)
    whole = run(make(kind, gap=0.6), x)
    monkeypatch.setattr("seqlib.results.follow_data.BLOCK", 3)
    assert outcome(run(make(kind, gap=0.6), x)) == outcome(whole)
    pd.testing.assert_frame_equal(run(make(kind, gap=0.6), x).looks, whole.looks)


def test_overwhelming_evidence(kind):
    result = run(make(kind), [9, 10, 11] * 20)
    assert result.decision == "reject"
    assert np.isfinite(result.looks.statistic).all()


def test_an_enormous_design_answers_at_once(kind):
    test = make(kind, gap=1e-6)
    result = run(test, noise(size=30))
    assert result.decision == "continue"
    assert first(result.needed) > 1e11 or "order of 1e1" in repr(result)
    mu = (0, 0) if takes_two(kind) else 0
    with pytest.raises(ValueError, match="limit"):
        seqlib.simulate(test, mu=mu, sigma=1, noise=stats.t(5))


def test_a_result_explains_itself_and_escapes_names(kind):
    result = run(make(kind), pd.Series(1 + noise(), name="<b>$x$</b>"))
    assert repr(result).startswith(result.decision.capitalize())
    assert "&lt;b&gt;<span>$</span>x" in result._repr_html_()
    ax = result.plot()
    drawn = [list(line.get_ydata()) for line in ax.lines]
    assert list(result.looks.statistic) in drawn
    plt.close(ax.figure)


@pytest.mark.parametrize("bad", [float("nan"), "many", [[]]])
def test_a_bad_field_is_named(kind, bad):
    for field in (each for each in dataclasses.fields(kind) if each.init):
        with pytest.raises(ValueError, match=f"{field.name}="):
            make(kind, **{field.name: bad})


@pytest.mark.slow
def test_simulation_agrees_with_running_the_rule_on_data(kind):
    test, runs, two = make(kind), 1200, takes_two(kind)
    results = [
        test.run(*[0.4 + noise(i, 900), noise(-i % 10**6, 900)][: 1 + two])
        for i in range(1, runs + 1)
    ]
    rejects, sizes = np.array([(r.decision == "reject", np.sum(r.n)) for r in results]).T
    mu = (0.4, 0) if two else 0.4
    for table in (seqlib.simulate(test, mu=mu, sigma=1, seed=1), test.characteristics(mu, 1)):
        assert abs(table.reject[0] - rejects.mean()) < 4 * 0.5 / runs**0.5
        assert abs(table.asn[0] - sizes.mean()) <= 4 * sizes.std() / runs**0.5


def test_the_interval_covers_after_stopping(kind):
    test, runs, two = make(kind), 500, takes_two(kind)
    ends = [
        np.ravel(test.run(*[0.5 + noise(i), noise(i + runs)][: 1 + two]).interval(0.8))
        for i in range(runs)
    ]
    covered = np.mean([low < 0.5 < high for low, high in ends])
    assert covered > 0.8 - 3 * (0.16 / runs) ** 0.5
    assert np.isfinite(ends).mean() > 0.5


@pytest.mark.parametrize("mean", [-9.0, 0.5, 9.0])
def test_a_look_at_plain_numbers_is_true_or_false(kind, mean):
    """`~` makes a whole number of a Python bool, and Python 3.16 refuses it."""
    if takes_two(kind) or kind is seqlib.CurtailedHotellingTest:
        pytest.skip("its moments are never plain numbers")
    test = make(kind)
    sample = seqlib.Moments(test.first_look, mean, 3.0)
    look = test.look(sample, sample)
    assert [np.asarray(each).dtype for each in (look.reject, look.accept)] == [bool, bool]
