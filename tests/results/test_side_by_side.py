import pickle
import re

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.1, 0.5, 0.9]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    index = pd.period_range("1970Q1", periods=200, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(200, 8)), index, ["x", "z", *"abcdef"])
    frame["y"] = (frame.x + frame.a).shift(1) + rng.normal(size=200)
    return frame


@pytest.fixture(scope="module")
def small(data):
    return tr.rq("y_h1 ~ x", data, TAU)


@pytest.fixture(scope="module")
def large(data):
    return tr.rq("y_h1 ~ z + x", data, TAU)


def line(table, label, offset=0):
    lines = repr(table).splitlines()
    return lines[next(i for i, x in enumerate(lines) if x.startswith(label + " ")) + offset]


def test_the_numbers_are_those_of_each_fit(small, large):
    frame = tr.table(small, large, stats=["nobs", "horizon", "pseudo_r2", "loss"]).to_frame()
    for name, fit in {"(1)": small, "(2)": large}.items():
        np.testing.assert_array_equal(frame[name].loc[fit.params.index], fit.params)
        np.testing.assert_array_equal(frame[name].loc["Pseudo R²"], fit.pseudo_r2)
        np.testing.assert_array_equal(frame[name].loc["Check loss"], fit.loss)
    assert frame.loc["z", "(1)"].isna().all()
    assert set(frame.loc["Observations"]) == {199} and set(frame.loc["Horizon"]) == {1}


def test_columns_are_grouped_by_quantile_on_request(small, large):
    frame = tr.table({"S": small, "L": large}, tau=[0.9, 0.1], by="tau").to_frame()
    assert list(frame.columns) == [(f"τ = {t}", name) for t in (0.1, 0.9) for name in "SL"]
    assert frame.loc["x", ("τ = 0.9", "L")] == large.params.loc["x", 0.9]


def test_each_model_may_have_its_own_errors(small):
    table = tr.table({"A": small, "B": small}, tau=0.1, se={"A": "iid", "B": "ker"}, digits=5)
    errors = [small.tidy(se=se).query("term == 'x'")["std_error"].iloc[0] for se in ("iid", "ker")]
    assert line(table, "x", 1).split() == [f"({error:.5f})" for error in errors]
    assert "A: Standard errors" in repr(table) and "B: Standard errors" in repr(table)


def test_keep_drop_and_rename(small, large):
    table = tr.table([small, large], keep=["z", "x"], drop="Pseudo*", rename={"x": "Credit"})
    assert list(table.to_frame().index) == ["z", "Credit", "Observations"]


def test_a_fitted_factor_has_a_footnote_and_no_stars(data):
    fit = tr.rq("y_h1 ~ x + pqr_factor(X)", data, TAU, context={"X": data[list("abcdef")]})
    table = tr.table(fit)
    factor = line(table, "pqr_factor(X)")
    assert factor.count("†") == 3 and "*" not in factor and "***" in line(table, "x")
    assert "by construction" in repr(table)
    assert "†" not in repr(tr.table(fit, keep="x"))


def test_a_long_model_is_shortened_and_says_so(data):
    fit = tr.rq("y_h1 ~ x + X", data, 0.5, context={"X": data[list("abcdef")]})
    table = tr.table(fit, max_terms=3, stats=[], rename={"f": "hidden"})
    assert list(table.to_frame().index) == ["Intercept", "x", "a"]
    assert "left out: 5" in repr(table)
    assert list(tr.table(fit, max_terms=3, stats=[], keep="f").to_frame().index) == ["f"]


def test_all_four_families(data, small):
    sampler = {"draws": 1500, "burn": 200}
    fits = {
        "rq": small,
        "brq": tr.brq("y_h1 ~ x", data, 0.5, method="vb"),
        "lsr": tr.lsr("y_h1 ~ x | z", data, TAU, garch=False),
        "sv": tr.sv("y_h1 ~ x", data, TAU, **sampler),
    }
    frame = tr.table(fits, tau=0.5).to_frame().droplevel(0, axis=1)
    assert frame.loc[("", "x"), "brq"] == fits["brq"].params.loc["x", 0.5]
    for name in ("lsr", "sv"):
        for key, value in fits[name].params["estimate"].items():
            assert frame.loc[key, name] == value
        assert frame.loc[("", "Pseudo R²"), name] == fits[name].pseudo_r2[0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": 0.05}, r"Model \(1\) has no quantile 0.05"),
        ({"se": "nd"}, r"Model \(1\).*'nid'"),
        ({"se": {"A": "iid"}}, "se names 'A'"),
        ({"stats": ["nob"]}, "Did you mean 'nobs'"),
        ({"by": "quantile"}, "'model', 'tau'"),
        ({"keep": "w"}, "keep names 'w'"),
        ({"below": "tstat"}, "'se', 't', 'p', 'ci'"),
        ({"below": "t", "level": 0.9}, 'level is for below="ci"'),
        ({"level": 0.05}, "Use level=0.95"),
        ({"stars": [0.1, 0.05, 0.01, 0.001]}, "up to three"),
        ({"stars": [0.9, 0.95]}, "p-values such as"),
        ({"stars": 5}, "stars"),
        ({"extra": ["a"]}, "extra must be a dict"),
        ({"extra": {"a": [1, 2]}}, "2 values for 3 columns"),
        ({"extra": {"a": {"(2)": 1}}}, r"names '\(2\)'"),
        ({"caption": "US$", "math": True}, "in pairs"),
        ({"caption": "$}{$", "math": True}, "in pairs"),
        ({"rename": ["x"], "math": True}, "must be a dict"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(tr.ArgumentError, match=message):
        tr.table(small, **options)


def test_bad_models(small):
    with pytest.raises(tr.ArgumentError, match="at least one"):
        tr.table({})
    with pytest.raises(tr.ArgumentError, match=r"\(2\) is a DataFrame"):
        tr.table(small, small.params)
    with pytest.raises(tr.ArgumentError, match="Two models"):
        tr.table({1: small, "1": small})


def beneath(table, label):
    return [float(x) for x in re.findall(r"-?[\d.]+", line(table, label, 1))]


def test_t_statistics_p_values_and_intervals_follow_from_the_errors(large):
    from scipy.stats import t

    z = large.tidy(se="nid").query("term == 'z'")
    ratio, law = (z.estimate / z.std_error).to_numpy(), t(199 - 3)
    ends = z.estimate.to_numpy()[:, None] + np.outer(z.std_error, law.interval(0.8))
    table = tr.table(large, se="nid", digits=6, rename={"z": "Z"})
    for options, expected in [
        ({"below": "t"}, ratio),
        ({"below": "p"}, 2 * law.sf(abs(ratio))),
        ({"below": "ci", "level": 0.8}, ends.ravel()),
        ({"below": "se"}, z.std_error),
    ]:
        table = table.edit(**options)
        np.testing.assert_allclose(beneath(table, "Z"), expected, atol=1e-6)
        assert len(re.findall("in (parentheses|brackets)", repr(table))) == 1
    assert line(tr.table(large, se="nid", below="p"), "x", 1).split() == ["(<0.001)"] * 3
    assert line(tr.table(large, below=False), "z", 1).startswith("x")


def test_intervals_of_other_families_are_their_own(data, tmp_path):
    fits = {
        "brq": tr.brq("y_h1 ~ x", data, 0.5, method="vb", se="posterior"),
        "lsr": tr.lsr("y_h1 ~ x | z", data, TAU, garch=False),
    }
    table = tr.table(fits, below="ci", level=0.99, digits=6)
    np.testing.assert_allclose(beneath(table, "x"), fits["brq"].conf_int(0.01).iloc[1], atol=1e-6)
    np.testing.assert_allclose(beneath(table, "z"), fits["lsr"].conf_int(0.01).iloc[-1], atol=1e-6)
    assert "99% intervals" in repr(table) and "90% credible" not in repr(table)
    table.save(tmp_path / "t.csv", below="t")
    assert set(pd.read_csv(tmp_path / "t.csv").statistic) == {"estimate", "t statistic"}


def test_a_pickled_table_leaves_the_fit_behind(small):
    table = tr.table({"$x$": small}, math=True, notes="Mine.")
    stored = pickle.dumps(table)
    assert len(stored) < 5000 and pickle.loads(stored).to_latex() == table.to_latex()


def test_stars_at_other_levels_or_none(large):
    pvalues = large.pvalues.loc["z"].to_numpy()
    levels = [pvalues.min() * 1.001, pvalues.min() / 2]
    assert levels[0] < 0.5
    table = tr.table(large, stars=levels)
    assert line(table, "z").count("*") == 1 and line(table, "x").count("*") == 6
    assert f"* {100 * levels[0]:g}%, ** {100 * levels[1]:g}%." in repr(table)
    assert "*" not in repr(table.edit(stars=False))
    assert repr(table.edit(stars=False).edit(stars=True)) == repr(tr.table(large))


@pytest.mark.parametrize("by", ["model", "tau", "rows"])
def test_extra_rows_follow_the_models(small, large, by):
    extra = {"Controls": [False, True], "Units": "%", "Lags": {"L": 2}}
    table = tr.table({"S": small, "L": large}, tau=[0.1, 0.9], by=by, extra=extra, keep="x")
    frame = table.to_frame()
    frame = frame.loc[""] if by == "rows" else frame
    for heading, column in frame.items():
        is_large = "L" in heading
        assert (column["Controls"], column["Units"]) == ("Yes" if is_large else "No", "%")
        assert (column["Lags"] == 2) == is_large


def test_sample_dates(small, data):
    short = tr.rq("y_h1 ~ lag(x, 2)", data[:"1999Q4"], TAU)
    frame = tr.table(small, short, tau=0.5, stats="sample").to_frame()
    assert frame.loc["First origin"].tolist() == ["1970Q1", "1970Q3"]
    assert frame.loc["Last origin"].tolist() == ["2019Q3", "1999Q3"]


def test_rows_merge_by_renaming_unless_a_number_would_be_lost(small, large, data):
    other, names = tr.rq("y_h1 ~ z", data, TAU), {"x": "Risk", "z": "Risk"}
    frame = tr.table(small, other, rename=names).to_frame()
    assert frame.loc["Risk"].tolist() == [*small.params.loc["x"], *other.params.loc["z"]]
    assert len(tr.table(small, large, rename=names).to_frame().loc["Risk"]) == 2


def test_quantiles_as_rows(small, large, data):
    scale = tr.lsr("y_h1 ~ x | z", data, TAU, garch=False)
    frame = tr.table({"S": small, "L": large, "V": scale}, by="rows").to_frame()
    assert list(frame.columns) == ["S", "L", "V"]
    for level in TAU:
        assert frame.loc[(f"τ = {level}", "z"), "L"] == large.params.loc["z", level]
        assert frame.loc[("", f"Pseudo R², τ = {level}"), "S"] == small.pseudo_r2[level]
    assert frame.loc[("scale", "z"), "V"] == scale.params["estimate"]["scale", "z"]


def test_a_paper_gets_findings_and_no_code(data):
    fit = tr.rq("y_h4 ~ x + z", data, TAU)
    table = tr.table({"A": fit, "B": fit}, se={"A": "nid"}, max_terms=2, notes="Use x=1 here.")
    assert 'se="boot"' in repr(table) and "max_terms" in table._repr_html_()
    for text in (table.to_latex(), table.to_html()):
        assert "A: These errors assume" in text and "left out: 1." in text and "x=1 here" in text
        assert not any(code in text for code in ("se=", "terms=", "h4", "A: ."))


def test_a_summary_takes_the_same_options(large):
    summary, table = large.summary("ker").edit(below="ci"), tr.table(large, se="ker", below="ci")
    assert beneath(summary, "z") == beneath(table, "z") and len(beneath(table, "z")) == 6
    assert "t statistics" in large.to_latex(below="t") and "Formula" not in large.to_latex()


@pytest.mark.parametrize("by", ["model", "rows"])
def test_units_fitted_alone_keep_all_their_quantiles(macro, by):
    long = tr.stack(y=macro[0][["gdp", "infl"]])
    fit = tr.rq("y_h1 ~ y", long, [0.1, 0.9], se="ker", pool=False)
    shown = tr.table(fit, by=by, stats=()).to_frame().to_numpy(float)
    assert sorted(shown.ravel()) == sorted(fit.params.to_numpy().ravel())
    assert "1959Q2" in tr.table(fit, by=by, stats="sample").to_text()
