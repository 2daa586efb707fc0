# %% [markdown]
# # Growth-at-risk in real time
#
# Growth in 2008Q4 was first published as -3.9% and now reads -8.9%. A backtest on today's data
# gives a model numbers that no forecaster had. This one sees each quarter's GDP as it stood on the
# day, and is set beside revised data and the Survey of Professional Forecasters.
#
# The data are the Philadelphia Fed's Real-Time Data Set (Croushore and Stark 2001) and its survey.
# Save `ROUTPUTQvQd.xlsx`, `iptMvMd.xlsx`, `spf-medianGrowth.xlsx` and `spf-prob.xlsx` under
# `real-time/`, and the Chicago Fed's weekly index as `nfci.csv`, in the folder that `TAILREG_DATA`
# names. The NFCI is today's: it was first published in 2011, and its past is re-estimated.

# %%
import os
import warnings
from pathlib import Path

import numpy as np

import tailreg as tr

DATA = Path(os.environ.get("TAILREG_DATA", "."))
START = "2012Q1" if os.environ.get("TAILREG_SIZE") == "tiny" else "1996Q1"
OUT = Path("output/real_time")
OUT.mkdir(parents=True, exist_ok=True)

gdp = tr.read_vintages(DATA / "real-time/ROUTPUTQvQd.xlsx")
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "The unfinished last period")
    df = tr.read(DATA / "nfci.csv", freq="Q").rename(columns={"NFCI": "nfci"})[["nfci"]]

print(gdp)
rates = gdp.apply(lambda level: 400 * np.log(level).diff().loc["2005":"2012"])
rates.plot(title="US GDP growth, as first published and today").figure.savefig(
    OUT / "revisions.png"
)

# %% [markdown]
# ## Real time, revised data and the survey
#
# `gdp` goes into a formula as any series does. The survey is taken when a quarter's GDP is new, so
# its median for the next quarter is known on the forecast date. With `offset`, the model has only
# the risk around that median to learn.

# %%
survey = tr.datasets.spf("RGDP", 1, path=DATA)
target = "ahead(gdp, 1, 'growth')"
models = {
    "Real time": tr.rq(f"{target} ~ growth(gdp) + nfci", df),
    "Revised": tr.rq(f"{target} ~ growth(gdp) + nfci", df, context={"gdp": gdp.latest()}),
    "Survey": tr.rq(f"{target} ~ offset(survey) + nfci", df),
}
for release in (1, "latest"):
    race = tr.compare(models, start=START, end="2019Q3", release=release)
    print(race, end="\n\n")
    race.save(OUT / f"release_{release}.tex")

backtest = models["Real time"].backtest(START, "2019Q3", release=1)
backtest.plot().figure.savefig(OUT / "fan.png", dpi=150)

# %% [markdown]
# On first releases, revised data flatter the lower tail: the 25% quantile scores a tenth better
# than it could have on the day. The real-time 5% quantile is crossed by 4% of first releases, and
# by 8% of today's figures. Centring on the survey cuts the CRPS by 13%.
#
# ## The survey's own probabilities
#
# Forecasters also give probabilities for the growth of the calendar year's mean level. From a
# fourth quarter, that is a target four quarters ahead.

# %%
yearly = tr.rq("I(100 * (ahead(gdp, 4) / rollmean(gdp, 4) - 1)) ~ growth(gdp) + nfci", df)
model = yearly.backtest(START, "2018Q4", release=1)
bins = tr.Backtest.from_frame(
    tr.datasets.spf_quantiles("RGDP", 4, path=DATA), model.actual, horizon=4
)
print(tr.compare({"Survey": bins, "Model": model}), end="\n\n")

# %% [markdown]
# ## A nowcast
#
# As a quarter passes, its industrial production appears month by month. `as_of` moves the forecast
# date into the quarter, and `latest` reads the months that are out by then. The vintages are named
# by month, and production appears around the 17th. Five monthly changes make up a quarter's growth.

# %%
ip = tr.read_vintages(DATA / "real-time/iptMvMd.xlsx", day=17)
nowcast = tr.rq(f"{target} ~ nfci + latest(growth(ip), 5)", df, as_of="80D")
print(nowcast.summary(), end="\n\n")

dates = ["20D", "50D", "80D", "110D"]
race = tr.compare({"Day": nowcast}, start=START, end="2019Q3", as_of=dates, release=1)
print(race)
race.save(OUT / "nowcast.tex")

# %% [markdown]
# The CRPS falls with each month, by a tenth from day 20 to day 110. Nearly all of that gain is in
# the upper half of the distribution.
