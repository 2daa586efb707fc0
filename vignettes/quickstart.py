# %% [markdown]
# # Growth-at-risk in five minutes
#
# How bad could next year's growth be, and do credit spreads warn of it? This runs offline, on the
# quarterly US data that come with statsmodels and arch.

# %%
from pathlib import Path

import matplotlib.pyplot as plt

import tailreg as tr

OUT = Path("output/quickstart")
OUT.mkdir(parents=True, exist_ok=True)

df, X = tr.datasets.us_macro()

# %% [markdown]
# Each row is a forecast origin t. `gdp_h4` is mean growth over the four quarters after it, and
# `pqr_factor(X)` condenses the predictor set `X` into one factor for each quantile.

# %%
fit = tr.rq("gdp_h4 ~ lag(gdp) + pqr_factor(X) + spread", df)
print(fit.summary())

# %% [markdown]
# How does a wider spread move each quantile, from one quarter to two years ahead? The factor
# holds much of what the spread knows, so ask a model without it.

# %%
simple = tr.rq("gdp_h4 ~ gdp + spread", df)
simple.qirf("spread", horizons=range(1, 9)).plot()
plt.savefig(OUT / "qirf.png", dpi=150)

# %% [markdown]
# A smooth density through the quantiles gives the measures that a policy note quotes.

# %%
crisis = fit.density("skewt", at="2008Q3")
print(f"\nFrom 2008Q3: growth-at-risk {crisis.ppf(0.05):.1f}%,", end=" ")
print(f"shortfall {crisis.shortfall(0.05):.1f}%, chance of a contraction {crisis.cdf(0):.0%}.\n")

fit.density("kernel").plot()
plt.savefig(OUT / "density.png", dpi=150)

# %% [markdown]
# Would the factor have helped at the time? `compare` refits both models at every origin on what
# was known there, the factor included. Ratios under one beat the first model.

# %%
contest = tr.compare({"QR": simple, "PQR": fit}, start="1990Q4", horizons=[1, 4])
print(contest)
contest.save(OUT / "comparison.tex")

# %% [markdown]
# A note puts the forecast, its drivers and the model's record into words and charts.

# %%
with tr.labels(gdp=("GDP growth", "%"), spread=("Credit spread", "percentage points")):
    simple.report(OUT / "note.html", scenarios={"Stress": {"spread": 1}})
print(f"\nThe plots, the LaTeX table and the note are in {OUT}.")
