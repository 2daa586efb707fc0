# %% [markdown]
# # Specification choices
#
# A tail quantile rests on a handful of observations, so plain quantile regression is noisy even
# with few predictors. Does shrinkage forecast better, and does it matter which kind? Carriero,
# Clark and Marcellino (2022) ask this of GDP growth, unemployment and inflation. This redoes
# their tables 3 and 4, in about six minutes of one core.
#
# Two files have no loader. Put them in the folder `indicators` under `TAILREG_DATA`:
#
# - `credit-to-gdp.csv`: the series Q.US.P.A.M.770.A, exported from the total credit statistics
#   at data.bis.org;
# - `frbus.txt`: the historical data in the Federal Reserve Board's FRB/US data package.

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
FILES = Path(os.environ.get("TAILREG_DATA", ".")) / "indicators"
OUT = Path("output/specification_choices")
OUT.mkdir(parents=True, exist_ok=True)

TAU = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
HORIZONS, START, END = [1, 4], "1984Q4", "2019Q4"
SAMPLER = {"draws": 5000, "burn": 1000} if SIZE == "paper" else {"draws": 500, "burn": 100}
if SIZE == "tiny":
    TAU, HORIZONS, START, END = [0.1, 0.9], [4], "1978Q1", "1981Q4"
    SAMPLER = {"method": "vb"}

# %% [markdown]
# ## The data
#
# Each application has a target, the target's own recent value, and a panel of other predictors.
# The paper's very large panel has 28 indicators, of which FRED-QD and the NFCI supply 21.

# %%
sources = [
    tr.datasets.fred_qd(transform=False),
    tr.datasets.nfci(freq="Q"),
    tr.datasets.fred(["CFNAI", "NROU"], freq="Q"),
    tr.read(FILES / "frbus.txt")[["PTR", "EM", "EMN"]],
    tr.read(FILES / "credit-to-gdp.csv")["Q.US.P.A.M.770.A"].rename("debt"),
]
raw = pd.concat(sources, axis=1).sort_index().loc[:END]
core = 100 * np.log(raw.PCEPILFE).diff(4)
data = raw.assign(
    gdp=400 * np.log(raw.GDPC1).diff(),
    inflation=400 * np.log(raw.PCEPILFE).diff(),
    core=core,
    above_trend=core - raw.PTR,
    imports=100 * np.log(raw.EMN / raw.EM).diff(4) - core,
    slack=raw.UNRATE - raw.NROU,
    debt_growth=np.log(raw.debt).diff(16),
    aaa_spread=raw.AAA - raw.GS10,
    term_spread=raw.GS10 - raw.FEDFUNDS,
)

conditions = ["Leverage", "Nonfinancial_Leverage", "Credit", "Risk", "BAA10YM", "aaa_spread"]
prices = ["CPIAUCSL", "CPILFESL", "PCECTPI", "PCEPILFE", "WPSFD49207", "ULCNFB"]
activity = ["PAYEMS", "UNRATE", "HWIx", "INDPRO", "TCU", "HOUST", "PERMIT", "DPIC96", "PCECC96"]
activity += ["CMRMTSPLx", "BUSINVx", "AMDMNOx", "AMDMUOx"]
changes = tr.datasets.fred_qd(transform=dict.fromkeys(prices, 5) | {"TCU": 2, "HWIx": 2})

PANELS = {
    "Small": data[["NFCI"]],
    "Large": data[[*conditions, "debt_growth", "CFNAI"]],
    "Very large": data[["NFCI", "BAA10YM"]].join(changes[prices + activity]),
    "Unemployment": data[["BAA10YM", "term_spread", "debt_growth", "core"]],
    "Inflation": data[["slack", "imports", "debt_growth"]],
}

# %% [markdown]
# ## The methods
#
# Ridge chooses its penalty at each origin by the score of its own past forecasts. `each` averages
# one-predictor regressions, and `pqr_factor` condenses the panel into one factor for each
# quantile; neither has a use when the panel is a single series. The three Bayesian models differ
# only in the prior. The Minnesota priors shrink the target's own lag less, and `own_lags` names
# it: for inflation it is another series, the gap to the trend. At the default size the chains are
# short, and some warn that single coefficients mix slowly. `TAILREG_SIZE=paper` runs ten times as
# many draws.

# %%
PRIORS = {"MN": "minnesota", "estMN": "minnesota-est", "HS": "horseshoe"}


def methods(target: str, own: str, X: pd.DataFrame, since: str) -> dict:
    """The paper's methods for one target, trained on the origins from `since`."""
    common = {"data": data, "tau": TAU, "subset": slice(since, None), "context": {"X": X}}
    rights = {"QR": f"{own} + X", "Ridge": f"ridge({own}, X)"}
    if X.shape[1] > 1:
        rights |= {"Average": f"{own} + each(X)", "PQR": f"{own} + pqr_factor(X)"}
    fits = {name: tr.rq(f"{target} ~ {right}", **common) for name, right in rights.items()}
    for name, prior in PRIORS.items():
        options = {"prior": prior, "own_lags": None if prior == "horseshoe" else own}
        fits[name] = tr.brq(f"{target} ~ {own} + X", **options, **SAMPLER, **common)
    return fits


def contest(by_horizon: list[dict]) -> tr.Comparison:
    """Compare the methods at all horizons. As in the paper, crossed quantiles stay crossed."""
    models = {name: [fits[name] for fits in by_horizon] for name in by_horizon[0]}
    return tr.compare(models, start=START, rearrange=False)


# %% [markdown]
# ## GDP growth (table 3)
#
# The benchmark throughout is plain quantile regression on growth and the NFCI. Its column holds
# scores, and the others ratios to it, so a number under one is a gain.

# %%
setups, results = {}, {}
for size in ["Small", "Large", "Very large"]:
    by_horizon = []
    for h in HORIZONS:
        own = "gdp" if h == 1 or size == "Small" else "rollmean(gdp, 4)"
        setups[size, h] = (f"gdp_h{h}", own, PANELS[size], "1971Q1")
        fits = methods(*setups[size, h])
        if size != "Small":
            fits["QR"] = results["Small"].backtest("QR", h)
        by_horizon.append(fits)
    results[size] = contest(by_horizon)
    table = results[size].summary().edit(caption=f"GDP growth: the {size.lower()} set", digits=2)
    table.save(OUT / f"table3_{size.lower().replace(' ', '_')}.tex")
    print(table, end="\n\n")

# %% [markdown]
# One quarter ahead shrinkage pays, and pays more with more predictors: the fixed Minnesota prior
# (MN) cuts the CRPS by about 5% on the small set and 10% on the larger two. Estimating the
# shrinkage (estMN, HS) does not improve on fixing it. A year ahead the larger panels add little.
# Only averaging gains clearly there, and only in the middle of the distribution.
#
# Read the coverage rows beside the scores. Plain regression's 5% quantile is breached about twice
# as often as it should be.
#
# ## Unemployment and inflation (table 4)
#
# The targets are the change in the unemployment rate, and that in core inflation averaged over up
# to four quarters. Each application has its own plain regression as the benchmark. The
# import prices and expectations come from the FRB/US file, so inflation's sample starts in 1969.

# %%
APPLICATIONS = {
    "Unemployment": ("ahead(UNRATE, {h}, 'change')", "UNRATE", "1963Q1"),
    "Inflation": ("ahead(inflation, {h}, 'change', span=4)", "above_trend", "1969Q1"),
}
for name, (target, own, since) in APPLICATIONS.items():
    setups |= {(name, h): (target.format(h=h), own, PANELS[name], since) for h in HORIZONS}
    results[name] = contest([methods(*setups[name, h]) for h in HORIZONS])
    table = results[name].summary().edit(caption=name, digits=2)
    table.save(OUT / f"table4_{name.lower()}.tex")
    print(table, end="\n\n")

# %% [markdown]
# Here every method beats plain regression on the CRPS, at both horizons. The gains are largest for
# inflation a year ahead, about 30% for ridge and for averaging. So the paper's main lesson holds:
# some shrinkage matters more than which. Its strongest claim does not. PQR, its best method, is
# among the weaker ones here, and gains little in the upper tail of unemployment.
#
# ## Where the gains lie (figures 1 to 5)
#
# The ratios a year ahead, across quantiles:

# %%
figure, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
for name, ax in zip(list(results)[1:], axes.flat, strict=True):
    results[name].plot(horizon=4, ax=ax).set_title(f"{name}, a year ahead")
figure.savefig(OUT / "ratios.png", dpi=150)

# %% [markdown]
# The tail forecasts themselves, and the factors that PQR finds in the whole sample:

# %%
figure, (top, bottom) = plt.subplots(2, figsize=(9, 8), layout="constrained")
shown = {"tau": [0.1, 0.9], "models": ["QR", "PQR", "MN"], "recessions": True}
results["Large"].plot("forecasts", horizon=HORIZONS[0], ax=top, **shown)
target, own, X, since = setups["Large", HORIZONS[0]]
pqr = tr.rq(f"{target} ~ {own} + pqr_factor(X)", data, [0.1, 0.5, 0.9], subset=slice(since, None))
pqr.plot("factors", recessions=True, ax=bottom)
figure.savefig(OUT / "forecasts.png", dpi=150)

# %% [markdown]
# ## Beside the paper
#
# Ridge at four quarters and PQR fall short of the published gains. Here are two guesses at why.
#
# The paper does not give ridge's grid of penalties. Ours runs from 0.1 to 100,000, so we try a
# short grid of heavy ones, and a fixed one. Both were picked with the published table in view.
#
# The other guess **looks ahead**, and is no way to forecast: PQR's factor is built once, from the
# whole sample, and only the last regression is redone at each origin.


# %%
def guesses(target: str, own: str, X: pd.DataFrame, since: str) -> dict:
    common = {"subset": slice(since, None), "context": {"X": X}}
    found = {
        name: tr.rq(f"{target} ~ ridge({own}, X, lam={lam})", data, TAU, **common)
        for name, lam in {"Ridge, grid": [10, 30, 100, 300], "Ridge, 100": 100}.items()
    }
    if X.shape[1] > 1:
        runs = []
        for tau in TAU:
            pqr = tr.rq(f"{target} ~ {own} + pqr_factor(X)", data, tau, **common)
            hindsight = data.assign(factor=pqr.factors.squeeze())
            runs.append(pqr.update(f". ~ {own} + factor", data=hindsight).backtest(START))
        quantiles = pd.concat([run.quantiles for run in runs], axis=1)
        found["PQR, look-ahead"] = tr.Backtest.from_frame(quantiles, runs[0].actual, pqr.horizon)
    return found


PUBLISHED = {  # the left-weighted CRPS as a ratio to QR's: ridge, PQR and MN
    "Small": {1: [0.97, np.nan, 0.96], 4: [0.94, np.nan, 0.95]},
    "Large": {1: [0.97, 0.89, 0.90], 4: [0.93, 0.92, 0.98]},
    "Very large": {1: [0.95, 0.92, 0.90], 4: [0.93, 0.93, 0.98]},
    "Unemployment": {1: [0.94, 0.91, 0.93], 4: [0.85, 0.85, 0.90]},
    "Inflation": {1: [0.94, 0.96, 0.94], 4: [0.74, 0.88, 0.81]},
}
rows = {}
for (name, h), setup in setups.items():
    models = {model: results[name].backtest(model, h) for model in results[name].scores}
    result = tr.compare(models | guesses(*setup), start=START, scores="crps-left", rearrange=False)
    theirs = pd.Series(PUBLISHED[name][h], ["Ridge", "PQR", "MN"]).add_suffix(", published")
    rows[name, h] = pd.concat([result.ratios.iloc[0].drop("QR"), theirs])
print(pd.DataFrame(rows).sort_index().round(2).to_string(na_rep=""))
print(f"The LaTeX tables and the figures are in {OUT}.")

# %% [markdown]
# With hindsight PQR comes close to the published ratios for GDP, but not for unemployment. A fixed
# penalty brings ridge nearer to them at four quarters and takes it further at one. A short grid
# changes little.
