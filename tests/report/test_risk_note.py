"""The notes that fits and comparisons write."""

import html
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr

TEXT = r"<b>5%</b> & $x$ \input{y} #1"


@pytest.fixture
def df(macro):
    return macro[0]


@pytest.fixture
def fit(df):
    return tr.rq("gdp_h1 ~ gdp + spread", df, se="ker")


@pytest.fixture
def written(tmp_path, monkeypatch):
    """The text of a result's note. Its charts are made, but not rendered."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)

    def write(result, **options):
        result.report(tmp_path / "note.html", **options)
        body = (tmp_path / "note.html").read_text("utf-8").partition("<body>")[2]
        text = html.unescape(re.sub("<[^>]*>", "", re.sub("</t[dh]>", " ", body)))
        return text.replace("\N{MINUS SIGN}", "-")

    return write


def simulated(later_scale):
    """Noise about 3, whose scale changes in 2000."""
    rng, dates = np.random.default_rng(3), pd.period_range("1950Q1", periods=300, freq="Q")
    scale = np.where(np.arange(300) < 200, 1, later_scale)
    return pd.DataFrame({"y": 3 + scale * rng.normal(size=300), "x": rng.normal(size=300)}, dates)


def test_the_note_quotes_the_fits_own_numbers(fit, written):
    with tr.labels(gdp=("GDP growth", "%"), spread="Credit spread"):
        text = written(fit, scenarios={"Stress": {"spread": 2}}, backtest="1990Q1")
    now, ends = fit.forecast().iloc[0], fit.forecast(interval=0.9).iloc[0]
    stress, backtest = fit.scenario({"spread": 2}).shifted, fit.backtest("1990Q1")
    past = fit.actual.dropna()
    plain = [np.quantile(past[: t - 1], 0.05, method="inverted_cdf") for t in past["1990":].index]
    errors = past["1990":] - plain
    gain = 1 - backtest.scores(0.05).item() / (errors * (0.05 - (errors < 0))).mean()
    for sentence in (
        f"GDP growth has a 5% chance of being below {now[0.05]:.1f}% in 2009Q4",
        f"interval from {ends['lower']:.1f} to {ends['upper']:.1f}%",
        f"since 2008Q3, when the 5% quantile stood at {fit.predict().loc['2008Q3', 0.05]:.1f}%",
        f"Credit spread ({fit.change().parts['spread']:+.2f})",
        f"with Credit spread up by 2, the 5% quantile would be {stress[0.05]:.1f}%",
        f"{backtest.hits()[0.05].sum()} of 78 outcomes were below the 5% quantile",
        f"scored {gain:.0%} better than one read from past outcomes",
        "Chart 5.",
    ):
        assert sentence in text
    assert not re.search(r"~|\w=|\w\(\)|gdp", text)
    assert plt.get_fignums() == []


@pytest.mark.parametrize("tail, level", [("lower", 0.05), ("upper", 0.95)])
def test_a_chance_agrees_with_the_quantile_quoted(fit, written, tail, level):
    threshold = float(fit.forecast()[level].item())
    text = written(fit, tail=tail, threshold=threshold, backtest=False)
    assert re.search(rf"{threshold:g} is 5%", text)
    assert "No track record" in text


def test_the_upper_tail_of_a_known_distribution(written):
    text = written(tr.rq("y_h1 ~ 1", simulated(1), se="ker"), tail="upper", threshold=4)
    chance = int(re.search(r"being above 4 is (\d+)%", text)[1])
    assert chance == pytest.approx(100 * stats.norm.sf(1), abs=4)
    assert not re.search("has (under|over)stated|has been too|What has changed", text)


def test_bad_coverage_brings_a_warning_unless_its_dates_are_excluded(written):
    fit = tr.rq("y_h1 ~ x", simulated(4), se="ker")
    assert "The model has understated downside risk" in written(fit)
    calm = fit.update(exclude=("2000Q1", "2024Q4"))
    text, hits = written(calm), calm.backtest("1975Q1").hits()[0.05]
    assert "understated downside" not in text
    assert f"With them, the count is {hits.sum()} of {len(hits)}" in text


def test_what_a_model_lacks_is_left_out(fit, written):
    mix = tr.combine([fit, fit.update(". ~ gdp"), fit.update(". ~ spread")], "median")
    text = written(mix, backtest=mix.backtest("2005Q1"))
    assert "no interval is given" in text and "Model 3: Quantile regression on spread" in text
    assert "What has changed" not in text and "coefficients" not in text


def test_a_shortfall_regression_quotes_its_own_tail_mean(df, written):
    fit = tr.es("gdp_h1 ~ spread", df, 0.1, n_boot=50)
    now, then = fit.forecast_shortfall()[0.1].item(), fit.shortfall().loc["2008Q3", 0.1]
    assert f"10% of outcomes average {now:.1f}, against {then:.1f}" in written(fit, backtest=False)


def test_a_few_decisive_dates_bring_a_warning(written):
    data = simulated(1)
    data["y"] += 2 * data["x"].shift(fill_value=0)
    data.loc["2020Q2", "x"] = 500
    text = written(tr.rq("y_h1 ~ x", data, se="ker"), backtest=False)
    assert re.search("The estimates are fragile.*Without 2020Q2", text)


def test_an_old_forecast_says_so(df, written):
    fit = tr.rq("gdp_h1 ~ spread", df.assign(spread=df["spread"].iloc[:-8]), se="ker")
    with pytest.warns(tr.DataWarning, match="starts from 2007Q3"):
        assert "not currentThe forecast starts from 2007Q3" in written(fit, backtest=False)


def test_a_country_panel_and_one_of_its_units(df, written):
    long = tr.stack(y=df[["gdp", "infl"]], spread=df["spread"])
    fit = tr.rq("y_h1 ~ y + spread", long, se="ker", pool=False)
    backtest, risks = fit.backtest("2000Q1"), fit.ranking(tail="upper")["quantile"]
    options = {"tail": "upper", "backtest": backtest, "scenarios": {"Stress": {"spread": 1}}}
    above = (~backtest.hits()[0.95]).groupby(level=0).sum()
    text = written(fit, **options)
    assert f"being above {risks.iloc[0]:.1f} in {risks.index[0]} in 2009Q4" in text
    assert f"{above.sum()} of 76 outcomes were above" in text
    text = written(fit, unit="infl", **options)
    assert f"being above {risks['infl']:.1f} in 2009Q4" in text
    assert f"{above['infl']} of 38 outcomes were above" in text


def test_a_comparison_names_the_winner_and_the_miscalibrated(fit, written):
    backtest = fit.backtest("1980Q1")
    narrow = tr.Backtest.from_frame(
        backtest.quantiles * 0 + np.linspace(2, 4, 5), backtest.actual, 1
    )
    race = tr.compare({"Narrow": narrow, "Credit": backtest})
    text, gain = written(race), 1 - race.ratios["Credit"].iloc[0]
    assert f"5% quantile is that of “Credit”, {gain:.0%} better than “Narrow”" in text
    assert f"far from that for “Narrow” ({narrow.coverage()[0.05]:.1%})" in text
    assert "above the 95% quantile" in written(race, tail="upper")


@pytest.mark.parametrize("suffix", ["html", "docx", "tex"])
def test_a_users_text_stays_text(fit, tmp_path, request, suffix):
    path = tmp_path / f"note.{suffix}"
    docx = pytest.importorskip("docx") if suffix == "docx" else None
    read_pdf = request.getfixturevalue("pdflatex") if suffix == "tex" else None
    with tr.labels(gdp=(f"A{TEXT}", TEXT), spread=f"B{TEXT}"):
        options = {"title": f"C{TEXT}", "comment": f"D{TEXT}\n\nE{TEXT}", "backtest": False}
        fit.report(path, scenarios={f"F{TEXT}": {"spread": 1}}, **options)
    if docx:
        text = "".join(docx.Document(path).element.xpath("//w:t/text()"))
    else:
        source = path.read_text("utf-8")
        text = read_pdf(path) if read_pdf else html.unescape(re.sub("<[^>]*>", "", source))
    text = re.sub(r"\s", "", text)
    assert all(letter + TEXT.replace(" ", "") in text for letter in "ABCDEF")


@pytest.mark.parametrize(
    "options, message",
    [
        ({"scenarios": {"spread": 2}}, "a name and its changes"),
        ({"scenarios": {"Stress": {"spred": 2}}}, "Did you mean 'spread'"),
        ({"tail": "upper", "tau": 0.05}, "not in the upper tail"),
        ({"tau": 0.5}, "about a tail"),
        ({"threshold": "high"}, "finite number"),
        ({"since": "2030Q1"}, "not an origin"),
        ({"comment": 3}, "must be text"),
    ],
)
def test_bad_options_are_explained_and_write_nothing(fit, tmp_path, options, message):
    with pytest.raises(tr.ArgumentError, match=message):
        fit.report(tmp_path / "note.html", **options)
    assert list(tmp_path.iterdir()) == []


def test_another_models_backtest_is_refused(fit, tmp_path):
    with pytest.raises(tr.ArgumentError, match="of another model"):
        fit.report(tmp_path / "note.html", backtest=fit.backtest("2000Q1").calibrate())


def test_an_excess_that_could_be_chance_is_named_without_a_warning(written):
    data = simulated(1)
    data.loc[data.index[[255, 270, 285]], "y"] = -9
    text = written(tr.rq("y_h1 ~ 1", data, se="ker"), backtest="2012Q1")
    assert "That excess is large, but could be chance." in text and "understated" not in text


def test_options_and_operators_are_put_in_words(df, written):
    formula = "gdp_h1 ~ ewmean(gdp, 8) + rollmean(diff(spread), 4) + lag(infl, 0:1)"
    text = written(tr.lsr(formula, df, garch=False, half_life=80), backtest=False)
    assert "Settings: no GARCH, weights that halve every 80 periods." in text
    assert "the rolling mean of the change in spread over 4 periods" in text
    assert "lags 0 to 1 of infl" in text and not re.search(r"(mean|diff|lag)[(]|\w=", text)


def test_a_panel_note_has_each_units_own_shortfall_and_names_all_stale_units(df, written):
    x = df[["spread", "spread"]].set_axis(["gdp", "infl"], axis=1).iloc[:-2]
    fit = tr.es("y_h1 ~ x", tr.stack(y=df[["gdp", "infl"]], x=x), 0.1, se="hac")
    with pytest.warns(tr.DataWarning, match="The forecast starts from"):
        text, means = written(fit, backtest=False), fit.forecast_shortfall()[0.1]
    assert "Mean beyond it" in text and f"{means.iloc[0]:.1f}" in text
    assert "So do those of infl." in text and "fill(x)" not in text


def test_a_note_says_when_its_added_quantiles_move_the_fits_own(df, written):
    apart = tr.rq("gdp_h1 ~ gdp + spread + infl + unemp", df, [0.05, 0.95], se="ker")
    said = "refitted with quantiles at 25%, 50% and 75% too"
    assert said in written(apart.update(noncrossing=True), backtest=False)
    assert said not in written(apart, backtest=False)
