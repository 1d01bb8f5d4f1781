"""Terms, least squares and stepwise selection, against plain implementations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestedscr.errors import InputError
from nestedscr.estimators.regression import Proxy, parse_basis, parse_term
from nestedscr.estimators.regression.indices import fit_indices
from nestedscr.estimators.regression.monomials import Products, Standardised, monomials_up_to
from nestedscr.estimators.regression.partition import partition
from nestedscr.estimators.regression.selection import TermSelection, fit_proxy
from nestedscr.estimators.regression.stepwise import Criterion, Search
from nestedscr.estimators.regression.terms import written_name

CRITERIA = ["cp", "heteroscedastic_cp", "aic", "bic"]
X, Y = np.array([0.5, 2.0, 3.0]), np.array([1.5, -1.0, 0.25])


def evaluate(text, features):
    return Proxy((parse_term(text, features),), np.ones(1))(features)


def normal_features(count, names="xyz", seed=1):
    generator = np.random.default_rng(seed)
    return {name: generator.standard_normal(count) for name in names}, generator.standard_normal(count)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2", X**2),
        ("x ** 3 * y", X**3 * Y),
        ("-x^2", -(X**2)),
        ("2^x^2", 2 ** (X**2)),
        ("x^-1.5", X**-1.5),
        ("x^0", X**0),
        ("x - y - 1", X - Y - 1),
        ("x/y/2 + 1", X / Y / 2 + 1),
        ("x*exp(y)", X * np.exp(Y)),
        ("exp(x/10_000)", np.exp(X / 1e4)),
        ("max(y - 1e-1, 0) + min(x, .7)", np.maximum(Y - 0.1, 0) + np.minimum(X, 0.7)),
        ("sqrt(abs(y))*log([x])", np.sqrt(np.abs(Y)) * np.log(X)),
    ],
)
def test_a_term_means_what_it_says(text, expected):
    assert evaluate(text, {"x": X, "y": Y}) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "position", "reason"),
    [
        ("x*asets", 3, "unknown name 'asets'"),
        ("x^", 3, "the term ends"),
        ("2x", 2, "found 'x'"),
        ("(x + 1", 7, "expected ')'"),
        ("max(x", 6, "needs quotes"),
        ("sin(x)", 1, "unknown function 'sin'"),
        ("print('x')", 1, "unknown function 'print'"),
        ("x.real", 2, "found '.'"),
        ("1e999*x", 1, "too large"),
        ("", 1, "the term ends"),
        ("(" * 40 + "x" + ")" * 40, 31, "nested too deeply"),
    ],
)
def test_a_bad_term_is_refused_with_its_position_and_the_names_on_offer(text, position, reason):
    with pytest.raises(InputError) as caught:
        parse_basis(["x", text], ["x", "Equity level"])
    assert caught.value.key == ("basis", 1)
    for part in (f"at position {position}:", reason, "the names x, [Equity level]"):
        assert part in str(caught.value)


@given(st.text("xy12.e+-*/^(), []", max_size=12) | st.text(max_size=12))
def test_any_text_is_a_term_or_an_input_error(text):
    try:
        values = evaluate(text, {"x": X, "y": Y})
    except InputError as error:
        assert "at position" in str(error)
    else:
        assert values.shape == X.shape


@given(st.text(min_size=1, max_size=12))
def test_any_name_can_be_written_in_a_term(name):
    assert evaluate(f"2*{written_name(name)}", {name: X}).tolist() == (2 * X).tolist()


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_fit_and_its_robust_errors_match_the_textbooks(is_weighted):
    features, noise = normal_features(30_000)
    x, y = features["x"], features["y"]
    values = 1 + x - 2 * x * y + noise * (1 + np.abs(x))
    weights = 1 / (1 + x**2) if is_weighted else np.ones(x.size)
    fit = fit_proxy(["x", "x*y", "exp(y)"], features, values, weights if is_weighted else None)

    design = np.column_stack([x**0, x, x * y, np.exp(y)])
    solver = np.linalg.solve(design.T * weights @ design, design.T * weights)
    residuals, leverages = values - design @ (solver @ values), np.vecdot(design, solver.T)
    assert fit.proxy.coefficients == pytest.approx(solver @ values, rel=1e-9)
    assert fit.residuals == pytest.approx(residuals, abs=1e-9)
    assert fit.leverages == pytest.approx(leverages, rel=1e-8)
    errors = np.sqrt(solver**2 @ (residuals**2 / (1 - leverages)))
    assert fit.terms_table()["standard_error"] == pytest.approx(errors, rel=1e-8)


def test_nearly_collinear_terms_keep_their_digits():
    assets = np.linspace(10_000, 12_000, 500)
    values = ((assets - 11_000) / 1000) ** 4
    fit = fit_proxy([f"assets^{power}" for power in range(1, 5)], {"assets": assets}, values)
    assert not fit.dropped
    assert np.abs(fit.residuals).max() < 1e-8


def test_constant_and_collinear_terms_are_dropped_by_name():
    features, noise = normal_features(100)
    fit = fit_proxy(["x", "7", "y", "2*x - y + 1", "z - z", "z"], features, noise)
    assert [term.text for term in fit.proxy.terms] == ["1", "x", "y", "z"]
    collinear = "is collinear with earlier terms"
    assert fit.dropped == {"7": "is constant", "2*x - y + 1": collinear, "z - z": "is constant"}


@pytest.mark.parametrize(("term", "fault"), [("exp(1000*x)", "overflows"), ("log(x)", "is undefined")])
def test_an_unusable_term_is_refused_by_name(term, fault):
    features, noise = normal_features(100)
    with pytest.raises(InputError) as caught:
        fit_proxy(["y", term], features, noise)
    assert f"'{term}' {fault} where x is" in str(caught.value)
    assert caught.value.key == ("basis", 1)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_selection_finds_a_polynomial_in_noise(criterion):
    def truth(features):
        x, y, z = features.values()
        return 3 + x - 0.5 * x * y + 0.2 * z**3

    features, noise = normal_features(20_000)
    fit = TermSelection(criterion=criterion).fit(
        features, truth(features) + noise * (1 + features["x"] ** 2) / 2
    )
    assert {"x", "x*y", "z^3"} <= {step.monomial for step in fit.steps}
    assert np.all(np.diff(fit.steps_table()["criterion"]) < 0)
    fresh = normal_features(2000, seed=2)[0]
    assert np.median(np.abs(fit.proxy(fresh) - truth(fresh))) < 0.04


def test_selection_reaches_a_term_of_high_degree_among_many_features():
    features, noise = normal_features(5000, [f"f{number}" for number in range(15)])
    values = features["f3"] ** 2 * features["f7"] * features["f11"] + 0.1 * noise
    assert TermSelection().fit(features, values).residuals.std() < 0.101


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_criteria_are_the_textbooks(criterion):
    features, noise = normal_features(400, "xy")
    x, y = features.values()
    count, ones, local = x.size, np.ones(x.size), 0.5 + x**2
    values = x + x * y + noise * np.sqrt(local)
    products = Products(Standardised(features, ones), values, ones)
    products.extend(monomials_up_to(3, 2), 10)
    rule = {
        "aic": Criterion(2.0),
        "bic": Criterion(np.log(count)),
        "cp": Criterion(variance=1.5),
        "heteroscedastic_cp": Criterion(local=products.reweighted(np.sqrt(local))),
    }[criterion]
    search = Search(products, rule, 20, 3)
    search.run()

    def plain(monomials):
        design = np.column_stack([products.points.rows[list(one)].prod(axis=0) for one in [(), *monomials]])
        hat = design @ np.linalg.pinv(design)
        squares, size = np.sum((values - hat @ values) ** 2), design.shape[1]
        return {
            "aic": count * np.log(squares / count) + 2 * size,
            "bic": count * np.log(squares / count) + np.log(count) * size,
            "cp": squares + 2 * 1.5 * size,
            "heteroscedastic_cp": squares + 2 * hat.diagonal() @ local,
        }[criterion]

    best = plain(search.monomials)
    assert search.steps[-1].criterion == pytest.approx(best, rel=1e-9)
    assert all(plain(set(search.monomials) ^ {one}) > best for one in monomials_up_to(3, 2)[1:])


def test_selection_keeps_to_its_limits_and_leaves_out_redundant_features():
    features, noise = normal_features(3000, "xy")
    values = np.exp(features["x"]) * np.cos(features["y"]) + 0.01 * noise
    features |= {"flat": np.full(3000, 0.1), "sum": features["x"] + features["y"]}
    assert len(TermSelection(max_terms=4).fit(features, values).proxy.terms) == 5
    fit = TermSelection(max_degree=1).fit(features, values)
    assert {step.monomial for step in fit.steps} <= {"x", "y"}
    assert set(fit.dropped) == {"flat", "sum"}


@pytest.mark.parametrize("criterion", CRITERIA)
def test_selection_stops_at_an_exact_fit_whatever_the_units(criterion):
    features, _ = normal_features(300, "xy")
    values = 1e12 * (2 + features["x"] * features["y"])
    scaled = {"x": 1e9 * (50 + features["x"]), "y": 1e-7 * features["y"]}
    fit = TermSelection(criterion=criterion).fit(scaled, values)
    assert len(fit.proxy.terms) <= 4
    assert fit.proxy(scaled) == pytest.approx(values, abs=1e3)


def test_selection_among_a_hundred_features_finds_every_slope_and_a_lone_product():
    features, noise = normal_features(4000, [f"f{number}" for number in range(100)])
    values = 0.3 * sum(features.values()) + features["f3"] * features["f70"] * (1 + features["f9"])
    fit = TermSelection().fit(features, values + 0.1 * noise)
    assert len(fit.proxy.terms) < 110
    assert fit.residuals.std() < 0.101


@pytest.mark.parametrize("curve", ["pairs", "direction"])
def test_indices_follow_a_quadratic_in_more_pairs_than_there_are_points(curve):
    def truth(features):
        rows = np.array(list(features.values()))
        mix = np.cos(np.arange(60)) @ rows / np.sqrt(30)
        return rows.sum(axis=0) / 8 + (
            mix**2 / 2 if curve == "direction" else np.sum(rows[:20] * rows[20:40], 0) / 5
        )

    names = [f"f{number}" for number in range(60)]
    (features, noise), (fresh, _) = normal_features(1500, names), normal_features(1500, names, seed=2)
    indices = fit_indices(features | {"constant": np.ones(1500)}, names, truth(features) + 0.2 * noise)
    # The linear part alone would leave 0.7 or more.
    assert np.std(indices(fresh)["index"] - truth(fresh)) < 0.15


def test_groups_follow_a_jump_and_ignore_noise():
    features, noise = normal_features(3000)
    is_beyond = (features["x"] > 0.5) & (features["z"] < 1)
    groups = partition(features, 5 * is_beyond + noise)
    shares = np.bincount(groups, is_beyond) / np.bincount(groups)
    assert np.mean(np.abs(shares[groups] - is_beyond)) < 0.005
    assert groups.max() < 5
    assert partition(features, noise).max() == 0
