# %% [markdown]
# # Quantile forecasts in a data-rich environment
#
# Do a hundred monthly series say anything about the tails of future growth that its own past does
# not? Manzan (2015) adds them to a quantile autoregression in four ways, and sets each against an
# autoregression with stochastic volatility. This redoes his comparison on FRED-MD, asks which
# series the lasso leans on, and draws the forecasts that were possible as the 2008 recession
# came and went.

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
OUT = Path("output/data_rich")
OUT.mkdir(parents=True, exist_ok=True)

SERIES, HORIZONS, WINDOWS = ["INDPRO"], [3, 12], {"expanding": None}
TAU, SAMPLER = [0.1, 0.3, 0.5, 0.7, 0.9], {"draws": 1000, "burn": 200}
FIRST_OUTCOME, FAN = pd.Period("1975-01"), range(1, 17)
if SIZE == "paper":
    # FRED-MD has no core PCE prices, which are the paper's fourth series.
    SERIES, HORIZONS = ["INDPRO", "PAYEMS", "CPIAUCSL"], [3, 6, 12]
    WINDOWS = {"expanding": None, "rolling": 180}
    TAU, SAMPLER = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95], {}
elif SIZE == "tiny":
    HORIZONS, TAU, SAMPLER = [3], [0.1, 0.5], {"draws": 500, "burn": 100}
    FIRST_OUTCOME, FAN = pd.Period("2010-09"), [1, 6]

levels = tr.datasets.fred_md(transform=False).loc[:"2011-06"]
X = tr.datasets.fred_md().loc["1960-01":"2011-06"]

# %% [markdown]
# ## The models
#
# The target is annualised growth over the next h months. `ar` chooses the number of own lags for
# each quantile. The lasso's penalty is simulated from the panel, and so needs no tuning. All of
# this is redone at every origin, on what was known there. Below the paper's size the volatility
# models run short chains, and warn of it.

# %%
ADDITIONS = {
    "QAR": "",
    "Factors": "+ pc(X, 3)",
    "Lasso": "+ lasso(X)",
    "Post-lasso": "+ lasso(X, post=True)",
    "Targeted": "+ targeted(X, 3)",
}


def formula(series: str, h: int, model: str) -> str:
    return f"ahead({series}, {h}, 'growth') ~ ar(growth({series})) {ADDITIONS[model]}"


def backtests(series: str, h: int) -> dict:
    """Every model's forecasts, for each kind of window. The benchmarks' window always expands."""
    own = f"ahead({series}, {h}, 'growth') ~ lag(growth({series}), 0:3)"
    common = {"data": levels[[series]], "tau": TAU, "subset": slice("1960-01", None)}
    start = FIRST_OUTCOME - h
    volatility = {
        name: tr.sv(text, **SAMPLER, **common).backtest(start)
        for name, text in {"AR-SV": own, "FAR-SV": f"{own} + pc(X, 5)"}.items()
    }
    fits = {model: tr.rq(formula(series, h, model), **common) for model in ADDITIONS}
    return {
        kind: volatility | {name: fit.backtest(start, window=n) for name, fit in fits.items()}
        for kind, n in WINDOWS.items()
    }


runs = {(series, h): backtests(series, h) for series in SERIES for h in HORIZONS}

# %% [markdown]
# ## Accuracy (tables 1 and 2)
#
# The first column is the benchmark's score. The others are t statistics of equal accuracy, and a
# negative one favours the model.

# %%
for series in SERIES:
    for kind in WINDOWS:
        names = ["AR-SV", "FAR-SV", *ADDITIONS]
        models = {name: [runs[series, h][kind][name] for h in HORIZONS] for name in names}
        table = tr.compare(models, test="newey-west").summary("tstats")
        table = table.edit(caption=f"{series}, {kind} window", digits=2)
        table.save(OUT / f"accuracy_{series}_{kind}.tex")
        print(table, end="\n\n")

# %% [markdown]
# Three months ahead the benchmark is hard to beat, and the quantile models win only here and there.
# A year ahead every model beats it at every quantile. Much of that is the benchmark's own failing:
# about a quarter of outcomes fall under its 10% quantile. Only plain QAR is close to the nominal
# rate there, and refitting the lasso's picks without a penalty makes the coverage worse.
#
# ## What the lasso picks (tables 3 and 4)
#
# The share of origins at which a series was in the post-lasso model, over its mean coefficient.

# %%
for (series, h), by_kind in runs.items():
    for kind, run in by_kind.items():
        table = run["Post-lasso"].selection().summary(top=None)
        leading = [name for name in table.to_frame().index if name in X][:6]
        table = table.edit(caption=f"{series}, h = {h}, {kind} window", keep=leading, notes=False)
        table.save(OUT / f"selection_{series}_h{h}_{kind}.tex")
        print(table, end="\n\n")

runs["INDPRO", 3]["expanding"]["Post-lasso"].selection().plot(top=20)
plt.savefig(OUT / "selection.png", dpi=150)

# %% [markdown]
# The three-month bill's spread over the funds rate (TB3SMFFM) leads at three months, as in the
# paper, and shares the lead with real money (M2REAL) at twelve. The tails select fewer series than
# the middle. A smaller `c` in `lasso(X, c=0.5)` loosens that.
#
# ## Three Januaries
#
# In January the latest figures are December's. Each fan below comes from data cut there, with a
# separate fit for each horizon. The dots are what followed.

# %%
SHOWN, DECEMBERS = ["QAR", "Factors", "Lasso"], ["2006-12", "2007-12", "2008-12"]
BANDS = [0.05, 0.25, 0.5, 0.75, 0.95]

for series in SERIES:
    figure, axes = plt.subplots(
        3, 3, figsize=(11, 9), sharex=True, sharey=True, layout="constrained"
    )
    hindsight, half_year = tr.rq(f"ahead({series}, 1, 'growth') ~ 1", levels), {}
    for column, december in zip(axes.T, DECEMBERS, strict=True):
        known, january = levels.loc[:december, [series]], pd.Period(december) + 1
        outcome = hindsight.term_structure(FAN, at=december).actual
        for ax, model in zip(column, SHOWN, strict=True):
            fan = tr.rq(formula(series, 1, model), known, BANDS).term_structure(FAN)
            fan.plot(ax=ax, title=f"{model}, January {january.year}", ylabel="Growth, % a year")
            ax.plot(outcome, "k.")
            ax.label_outer()
            ax.get_legend().set_visible(ax is axes[-1, 1])
            half_year[january, model] = {**fan.quantiles.loc[6], "outcome": outcome[6]}
    figure.savefig(OUT / f"fans_{series}.png", dpi=150)
    print(f"{series}: growth over the next six months")
    print(pd.DataFrame(half_year).T.round(1), end="\n\n")
print(f"The LaTeX tables and the figures are in {OUT}.")

# %% [markdown]
# In January 2007 the models agree on moderate growth. A year later only the factors move the median
# below zero, and no model's band holds the collapse of late 2008. By January 2009 all expect
# further falls, and the two that see the panel call the recovery too early.
