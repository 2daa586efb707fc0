# %% [markdown]
# # Quantile forecasts in a data-rich environment
#
# Do a hundred monthly series say anything about the tails of future growth that its own past does
# not? Manzan (2015) adds them to a quantile autoregression in four ways, and sets each against an
# autoregression with stochastic volatility. This redoes his comparison on FRED-MD, asks which
# series the lasso leans on, and draws the forecasts that were possible as the 2008 recession
# came and went. It takes a few minutes of one core.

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
DECEMBERS = ["2006-12", "2007-12", "2008-12"]
if SIZE == "paper":
    # FRED-MD has no core PCE prices, which are the paper's fourth series.
    SERIES, HORIZONS = ["INDPRO", "PAYEMS", "CPIAUCSL"], [3, 6, 12]
    WINDOWS = {"expanding": None, "rolling": 180}
    TAU, SAMPLER = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95], {}
elif SIZE == "tiny":
    HORIZONS, TAU, SAMPLER = [3], [0.1, 0.5], {"draws": 500, "burn": 100}
    FIRST_OUTCOME, FAN, DECEMBERS = pd.Period("2010-09"), [6], DECEMBERS[1:]

levels = tr.datasets.fred_md(transform=False).loc[:"2011-06"]
X = tr.datasets.fred_md().loc["1960-01":"2011-06"]

# %% [markdown]
# ## The models
#
# The target is annualised growth over the next h months. `ar` chooses the number of own lags for
# each quantile. The lasso's penalty is simulated from the panel, and so needs no tuning. All of
# this is redone at every origin, on what was known there. Below the paper's size the volatility
# models run short chains, and warn of it.
#
# The lasso models run twice. Those marked M use `level="manzan"`, the paper's own formula for
# the penalty. The paper multiplies it by 2, but R's quantreg applies half of the penalty that it is
# given, so we leave the 2 out. That he used quantreg is a guess.

# %%
ADDITIONS = {
    "QAR": "",
    "Factors": "+ pc(X, 3)",
    "Factors-5": "+ pc(X, 5)",
    "Lasso": "+ lasso(X)",
    "Post-lasso": "+ lasso(X, post=True)",
    "Targeted": "+ targeted(X, 3)",
    "Lasso-M": "+ lasso(X, level='manzan')",
    "Post-lasso-M": "+ lasso(X, level='manzan', post=True)",
    "Targeted-M": "+ targeted(X, 3, level='manzan')",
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
# Three months ahead the benchmark is hard to beat. Only Lasso-M, as in the paper, is ahead of it
# at every quantile with a CRPS that is significantly lower at 5%.
#
# A year ahead every model beats it at every quantile. Much of that is the benchmark's own failing:
# about a quarter of outcomes fall under its 10% quantile. Only plain QAR is close to the nominal
# rate there, and refitting the lasso's picks without a penalty makes the coverage worse.
#
# ## What the lasso picks (tables 3 and 4)
#
# The share of origins at which a series was in the post-lasso model, over its mean coefficient
# there for a change of one standard deviation.

# %%
for (series, h), by_kind in runs.items():
    for kind, run in by_kind.items():
        table = run["Post-lasso-M"].selection().summary(top=None, per_sd=True)
        leading = [name for name in table.to_frame().index if name in X][:6]
        table = table.edit(caption=f"{series}, h = {h}, {kind} window", keep=leading, notes=False)
        table.save(OUT / f"selection_{series}_h{h}_{kind}.tex")
        print(table, end="\n\n")

three_months = runs["INDPRO", 3]["expanding"]
spread = {"published": pd.Series([0.99, 1.0, 0.99, 1.0, 0.73], [0.1, 0.3, 0.5, 0.7, 0.9])}
for name in ["Post-lasso", "Post-lasso-M"]:
    spread[name] = three_months[name].selection().frequency.reindex(["TB3SMFFM"]).iloc[0]
print("The share of origins with TB3SMFFM", pd.DataFrame(spread).T.round(2), sep="\n")

three_months["Post-lasso-M"].selection().plot(top=20)
plt.savefig(OUT / "selection.png", dpi=150)

# %% [markdown]
# The three-month bill's spread over the funds rate (TB3SMFFM) leads at three months, as in the
# paper, and shares the lead with real money (M2REAL) at twelve. At the default penalty, which is
# over twice as heavy, the lasso leaves it out in the tails.
#
# ## Three Januaries
#
# In January the latest figures are December's. Each fan below comes from data cut there, with a
# separate fit for each horizon, on the whole past or on its last 180 months. The dots are what
# followed.

# %%
SHOWN = [("QAR", None), ("Factors", None), ("Factors", 180), ("Lasso-M", None), ("Lasso-M", 180)]
BANDS = [0.05, 0.25, 0.5, 0.75, 0.95]

for series in SERIES:
    figure, axes = plt.subplots(
        len(SHOWN), len(DECEMBERS), figsize=(11, 12), sharex=True, sharey=True, layout="constrained"
    )
    hindsight, half_year = tr.rq(f"ahead({series}, 1, 'growth') ~ 1", levels), {}
    for column, december in zip(axes.T, DECEMBERS, strict=True):
        known, january = levels.loc[:december, [series]], pd.Period(december) + 1
        outcome = hindsight.term_structure(FAN, at=december).actual
        for ax, (model, window) in zip(column, SHOWN, strict=True):
            fan = tr.rq(formula(series, 1, model), known, BANDS).term_structure(FAN, window=window)
            name = f"{model}, rolling" if window else model
            fan.plot(ax=ax, title=f"{name}, January {january.year}", ylabel="Growth, % a year")
            ax.plot(outcome, "k.")
            ax.label_outer()
            ax.get_legend().set_visible(ax is axes[-1, 1])
            half_year[january, name] = {**fan.quantiles.loc[6], "outcome": outcome[6]}
    figure.savefig(OUT / f"fans_{series}.png", dpi=150)
    print(f"{series}: growth over the next six months")
    print(pd.DataFrame(half_year).T.round(1), end="\n\n")

# %% [markdown]
# In January 2007 the models agree on moderate growth. A year later the panel moves the median to
# about zero, but only in the expanding window. By January 2009 all expect further falls, and the
# rolling window's are the deeper ones.
#
# ## The benchmark's own density
#
# With stochastic volatility the forecast is a mixture of normals, so no curve need be fitted
# through its quantiles.

# %%
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for december in DECEMBERS:
    known = levels.loc["1959-09":december, ["INDPRO"]]
    benchmark = tr.sv("ahead(INDPRO, 3, 'growth') ~ lag(growth(INDPRO), 0:3)", known, **SAMPLER)
    density = benchmark.density("mixture")
    density.plot(ax=ax)
    print(f"{december}: output falls over three months with probability {density.cdf(0):.2f}")
plt.savefig(OUT / "densities.png", dpi=150)
print(f"The LaTeX tables and the figures are in {OUT}.")
