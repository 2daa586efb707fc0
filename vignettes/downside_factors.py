# %% [markdown]
# # The factors behind downside risk
#
# Bad months tend to be bad for many series at once. Is there one indicator that warns of them
# all? Brownlees, Pavanello and Souza (2026) try a range of candidates on the 5% quantile of 120
# monthly US series, by quantile regression (QR) and by location-scale regression (LSR). This redoes
# their study, by tailreg's defaults and by the conventions of their code, and then asks whether a
# plain average of a few models does as well as their best.
#
# FRED-MD and the NFCI download themselves. Save the other indicators in a folder `indicators/`
# inside `TAILREG_DATA`, under the names that the code uses:
#
# | File | Where to get it |
# |---|---|
# | macro and financial uncertainty | Sydney Ludvigson's website, "Uncertainty Data" |
# | excess bond premium | the Federal Reserve Board's FEDS Notes page on it |
# | CISS (paper size only) | the ECB Data Portal, series CISS.D.US.Z0Z.4F.EC.SS_CIN.IDX |
# | policy uncertainty (paper size only) | policyuncertainty.com, the US monthly index |
# | geopolitical risk (paper size only) | Matteo Iacoviello's website, the monthly file |
# | credit gap (paper size only) | the BIS Data Portal, credit-to-GDP gaps, series Q.US.P.A.C |

# %%
import os
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
FILES = Path(os.environ.get("TAILREG_DATA", ".")) / "indicators"
OUT = Path("output/downside_factors")
OUT.mkdir(parents=True, exist_ok=True)

X = tr.datasets.downside_panel()  # every series is signed so that low is bad
targets, HORIZONS, START = X, [1, 3, 6, 12], "1989-12"
if SIZE == "tiny":
    targets, HORIZONS, START = X[["INDPRO", "UNRATE", "CPIAUCSL", "HOUST"]], [1], "2022-12"

df = X[[]].assign(
    y=X["INDPRO"],  # any series will do: each of the others takes its place in turn
    MUNC=tr.read(FILES / "macro-uncertainty.xlsx")["h=1"],
    FUNC=tr.read(FILES / "financial-uncertainty.xlsx")["h=1"],
    NFCI=tr.datasets.nfci(freq="M")["NFCI"],
    EBP=tr.read(FILES / "excess-bond-premium.csv")["ebp"],
)
if SIZE == "paper":
    # The paper's monthly house prices and World Uncertainty Index are left out.
    gap = tr.read(FILES / "credit-gap.xlsx").squeeze()
    df = df.assign(
        VIX=-X["VIXCLSx"],
        CISS=tr.read(FILES / "ciss.csv", freq="M").squeeze(),
        EPU=tr.read(FILES / "policy-uncertainty.xlsx", sheet="Main News Index").squeeze(),
        GPR=tr.read(FILES / "geopolitical-risk.xls")["GPRH"],
        CTG=gap.set_axis(gap.index.asfreq("M", "end")).reindex(X.index).ffill(),
    )
F = df.drop(columns="y").dropna()
FACTORS = {name: name for name in F} | {"PC1": "pc(X)", "QF1": "qfactor(X, tau=0.05)"}


def beside(figures: dict, default: pd.DataFrame, conventions: pd.DataFrame) -> str:
    """Three tables of rows by horizons as one, on the published rows that both of ours have."""
    published = pd.DataFrame(figures, [1, 3, 6, 12]).T[HORIZONS]
    tables = {"published": published, "default": default, "their conventions": conventions}
    return pd.concat(tables, axis=1, join="inner").round(1).to_string()


# %% [markdown]
# ## Tails come together
#
# If the series were independent, about 5% of them would be below their 5% quantile in any month.

# %%
share, volatility = (
    tr.tail_share(targets),
    tr.panel_volatility(targets, min(4, targets.shape[1] - 3)),
)
print(share.nlargest(3).round(1))
print(f"Correlation of volatility with MUNC: {volatility['average'].corr(df['MUNC']):.2f}")

figure, axes = plt.subplots(3, figsize=(8, 7), sharex=True, layout="constrained")
share.plot(ax=axes[0], lw=0.8, title="Series below their 5% quantile (%)")
indicators = F[["MUNC", "NFCI"]]
((indicators - indicators.mean()) / indicators.std()).plot(
    ax=axes[1], style=["-", "--"], title="Two indicators, standardised"
)
volatility.plot(ax=axes[2], style=["-", ":", "--"], title="GARCH volatility and its quartiles")
figure.savefig(OUT / "conditions.png", dpi=150)

# %% [markdown]
# In the worst months it is nearly half the panel. The panel's volatility rises at the same
# times, and macroeconomic uncertainty (MUNC) moves with it.
#
# ## Screening
#
# For how many series is each candidate significant, beside the series' own latest value? The
# kernel standard errors are quick; leave `se=` out for the more cautious block bootstrap. The
# authors ask whether a bootstrap's percentile interval leaves out zero, which takes longer still.

# %%
se = None if SIZE == "paper" else "hac"
screening = tr.screen(targets, FACTORS, 0.05, HORIZONS, se=se, context=dict(df))
print(screening)
screening.save(OUT / "screening.tex")

chosen = FACTORS if SIZE == "paper" else df[["NFCI"]]
percentiles = tr.screen(targets, chosen, 0.05, HORIZONS, se="percentile", context=dict(df))
TABLE_3 = {
    "MUNC": [80.0, 81.7, 79.2, 70.0],
    "FUNC": [62.5, 66.7, 63.3, 49.2],
    "NFCI": [40.8, 50.0, 50.8, 46.7],
    "EBP": [37.5, 43.3, 38.3, 36.7],
}
print("Table 3", beside(TABLE_3, screening.shares, percentiles.shares), sep="\n")

# %% [markdown]
# MUNC comes first.
#
# ## How uncertainty moves the distribution
#
# Raise MUNC from its median to its 95% point, and see what happens to each decile of the next
# twelve months' average. LSR can tilt the response only by widening the distribution, while QR
# estimates each decile apart.

# %%
DECILES = np.arange(1, 10) / 10
SHOWN = ["INDPRO"] if SIZE == "tiny" else ["RPI", "INDPRO", "UNRATE", "CPIAUCSL"]
figure, axes = plt.subplots(2, len(SHOWN), figsize=(3.2 * len(SHOWN), 6), squeeze=False)
for name, (top, bottom) in zip(SHOWN, axes.T, strict=True):
    one = df.assign(y=100 * X[name] if name != "UNRATE" else X[name])
    qr = tr.rq("y_h12 ~ y + MUNC", one, DECILES, se="hac").qirf("MUNC")
    lsr = tr.lsr("y_h12 ~ y + MUNC | MUNC", one, DECILES).qirf("MUNC")
    qr.plot(ax=top, title=f"{name}, QR", ylabel="Response")
    lsr.plot(ax=bottom, title=f"{name}, LSR", ylabel="Response")
    bottom.sharey(top)
    if name == "INDPRO":
        print(qr)
figure.tight_layout()
figure.savefig(OUT / "responses.png", dpi=150)

# %% [markdown]
# For industrial production the lower deciles fall far and the upper ones hardly move. (UNRATE has
# its sign reversed, so a fall there is a rise in unemployment.)
#
# ## Out of sample
#
# Every model is refitted every month, for every series and horizon, and so are the factors `pc`
# and `qfactor`. The paper's size adds all pairs and triples of nine factors; it takes over an
# hour on one core, so it keeps checkpoints. The indicators themselves are today's estimates, made
# with hindsight, so no real forecaster could have done quite as well.
#
# LSR's likelihood often has several maxima. tailreg takes the highest, while the authors follow one
# from month to month, so LSR runs both ways. Each is joined to the same quantile regressions.

# %%
QR, LSR = "y_h1 ~ y + {}", "y_h1 ~ y + {} | {}"


def formulas(template: str, family: str, factors: dict | list) -> dict[str, str]:
    found = tr.factor_formulas(template, factors, 1, name=family + " {}")
    if SIZE == "paper":
        nine = {name: term for name, term in FACTORS.items() if name not in ("GPR", "CTG")}
        latent = {"PCF1": "pc(F)"}
        for k in (2, 3):
            latent |= {f"PC1-{k}": f"pc(X, {k})", f"PCF1-{k}": f"pc(F, {k})"}
            latent |= {f"QF1-{k}": f"qfactor(X, {k}, tau=0.05)"}
        found |= tr.factor_formulas(template, latent, 1, name=family + " {}")
        found |= tr.factor_formulas(template, nine, [2, 3], name=family + " {}")
    return found


def run(name: str, fit: Callable, named: dict[str, str], **options: str) -> tr.PanelComparison:
    models = {model: fit(formula, df, 0.05, **options) for model, formula in named.items()}
    checkpoint = OUT / f"checkpoint-{name}" if SIZE == "paper" else None
    return tr.compare_panel(models, targets, horizons=HORIZONS, start=START, checkpoint=checkpoint)


regressions = run("QR", tr.rq, {"QAR": "y_h1 ~ y"} | formulas(QR, "QR", FACTORS))
in_scale = FACTORS if SIZE == "paper" else ["MUNC", "FUNC", "NFCI"]
scaled = {"AR-GARCH": "y_h1 ~ y"} | formulas(LSR, "LSR", in_scale)
followed = regressions.join(run("followed", tr.lsr, scaled, maximum="followed"))
study = regressions.join(run("LSR", tr.lsr, scaled))
print(study)
study.save(OUT / "study.tailreg")
study.save(OUT / "study.tex")
study.select(["QAR", "QR MUNC", "AR-GARCH", "LSR MUNC"]).plot().figure.savefig(OUT / "gains.png")

# %% [markdown]
# At one and three months LSR is well ahead of QR, and AR-GARCH alone has most of its gain: much of
# downside risk is volatility. By twelve months the two families are level. Among quantile
# regressions MUNC is the best factor at every horizon. The confidence set holds LSR with MUNC alone
# at one month, and widens with the horizon until, at twelve, it holds all but the benchmark.
#
# The averages hide large differences. Housing starts are persistent levels, which any
# autoregression forecasts far better than history does; exchange rates gain little from anything.

# %%
few = study.select(["QAR", "QR MUNC", "AR-GARCH", "LSR MUNC"])
print(few.summary(by=tr.datasets.downside_groups()))
ax = study.backtest("LSR MUNC", "INDPRO", HORIZONS[0]).plot("hits")
ax.figure.savefig(OUT / "production.png", dpi=150)

# %% [markdown]
# ## Beside the paper
#
# Two more conventions need no refitting. The authors' dynamic quantile tests have another variance,
# and their confidence set resamples circular blocks of four months at every horizon.

# %%
theirs = followed.rescore(dq="bartlett", mcs_bootstrap="circular", mcs_block=4)
GAINS = {
    "QAR": [14.0, 15.9, 15.6, 11.1],
    "QR NFCI": [16.8, 19.5, 18.4, 9.1],
    "QR MUNC": [21.0, 25.5, 24.7, 17.6],
    "AR-GARCH": [24.1, 23.9, 20.3, 15.3],
    "LSR NFCI": [25.0, 25.4, 23.5, 14.3],
    "LSR FUNC": [25.5, 28.4, 27.9, 19.4],
    "LSR MUNC": [26.6, 28.7, 25.9, 16.7],
}
DQC = {"QR MUNC": [53.3, 60.8, 64.2, 72.5], "LSR MUNC": [74.2, 75.0, 73.3, 77.5]}
statistics = [result.statistics for result in (study, theirs)]
for column, published in (("gain", GAINS), ("dqc", DQC)):
    ours = (table[column].unstack("horizon") for table in statistics)
    print(f"Table 6, {column}", beside(published, *ours), sep="\n")

for result in (study, theirs):
    print(result.summary(by="family"), result.summary(by="factors"), sep="\n")
if SIZE == "paper":  # a confidence set depends on the whole field of models
    TABLE_5 = {"QR": [0.0, 0.7, 47.5, 42.6], "LSR": [77.3, 97.9, 95.0, 78.7]}
    family = dict.fromkeys(regressions.gains, "QR") | dict.fromkeys(scaled, "LSR")
    in_set = (100 * (table["mcs_pvalue"].unstack("horizon") >= 0.1) for table in statistics)
    print("Table 5", beside(TABLE_5, *(x.groupby(family).mean() for x in in_set)), sep="\n")

# %% [markdown]
# The quantile regressions agree either way. Following one maximum lifts LSR with MUNC at twelve
# months, where the highest maximum is often a slow one that forecasts worse. The short blocks
# shrink the confidence set at long horizons, since they take overlapping losses for nearly
# independent ones; that is why they are not the default.
#
# ## An average in place of a choice
#
# The paper's best gains, 26.9, 29.0, 27.9 and 19.4, belong to different models, each picked from
# 280 after the fact. Here is one equal-weighted mean of four models for all horizons. It was fixed
# before it was scored, though with the paper's tables in view.

# %%
MEMBERS = ["QR MUNC", "LSR MUNC", "LSR FUNC", "LSR NFCI"]
combined = study.select(MEMBERS).combine(name="Mean of the four")
print(combined.gains.round(1))
combined.save(OUT / "combination.tex")

# %% [markdown]
# The mean matches the paper's best at one month and beats it by more than a point at the other
# horizons. It also beats each of its own members everywhere.
