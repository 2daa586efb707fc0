# %% [markdown]
# # Growth at risk in 24 countries
#
# Do financial conditions forecast bad quarters better than a volatility model that ignores them?
# And does a country gain by learning from the others? This redoes the comparison of Brownlees and
# Souza (2021, "Backtesting global Growth-at-Risk", Journal of Monetary Economics) on their data:
# quarterly GDP growth and the IMF's financial conditions indexes, 1973 to 2016.
#
# The two tables come with the paper's replication files, and have a column for each country. Save
# them as `countries/gdp.csv` and `countries/nfci.csv` in the folder that `TAILREG_DATA` names.

# %%
import os
from pathlib import Path

import pandas as pd

import tailreg as tr

# The paper's size takes seconds, so it is also the default.
SIZE = os.environ.get("TAILREG_SIZE", "default")
START = "2012Q4" if SIZE == "tiny" else "1983Q4"
SHOWN = ["USA", "DEU"] if SIZE == "tiny" else ["USA", "JPN", "DEU", "GBR", "FRA", "ITA"]
OUT = Path("output/countries")
OUT.mkdir(parents=True, exist_ok=True)

folder = Path(os.environ.get("TAILREG_DATA", ".")) / "countries"
wide = {name: tr.read(folder / f"{name}.csv").loc["1973Q1":"2016Q4"] for name in ("gdp", "nfci")}
if SIZE == "tiny":
    wide = {name: table[[*SHOWN, "KOR", "GRC"]] for name, table in wide.items()}
panel = tr.stack(**wide)
panel

# %% [markdown]
# ## One model for all countries
#
# `fe(unit)` gives each country its own intercept, and the slopes are shared. Countries also share
# their shocks, so the standard errors resample blocks of dates with all countries together.

# %%
effects = tr.rq("lead(gdp, 1) ~ gdp + nfci + fe(unit)", panel, tau=[0.05, 0.5, 0.95])
both = tr.table({"Next quarter": effects, "In a year": effects.update(horizon=4)}, tau=[0.05, 0.5])
print(both)

# %% [markdown]
# ## The race
#
# The paper fits a quantile regression to each country alone, and compares it with the country's
# historical quantile and with GARCH models of growth. Here pooled versions run beside them. Each
# is refitted at every origin, and scored on the 5% quantile of growth one and four quarters on.

# %%
models = {
    "Historical": tr.rq("lead(gdp, 1) ~ 1", panel, 0.05, pool=False),
    "QR alone": tr.rq("lead(gdp, 1) ~ gdp + nfci", panel, 0.05, pool=False),
    "QR pooled": tr.rq("lead(gdp, 1) ~ gdp + nfci + fe(unit)", panel, 0.05),
    "GARCH alone": tr.lsr("lead(gdp, 1) ~ gdp", panel, 0.05, pool=False),
    "GARCH pooled": tr.lsr("lead(gdp, 1) ~ gdp + fe(unit)", panel, 0.05),
}
race = tr.compare(models, start=START, horizons=[1, 4], mcs=True)
print(race)
race.save(OUT / "race.tex")

# %% [markdown]
# The mean losses, beside those in the authors' files. Their best model is a factor GARCH, which is
# not the model here: pooled `lsr` shares its parameters, and has no common factor.

# %%
losses = pd.DataFrame(
    {h: {name: race.backtest(name, h).scores().item() for name in models} for h in (1, 4)}
)
published = pd.DataFrame(
    [[0.1398, 0.1427], [0.134390, 0.158575], [0.1190, 0.1412]],
    ["Historical", "QR alone", "Factor GARCH"],
    [1, 4],
)
print(pd.concat({"tailreg": losses, "published": published}, axis=1).round(6))

# %% [markdown]
# Fitted to each country alone, the regression helps a little at one quarter and does harm at four.
# Pooling doubles the gain and removes most of the harm. The GARCH models do better at
# both horizons without reading financial conditions, as in the authors' results.
#
# ## Which countries gain

# %%
print(race.summary(by="unit"))

# %% [markdown]
# ## Risk across countries
#
# The ranking is from the data's last quarter. The heat map shows what the pooled GARCH model
# forecast at the time, and the panels set two models against the outcomes.

# %%
print(effects.ranking())

with tr.labels(gdp=("Quarterly GDP growth", "%"), USA="United States", DEU="Germany"):
    garch = race.backtest("GARCH pooled", 1)
    garch.plot("heatmap").figure.savefig(OUT / "heatmap.png", dpi=150)
    effects.plot("ranking").figure.savefig(OUT / "ranking.png", dpi=150)
    rivals = ["QR pooled", "GARCH pooled"]
    figure = race.plot("forecasts", horizon=1, models=rivals, unit=SHOWN, start="2005")
    figure.savefig(OUT / "forecasts.png", dpi=150)
