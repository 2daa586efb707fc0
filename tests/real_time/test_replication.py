"""US growth-at-risk on the Philadelphia Fed's vintages. The figures come from HiGHS."""

import pandas as pd
import pytest

import tailreg as tr


@pytest.mark.filterwarnings("ignore:The unfinished last period")
@pytest.mark.parametrize(
    ("h", "origins", "first", "latest", "crisis"),
    [
        (1, 95, (0.16561, 0.15800), (0.27042, 0.27950), (-2.91423, -3.87789, -8.85227)),
        (4, 92, (0.15595, 0.14301), (0.20994, 0.19168), (-1.56318, -2.35862, -3.18285)),
    ],
)
def test_growth_at_risk(real_data, h, origins, first, latest, crisis):
    gdp = tr.read_vintages(real_data / "real-time" / "ROUTPUTQvQd.xlsx")
    data = tr.read(real_data / "nfci.csv", freq="Q").rename(columns={"NFCI": "nfci"})
    formula = f"ahead(gdp, {h}, 'growth') ~ growth(gdp) + nfci"
    fits = [tr.rq(formula, data, 0.05, context={"gdp": own}) for own in (gdp, gdp.latest())]
    found = []
    for release, expected in ((1, first), ("latest", latest)):
        result = tr.compare(fits, start="1996Q1", end=pd.Period("2019Q4") - h, release=release)
        assert result.nobs.item() == origins
        assert result.scores.iloc[0].tolist() == pytest.approx(expected, abs=1e-5)
        backtest = result.backtest("Model 1")
        found.append(backtest.actual["2008Q3"])
    assert [backtest.quantiles.loc["2008Q3"].item(), *found] == pytest.approx(crisis, abs=1e-5)
