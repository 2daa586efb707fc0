"""What would otherwise be wrong in silence is refused or reported, and the advice works."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

COUNT = np.tile(np.arange(60), 2)


@pytest.fixture
def rows(data):
    """Two countries, one under the other, with nothing yet to say when."""
    return data.reset_index(drop=True).assign(country=np.repeat(["PE", "CL"], 60))


@pytest.mark.parametrize(
    "time",
    [
        {"year": 1960 + COUNT},
        {"fyear": 1960 + COUNT},
        {"t": COUNT},
        {"wave": COUNT + 1.0},
        {"year": 1960 + COUNT // 4, "quarter": COUNT % 4 + 1},
        {"when": pd.period_range("1990Q1", periods=60, freq="Q")[COUNT].astype(str)},
    ],
    ids="-".join,
)
@pytest.mark.parametrize("formula", ["y_h1 ~ x", "y ~ lag(x)", "y ~ x.diff()"])
def test_countries_are_never_one_long_series(rows, time, formula):
    with pytest.raises(tr.DataError, match="unit="):
        tr.rq(formula, rows.assign(**time))


def test_naming_the_units_keeps_each_target_in_its_country(rows):
    fit = tr.rq("y_h1 ~ x", rows.assign(year=1960 + COUNT), unit="country")
    assert fit.nobs == 118
    assert np.isnan(fit.actual["PE"].iloc[-1])


def test_a_panel_sorted_by_year(rows):
    by_year = rows.assign(fyear=1960 + COUNT).sort_values("fyear", ignore_index=True)
    with pytest.raises(tr.DataError, match="unit="):
        tr.rq("y_h1 ~ x", by_year)


def test_a_formula_that_shifts_nothing_takes_any_rows(rows):
    fit = tr.rq("y ~ x", rows.assign(year=1960 + COUNT, t=COUNT))
    assert fit.params.equals(tr.rq("y ~ x", rows).params)


def test_a_season_is_no_count_of_periods(data):
    seasons = data.reset_index(drop=True).assign(season=np.arange(120) % 12 + 1)
    fit = tr.rq("y_h1 ~ x + season", seasons)
    assert "taken as consecutive" in " ".join(fit.summary("iid").notes)


def test_counts_with_a_gap(data):
    counted = data.assign(qdate=np.arange(120) + 80).iloc[np.r_[:50, 54:120]]
    with pytest.raises(tr.DataError, match=r"set_index\('qdate'\)"):
        tr.rq("y_h1 ~ x", counted.reset_index(drop=True))
    fit = tr.rq("y_h1 ~ x", counted.set_index("qdate"))
    assert np.allclose(fit.params, tr.rq("y_h1 ~ x", counted).params)


def test_holidays(data):
    days = pd.bdate_range("2015-01-01", periods=130).delete(np.arange(6, 130, 13))
    daily, numbered = data.set_axis(days), data.reset_index(drop=True)
    with pytest.raises(tr.DataError, match="trading_days=True"):
        tr.rq("y_h2 ~ rollmean(x, 22)", daily)
    with pytest.warns(tr.DataWarning, match=r"Only \d+ of 120 .*rollmean.*trading_days=True"):
        tr.rq("y_h2 ~ rollmean(x, 6)", daily)
    fit = tr.rq("y_h2 ~ rollmean(x, 22)", daily, trading_days=True)
    assert fit.params.equals(tr.rq("y_h2 ~ rollmean(x, 22)", numbered).params)


def test_a_hole_in_a_predictor_set(data):
    X = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 5)), data.index, list("abcde"))
    X.loc["2024Q2", ["b", "d"]] = np.nan
    with pytest.warns(tr.DataWarning, match=r"2024Q2 in b, d.*pc\(fill\(X\), 3\)"):
        assert len(tr.rq("y_h1 ~ pc(X, 3)", data).loadings.dropna()) == 3
    assert len(tr.rq("y_h1 ~ pc(fill(X), 3)", data).loadings.dropna()) == 5


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.forecast(),
        lambda fit: fit.density("interp"),
        lambda fit: fit.scenario({"x": 1}),
        lambda fit: fit.term_structure(2),
    ],
)
def test_an_old_forecast(data, ask):
    data.loc["2024Q3":, "z"] = np.nan
    with pytest.warns(tr.DataWarning, match=r"from 2024Q2.*z ends in 2024Q2.*lag.*fill"):
        ask(tr.rq("y_h1 ~ x + z", data))


@pytest.mark.parametrize("term", ["fill(z)", "lag(z, 2)"])
def test_the_remedies_for_an_old_forecast(data, term):
    data.loc["2024Q3":, "z"] = np.nan
    assert tr.rq(f"y_h1 ~ x + {term}", data).forecast().index[0] == data.index[-1]


@pytest.mark.parametrize("right", ["x + x**2", "x + x^2", "x + ((x))^2", "x*x", "(z + y)^2 + x^2"])
def test_a_square_that_is_an_interaction(data, right):
    with pytest.warns(tr.TailregWarning) as caught:
        tr.rq(f"y_h1 ~ {right}", data)
    assert [str(w.message).endswith("write I(x**2).") for w in caught] == [True]


@pytest.mark.parametrize(
    ("function", "right", "options"),
    [
        ("rq", "x", {"clip": 3}),
        ("rq", "x + ridge(z)", {"se": "iid"}),
        ("brq", "x", {"burn": 10, "method": "vb"}),
        ("brq", "x", {"max_iter": 10, "draws": 1000}),
    ],
)
def test_an_option_without_effect(data, function, right, options):
    with pytest.warns(tr.TailregWarning, match=f"{next(iter(options))}=.* has no effect"):
        getattr(tr, function)(f"y_h1 ~ {right}", data, 0.5, **options)


def test_an_update_without_effect(data):
    with pytest.warns(tr.TailregWarning, match="clip= has no effect"):
        tr.rq("y_h1 ~ x", data).update(clip=3)


def test_the_mean_of_nearly_everything(data):
    density = tr.rq("y_h1 ~ x", data).density("interp")
    with pytest.warns(tr.TailregWarning, match=r"write longrise\(0.05\)"):
        assert density.longrise(0.95) < density.ppf(0.95) < density.longrise(0.05)


def test_crossed_quantiles_among_contributions(data):
    fit = tr.rq("y_h1 ~ x + z", data, [0.49, 0.5, 0.51])
    parts = fit.contributions(0.49)
    assert not np.allclose(parts.total, fit.predict()[0.49])
    assert "predict() sorts crossed quantiles" in " ".join(parts.summary().notes)
