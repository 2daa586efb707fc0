# %% [markdown]
# # The horseshoe against lasso priors
#
# A lasso prior shrinks every coefficient by much the same amount. The horseshoe all but removes the
# small ones and leaves the large ones alone. Kohns and Szendrei (2021) argue that this matters most
# in the tails, where few observations speak. We try it on simulated data, and then on US growth.
#
# FRED-QD downloads itself. The authors' own data come with their code: save `GaRdata.mat` in the
# folder `other-formats` under `TAILREG_DATA`. The default size uses few data sets and short chains,
# and takes about 13 minutes of one core. `TAILREG_SIZE=large` has longer chains and forecasts with
# all four priors. `TAILREG_SIZE=paper` runs the paper's designs and horizons, which takes days.

# %%
import os
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
FILES = Path(os.environ.get("TAILREG_DATA", ".")) / "other-formats"
OUT = Path("output/horseshoe")
OUT.mkdir(parents=True, exist_ok=True)

priors = ["horseshoe", "lasso", "elastic-net", "adaptive-lasso"]
errors = ["y1", "y2", "y3-exp", "y4-exp"]
designs = [*product(["sparse"], errors, [200]), ("dense", "y1", 200), ("block", "y1", 200)]
times, width, chain = 10, 200, {"draws": 600, "burn": 300}
rivals, start, horizons, forecast_chain = priors[:2], "1982Q3", [1], {"draws": 200, "burn": 100}
if SIZE == "tiny":
    designs, times, width = designs[2:3], 2, 5
    start, forecast_chain = "2017Q1", {"draws": 10, "burn": 5}
if SIZE == "large":
    rivals, chain = priors, {"draws": 5000, "burn": 1000}
    forecast_chain = {"draws": 800, "burn": 200}
if SIZE == "paper":
    designs, times = list(product(["sparse", "dense", "block"], errors, [200, 500])), 100
    rivals, horizons = priors, [1, 2, 3, 4]
    chain = forecast_chain = {"draws": 5000, "burn": 1000}

# With more columns than rows, some coefficient's chain is always slow. Only means are used here.
warnings.simplefilter("ignore", tr.MixingWarning)

# %% [markdown]
# ## Simulated data (tables 2 and 3)
#
# The sparse design has 5 real predictors among 405, and 100 rows to learn from. The errors are
# normal (y1), fat-tailed (y2), or vary in size with the first predictor (y3 and y4, as the authors'
# code has them). The tables give the distance from the true coefficients, and from the true
# quantiles of 100 new rows, as root mean squares over data sets.

# %%
runs = {}
for design, error, n in designs:
    sim = tr.simulate(design, error, n=n, width=width)
    fits = {p: tr.brq(sim.formula, sim.train, [0.1, 0.5, 0.9], prior=p, **chain) for p in priors}
    run = runs[design, error, n] = sim.repeat(fits, times)
    run.save(OUT / f"errors-{design}-{error}-{n}.tex")
    print(run, end="\n\n")

runs["sparse", "y3-exp", 200].plot().savefig(OUT / "profiles.png", dpi=150)
runs["sparse", "y3-exp", 200].plot("error").savefig(OUT / "errors.png", dpi=150)

# %% [markdown]
# In the sparse design the horseshoe comes closest, but for the lower tail of y3. There the true
# slope on x1 is near zero, which flatters the priors that shrink everything. The lead is bought
# with an assumption: where most of the predictors matter (block, dense), the lasso and the elastic
# net do clearly better.
#
# The adaptive lasso has no global scale, and is lost among so many columns. Its posterior is so
# wide that the chain cannot find its mean. Two seeds on one data set show how much of each prior's
# error is only the sampler's noise:

# %%
noise = {}
for prior, fit in fits.items():
    gap = fit.params - fit.update(seed=1).params
    noise[prior] = np.sqrt((gap**2).sum() / 2) / sim.coefficient_error(fit)
print(f"Noise over error: {design}, {error}", pd.DataFrame(noise).round(2), sep="\n")

# %% [markdown]
# ## Growth at risk (tables 4 and 5)
#
# Next quarter's growth is regressed on the authors' 229 predictors at 19 quantiles, in a window
# that starts with 50 quarters and expands. Their file has no dates, and its second column is a
# constant. They standardised it on the whole sample, which does no harm here, since `brq`
# standardises each window anew.

# %%
theirs = tr.read(FILES / "GaRdata.mat").set_axis(pd.period_range("1970Q1", "2019Q4", freq="Q"))
df, X = 400 * theirs.iloc[:, :1].set_axis(["gdp"], axis=1), theirs.iloc[:, 2:]
tau = np.arange(1, 20) / 20

models = {p: tr.brq("lead(gdp, 1) ~ X", df, tau, prior=p, **forecast_chain) for p in rivals}
scores = ["qs-0.05", "qs-0.5", "qs-0.95", "crps", "rmse"]
result = tr.compare(models, start=start, horizons=horizons, scores=scores, alternative="two-sided")
result.save(OUT / "scores.tex")
print(result)

# %% [markdown]
# The horseshoe beats the lasso on every score, and by most in the tails. The last two rows are the
# warning: even so, over a quarter of the outcomes fall outside its 90% band.
#
# ## Beside the paper
#
# A normal kernel over the 19 quantiles gives a density, which is free to have two modes. Its
# bandwidth is Silverman's by default, and rests on the median absolute deviation in the authors'
# code. The probability integral transforms (PITs) should be uniform. The pseudo R² asks less:
# whether a forecast moves with the true quantile, whatever its level.
#
# Two more runs of the horseshoe show what the data and the window do: one on today's FRED-QD, and
# one on the latest 50 quarters alone.

# %%
today, panel = tr.datasets.growth_at_risk()
panel = panel.loc[:"2019Q4"].dropna(axis="columns")
on_fred = tr.brq(
    "lead(gdp, 1) ~ panel", today.loc[:"2019Q4"], tau, prior="horseshoe", **forecast_chain
)

backtests = {prior: result.backtest(prior, 1) for prior in rivals}
backtests["horseshoe, FRED-QD"] = on_fred.backtest(start, "2019Q3")
backtests["horseshoe, rolling"] = models["horseshoe"].backtest(start, window=50)


def measures(backtest: tr.Backtest) -> dict[str, float]:
    names = ["log-kernel", "log-kernel-mad", "rmse", *(f"pseudo-r2-{q}" for q in (0.05, 0.5, 0.95))]
    found = dict(zip(names, backtest.scores(names), strict=True))
    found["KS"] = backtest.tests("kernel-mad").pit.loc["KS", "statistic"]
    return found | {f"under {q}": backtest.coverage()[q] for q in (0.05, 0.95)}


# The paper's growth is a quarterly fraction, and ours an annual percentage.
published = pd.DataFrame(
    {
        "log-kernel-mad": np.array([3.432, 3.235, 2.999, 1.839]) - np.log(400),
        "rmse": 400 * np.array([0.006, 0.010, 0.009, 0.015]),
        "pseudo-r2-0.05": [0.256, 0.049, 0.048, 0.110],
        "pseudo-r2-0.5": [0.102, 0.028, 0.063, 0.000],
        "pseudo-r2-0.95": [0.234, 0.067, 0.001, 0.039],
        "KS": [0.195, 0.382, 0.396, 0.443],
    },
    priors,
)
ours = pd.DataFrame({name: measures(backtest) for name, backtest in backtests.items()}).T
print(pd.concat({"tailreg": ours, "published": published}).round(3).to_string(na_rep=""))

horseshoe = backtests["horseshoe"]
horseshoe.plot("pit", density="kernel-mad").figure.savefig(OUT / "pit.png", dpi=150)
horseshoe.plot("fan", recessions=True).figure.savefig(OUT / "fan.png", dpi=150)

# %% [markdown]
# With the authors' window, data and bandwidth, the horseshoe's log score and pseudo R² are close to
# the published ones, and its PITs pass the Kolmogorov-Smirnov (KS) test. The window matters most:
# a rolling one loses over a point of the log score. The lasso's log score is worse than published,
# and its pseudo R² far better.
#
# The densities around the financial crisis show the model a quarter late. It misses the collapse
# that followed 2008Q3, and then forecasts a deeper one than came.

# %%
period = ("2017Q1", "2019Q3") if SIZE == "tiny" else ("2007Q3", "2009Q4")
densities = horseshoe.between(*period).density("kernel-mad")
densities.plot(actual=horseshoe.actual).figure.savefig(OUT / "densities.png", dpi=150)
