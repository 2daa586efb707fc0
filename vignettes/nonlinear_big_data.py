# %% [markdown]
# # Big data and nonlinearity in the tails of growth
#
# Do two hundred predictors forecast the quantiles of US growth better than one index of financial
# conditions? Which prior makes them usable, and do nonlinear terms add anything? This follows
# Prüser and Huber (2024), whose variational approximation makes thousands of such fits affordable.
#
# The first run downloads FRED-QD and the NFCI. The default size forecasts five quantiles one
# quarter ahead, in about five minutes of one core. `TAILREG_SIZE=paper` has 19 quantiles, two
# horizons and six priors, and takes over three hours on two cores. `TAILREG_SIZE=large` is the same
# but for shorter chains, and ridge alone on the nonlinear blocks.

# %%
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
OUT = Path("output/nonlinear_big_data")
OUT.mkdir(parents=True, exist_ok=True)

df, X = tr.datasets.growth_at_risk()
df, X = df.loc[:"2021Q3"], X.loc[:"2021Q3"].dropna(axis="columns")

tau, horizons, start, later = [0.05, 0.25, 0.5, 0.75, 0.95], [1], "1991Q1", "2006Q1"
priors, chain = ["ridge", "lasso", "horseshoe"], {"draws": 400, "burn": 100}
nonlinear_priors = ["ridge", "lasso"]
if SIZE == "tiny":
    X, start, later, chain = X.iloc[:, ::25], "2018Q3", "2018Q3", {"draws": 100, "burn": 50}
if SIZE in ("large", "paper"):
    tau, horizons, later = np.arange(1, 20) / 20, [1, 4], start
    priors = [*priors, "normal-gamma", "dirichlet-laplace", "minnesota-gamma"]
    nonlinear_priors, chain = ["ridge"], {"draws": 1000, "burn": 200}
if SIZE == "paper":
    nonlinear_priors, chain = priors, {"draws": 5000, "burn": 1000}
else:
    # Chains this short give a usable posterior mean, but would rightly be flagged.
    warnings.simplefilter("ignore", tr.MixingWarning)

scores = ["crps", "crps-tails", "crps-left", "crps-right"]
rules = {"horizons": horizons, "scores": scores, "test": "hln", "rearrange": False}

# %% [markdown]
# ## Linear models
#
# The benchmark is a Minnesota prior with fixed tightness. The other priors learn how much to
# shrink. Two rules tame outliers with what is known at each origin: `clip=4` holds a predictor
# within four standard deviations of its mean, and `bound(X, to="median")` is the rule of McCracken
# and Ng, which discards values ten interquartile ranges from the median. Crossed quantiles are
# scored as they come, unsorted.

# %%
ridge = tr.brq("lead(gdp, 1) ~ gdp + X", df, tau, prior="ridge", method="vb")
models = {prior: ridge.update(prior=prior) for prior in ["minnesota", *priors]}
models["ridge, clipped"] = ridge.update(clip=4)
models["ridge, bounded"] = ridge.update(". ~ gdp + bound(X, to='median')")
models["NFCI only"] = tr.rq("lead(gdp, 1) ~ gdp + nfci", df, tau)

linear = tr.compare(models, start=start, **rules)
linear.save(OUT / "linear.tex")
print(linear)
print(linear.between(end="2019Q3"))

# %% [markdown]
# The fixed prior overfits. Among those that learn, ridge is best and the horseshoe worst: many
# predictors each matter a little. Yet the panel only draws level with the NFCI alone before 2020,
# and falls behind once the pandemic's extreme predictors enter, unless they are clipped or bounded.
#
# The last two rows are a caution. Every large model leaves 14% to 18% of the outcomes below its 5%
# quantile, and as many or more above its 95% one.

# %% [markdown]
# ## Variational Bayes against the sampler

# %%
sampled = ridge.update(method="gibbs", **chain)
approximate = [linear.backtest("ridge", h) for h in horizons]
methods = tr.compare(
    {"VB": approximate, "Gibbs": sampled}, start=start, alternative="two-sided", **rules
)
print(methods)
print(methods.between(end="2019Q3"))

gaps = methods.backtest("VB", 1).quantiles - methods.backtest("Gibbs", 1).quantiles
print("Median of VB less Gibbs, in points of growth:", gaps.median().round(2), sep="\n")

# %% [markdown]
# The two methods agree in the middle and part in the tails, where the approximation's band is
# about a point and a half wider. With as many columns as rows, the exact posterior fits the outer
# quantiles to noise, and the approximation shrinks them more. Here that makes the cheap method the
# more accurate one; the paper finds the two alike.
#
# Ridge's variance has an inverse gamma prior of scale 0.01, which keeps it from becoming very
# small. `brq` applies that to standardised growth. If the paper applies it to growth in percent,
# which is a guess, its ridge can shrink much further. The first window's variance converts it:

# %%
in_percent = tr.priors.Ridge(scale=0.01 / df.loc[:start, "gdp"].var())
models = {"VB": ridge.update(prior=in_percent), "Gibbs": sampled.update(prior=in_percent)}
benchmark = [linear.backtest("minnesota", h) for h in horizons]
tighter = tr.compare({"minnesota": benchmark, **models}, start=start, **rules)
print(tighter)
print(tighter.between(end="2019Q3"))

# %% [markdown]
# Both methods gain, and the approximation draws about level with the NFCI alone. The sampler stays
# behind it.

# %% [markdown]
# ## Nonlinear blocks
#
# Each block stands beside the linear terms and has a global scale of its own. With splines the
# model has about 2,200 coefficients for at most 200 quarters. The default size forecasts from
# 2006 on, the period in which the paper finds the largest gains.

# %%
blocks = {"powers": "powers(X, 3)", "splines": "splines(X)", "gp": "gp(X)"}
models = {
    f"{name}, {prior}": ridge.update(f". ~ . + {block}", prior=prior)
    for prior in nonlinear_priors
    for name, block in blocks.items()
}
models["powers, bounded"] = ridge.update(". ~ gdp + bound(X, 3) + powers(bound(X, 3), 3)")
nonlinear = tr.compare({"linear, ridge": approximate, **models}, start=later, **rules)
nonlinear.save(OUT / "nonlinear.tex")
print(nonlinear)
print(nonlinear.between(end="2019Q3"))
if later < "2006Q1":
    print(nonlinear.between("2006Q1"))

steady = {n: nonlinear.backtest(n, 1) for n in ["linear, ridge", "splines, ridge", "gp, ridge"]}
tr.compare(steady).plot("cumulative").figure.savefig(OUT / "cumulative.png")

# %% [markdown]
# Under ridge, splines lower the CRPS by about 6%, most of all in the right tail, and the Gaussian
# process by 1%. Under the lasso neither beats the linear ridge. Powers are a disaster, because a
# new outlier is cubed, and the backtest warns of it. A bound on the inputs cures that, but what the
# model then gains over the benchmark comes from the pandemic alone: before 2020 it is still behind.

# %% [markdown]
# ## Polynomials with hindsight
#
# How did the paper gain from polynomials? One guess is that their columns were standardised on the
# whole sample. That **looks ahead**, and is no way to forecast: a power that will explode in 2020
# is made tiny in all earlier years, so the prior all but drops it. `brq` standardises each window
# anew, which would undo this. But it leaves a Minnesota prior's own lags as they are, so we pass
# the powers as those, under the prior that estimates their variance.

# %%
standard = (X - X.mean()) / X.std()
P = pd.concat([(standard**k).add_suffix(f"_{k}") for k in (2, 3)], axis=1)
P = df["gdp"].std() * (P - P.mean()) / P.std()
plain = ridge.update(prior="minnesota-gamma")
peeking = plain.update(". ~ . + P", own_lags=list(P))
hindsight = tr.compare({"linear": plain, "look-ahead": peeking}, start=later, **rules)
print(hindsight.ratios.round(2))

# %% [markdown]
# The disaster turns into a gain of 6% over the linear model, where the paper has 9%.

# %% [markdown]
# ## What drives the tails
#
# `shrinkage` is each block's mean log prior variance. `sparsify` finds the few linear terms that
# best mimic each fitted quantile.

# %%
for prior in ["ridge", "horseshoe"]:
    fit = models["gp, ridge"].update(prior=prior, tau=[0.05, 0.5, 0.95], data=df.loc[:"2019Q4"])
    sparse = fit.sparsify()
    sparse.save(OUT / f"sparse-{prior}.tex")
    print(fit.shrinkage.round(1), sparse, sep="\n")

# %% [markdown]
# Ridge spreads its forecast so thinly that almost no predictor stands out. The horseshoe's fit is
# easier to read: five to seven series reproduce most of each quantile, and the tails share none.
# Residential investment, hours and the Baa yield move the left tail; spending on services and fixed
# investment move the right. With predictors this correlated, each stands for a group.
#
# A backtest repeats the summary at each origin, on what was known there. Its heat map shows when
# each series mattered for the 5% quantile.

# %%
left = ridge.update(prior="horseshoe", tau=0.05).sparsify(**chain)
selection = left.backtest(later).selection()
print(selection.summary(top=6, per_sd=True))
selection.plot(top=20).figure.savefig(OUT / "drivers.png", dpi=150)
