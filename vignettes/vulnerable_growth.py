# %% [markdown]
# # Vulnerable growth
#
# Do tight financial conditions lower the whole outlook for growth, or mainly its bad end? This
# follows Adrian, Boyarchenko and Giannone (2019, American Economic Review 109, 1263-1289) on their
# own data: annualised US GDP growth and the Chicago Fed's financial conditions index, the NFCI.
#
# The spreadsheet comes with the paper's replication package, which the journal's page for the
# article links to. Save it as `indicators/vulnerable-growth.xls` in the folder that `TAILREG_DATA`
# names. `tr.datasets.growth_at_risk()` has the same two series in a recent vintage.

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tailreg as tr

# The paper's size takes seconds, so it is also the default.
SIZE = os.environ.get("TAILREG_SIZE", "default")
HORIZONS = [1, 4] if SIZE == "tiny" else range(1, 13)
GRID = np.linspace(0.05, 0.95, 3 if SIZE == "tiny" else 19)
OUT = Path("output/vulnerable_growth")
OUT.mkdir(parents=True, exist_ok=True)

raw = tr.read(Path(os.environ.get("TAILREG_DATA", ".")) / "indicators/vulnerable-growth.xls")
df = raw.rename(columns={"A191RL1Q225SBEA": "gdp", "NFCI": "nfci"}).loc["1973Q1":"2015Q4"]

# %% [markdown]
# ## Quantile coefficients
#
# Regress growth over the next quarter, and over the next year, on today's growth and NFCI.

# %%
quarter = tr.rq("gdp_h1 ~ gdp + nfci", df)
year = quarter.update(horizon=4)

both = tr.table({"Next quarter": quarter, "Next year": year}, tau=[0.05, 0.5, 0.95])
print(both, quarter.anova(), sep="\n\n")
both.save(OUT / "coefficients.tex")
quarter.update(tau=GRID).plot(terms=["gdp", "nfci"]).savefig(OUT / "coefficients.png", dpi=150)

# %% [markdown]
# One point on the NFCI takes 2.5 points off next quarter's 5% quantile, 1.1 off the median and
# nothing off the 95% quantile. Equal slopes are rejected for the NFCI, but not for current growth.
# So the floor of the fan moves far more than its ceiling.

# %%
quarter.plot("fan", recessions=True)
plt.savefig(OUT / "fan.png", dpi=150)
print("\nStandard deviation of each fitted quantile over time")
print(quarter.predict().std().round(2).to_string())

# %% [markdown]
# ## From quantiles to densities
#
# A skew-t through four quantiles gives a whole distribution at each date. Set a calm quarter beside
# the depth of the financial crisis.

# %%
densities = quarter.density("skewt", at="all")
calm, crisis = densities["2006Q2"], densities["2008Q4"]
crisis.plot(ax=calm.plot())
plt.savefig(OUT / "densities.png", dpi=150)

print()
for name, d in {"2006Q2": calm, "2008Q4": crisis}.items():
    print(f"{name}: median {d.ppf(0.5):.1f}, 5% quantile {d.ppf(0.05):.1f},", end=" ")
    print(f"95% quantile {d.ppf(0.95):.1f}, chance of a contraction {d.cdf(0):.0%}")

# %% [markdown]
# The density does not just slide to the left. It widens, and most of the widening is below the
# median.
#
# ## Shortfall and entropy
#
# Shortfall is mean growth in the worst 5% of outcomes, and longrise in the best. Entropy measures
# how far each half of the density is from that of a model with no predictors.

# %%
unconditional = quarter.update(". ~ 1").density()
risk = densities.entropy(unconditional).assign(
    shortfall=densities.shortfall(0.05), longrise=densities.longrise(0.05)
)
print("\n", risk.agg(["min", "median", "max", "std"]).round(2), sep="")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 6), layout="constrained")
risk[["longrise", "shortfall"]].plot(ax=top, style=["--", "-"], title="Mean growth in each tail")
risk[["upside", "downside"]].plot(ax=bottom, style=["--", "-"], title="Entropy")
figure.savefig(OUT / "risk.png", dpi=150)

# %% [markdown]
# Shortfall varies five times as much as longrise, and downside entropy twice as much as upside.
#
# ## The term structure of risk
#
# How long does the warning last? Each horizon is a regression of its own, for mean growth up to it.

# %%
response = year.qirf("nfci", shock=1.0, horizons=HORIZONS)
print("\n", response, sep="")

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
response.plot(tau=[0.05, 0.5, 0.95], ax=left)
year.term_structure(HORIZONS, at="2008Q3").plot(ax=right)
figure.savefig(OUT / "term_structure.png", dpi=150)

# %% [markdown]
# The effect on the 5% quantile fades with the horizon, and is gone at two years. From the second
# quarter on, the 95% quantile's estimate is positive, but its band always includes zero. From
# 2008Q3, growth over the next year fell below even the 5% quantile.
#
# ## A scenario
#
# Suppose that the NFCI had been two points higher at the end of 2015.

# %%
stress = year.scenario({"nfci": 2.0})
before, after = stress.density(baseline=True).cdf(0), stress.density().cdf(0)
print("\n", stress, sep="")
print(f"The chance that output falls over 2016 goes from {before:.0%} to {after:.0%}.\n")
stress.plot()
plt.savefig(OUT / "scenario.png", dpi=150)

# %% [markdown]
# The median loses a point and a half, and the 5% quantile four points.
#
# ## Would it have worked at the time?
#
# All of that used the whole sample. Now refit at each origin from 1992Q4 on the earlier data alone.

# %%
models = {"Growth only": quarter.update(". ~ gdp"), "With NFCI": quarter}
contest = tr.compare(models, start="1992Q4", horizons=[1, 4])
print(contest)
contest.save(OUT / "backtest.tex")

# %% [markdown]
# The NFCI improves the 5% quantile's score by 16% a quarter ahead and 27% a year ahead, but not
# the median's. Still, 12% of outcomes fall below the 5% quantile, so it understates the risk.
# The data are also revised ones, and the NFCI itself is estimated with hindsight.
