# %% [markdown]
# # The horseshoe against lasso priors
#
# A lasso prior shrinks every coefficient by much the same amount. The horseshoe all but removes the
# small ones and leaves the large ones alone. Kohns and Szendrei (2021) argue that this matters most
# in the tails, where few observations speak. We try it on simulated data, and then on US growth.
#
# The first run downloads FRED-QD and the NFCI. The default size uses few data sets and short
# chains, and takes about six minutes of one core. `TAILREG_SIZE=paper` runs the paper's designs and
# horizons, which takes days.

# %%
import os
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
OUT = Path("output/horseshoe")
OUT.mkdir(parents=True, exist_ok=True)

priors, errors = ["horseshoe", "lasso", "elastic-net", "adaptive-lasso"], ["y1", "y2", "y3", "y4"]
designs = [*product(["sparse"], errors, [200]), ("dense", "y1", 200), ("block", "y1", 200)]
seeds, width, chain = 4, 200, {"draws": 1000, "burn": 500}
backtest, forecast_chain = {"start": "2005Q1", "window": 50}, {"draws": 400, "burn": 200}
if SIZE == "tiny":
    designs, seeds, width = designs[:1], 1, 5
    backtest["start"], forecast_chain = "2017Q1", {"draws": 20, "burn": 10}
if SIZE == "paper":
    designs, seeds = list(product(["sparse", "dense", "block"], errors, [200, 500])), 100
    backtest, chain = {"start": "1983Q3", "horizons": [1, 2, 3, 4]}, {"draws": 5000, "burn": 1000}
    forecast_chain = chain

# With more columns than rows, some coefficient's chain is always slow. Only means are used here.
warnings.simplefilter("ignore", tr.MixingWarning)

# %% [markdown]
# ## Simulated data
#
# The sparse design has 5 real predictors among 405, and 100 rows to learn from. The errors are
# normal (y1), fat-tailed (y2), or vary in size with the first predictor (y3, y4). The tables give
# the distance from the true coefficients, and from the true quantiles of 100 new rows, as root mean
# squares over data sets.

# %%
coefficients, forecasts = {}, {}
for (design, error, n), seed in product(designs, range(seeds)):
    sim = tr.simulate(design, error, n=n, width=width, seed=seed)
    for prior in priors:
        fit = tr.brq(sim.formula, sim.train, [0.1, 0.5, 0.9], prior=prior, **chain)
        coefficients[design, error, n, prior, seed] = sim.coefficient_error(fit)
        forecasts[design, error, n, prior, seed] = sim.forecast_error(fit)

keys = ["design", "errors", "n", "prior"]
for name, found in {"Coefficient error": coefficients, "Forecast error": forecasts}.items():
    squares = pd.concat(found, names=[*keys, "seed"]) ** 2
    table = np.sqrt(squares.groupby([*keys, "tau"]).mean()).unstack("prior")[priors]
    print(name, table.round(2).to_string(), sep="\n")

# %% [markdown]
# In the sparse design the horseshoe comes closest under every error and at every quantile. That
# lead is bought with an assumption: where most of the predictors matter (block, dense),
# the lasso and the elastic net do clearly better. The adaptive lasso has no global scale, and is
# lost among so many columns.

# %% [markdown]
# ## Growth at risk
#
# Next quarter's growth is regressed on all of FRED-QD at 19 quantiles. A normal kernel over them
# gives a density, which is free to have two modes. The default size rolls a window of 50 quarters;
# the paper's starts with 50 and expands.

# %%
df, X = tr.datasets.growth_at_risk()
df, X, tau = df.loc[:"2019Q4"], X.loc[:"2019Q4"].dropna(axis="columns"), np.arange(1, 20) / 20

models = {p: tr.brq("lead(gdp, 1) ~ gdp + X", df, tau, prior=p, **forecast_chain) for p in priors}
scores = ["qs-0.05", "qs-0.5", "qs-0.95", "crps", "rmse", "log-kernel"]
result = tr.compare(models, scores=scores, alternative="two-sided", **backtest)
result.save(OUT / "scores.tex")
print(result)

# %% [markdown]
# The horseshoe has the lowest quantile scores and CRPS, though few of its leads over the lasso and
# the elastic net are significant. The last two rows are the warning: a fifth of the outcomes fall
# below its 5% quantile. With 220 predictors and 49 rows the bands are too narrow, and a normal
# kernel has almost no mass beyond them, so a few quarters ruin the log score. The adaptive lasso
# wins that score only because its bands are far too wide.
#
# The probability integral transforms (PITs) should be uniform. The pseudo R² asks less: whether a
# forecast moves with the true quantile, whatever its level.

# %%
backtests = {prior: result.backtest(prior, 1) for prior in priors}
r_squared = ["pseudo-r2-0.05", "pseudo-r2-0.5", "pseudo-r2-0.95"]
print(pd.concat({prior: b.tests("kernel").pit for prior, b in backtests.items()}).round(3))
print(pd.DataFrame({prior: b.scores(r_squared) for prior, b in backtests.items()}).round(2))

horseshoe = backtests["horseshoe"]
horseshoe.plot("pit", density="kernel").figure.savefig(OUT / "pit.png")
horseshoe.plot("fan").figure.savefig(OUT / "fan.png")

# %% [markdown]
# The horseshoe's PITs are the nearest to uniform, as in the paper, but the Kolmogorov-Smirnov test
# still rejects at 5%. Its pseudo R² is no better than the others'.
#
# The densities around the financial crisis show the model a quarter late. It misses the collapse
# that followed 2008Q3, and then forecasts a deeper one than came.

# %%
period = ("2017Q1", "2019Q3") if SIZE == "tiny" else ("2007Q3", "2009Q4")
densities = horseshoe.between(*period).density("kernel")
densities.plot(actual=horseshoe.actual).figure.savefig(OUT / "densities.png")
