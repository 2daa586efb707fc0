# %% [markdown]
# # Risk notes on growth, inflation and unemployment
#
# Three models of the US economy, and from each a note that is ready to circulate. The data are
# FRED-QD and the Chicago Fed's index of financial conditions, the NFCI. They are downloaded once,
# or read from the folder that `TAILREG_DATA` names.

# %%
import os
from pathlib import Path

import numpy as np

import tailreg as tr

TINY = os.environ.get("TAILREG_SIZE") == "tiny"
START = "2015Q1" if TINY else "1990Q1"
PANDEMIC = ("2020Q1", "2020Q4")
OUT = Path("output/risk_note")
OUT.mkdir(parents=True, exist_ok=True)

df, _ = tr.datasets.growth_at_risk()
levels = tr.datasets.fred_qd(transform=False)
df["core"] = 400 * np.log(levels["PCEPILFE"]).diff()
df["unemployment"] = levels["UNRATE"]
df["energy"] = 100 * np.log(levels["PCECTPI"] / levels["PCEPILFE"]).diff(4)
df["slope"] = levels["GS10"] - levels["TB3MS"]

# %% [markdown]
# Name the variables once, and every sentence, table and chart uses those names. In a `with` block
# the names would last for that block only.

# %%
NAMES = {
    "gdp": ("GDP growth", "%"),
    "core": ("Core PCE inflation", "%"),
    "unemployment": ("Unemployment", "%"),
    "energy": ("Headline less core inflation", "percentage points"),
    "slope": ("Yield curve slope", "percentage points"),
    "nfci": "NFCI",
}
tr.labels(NAMES)

# %% [markdown]
# ## Growth: the lower tail
#
# `exclude=` keeps 2020 out of every training row, as an outcome and as a predictor. The note leaves
# it out of the model's record too, and says what the record would be with it.

# %%
growth = tr.rq("gdp_h4 ~ gdp + nfci", df, exclude=PANDEMIC)
print(growth.forecast(interval=0.9).round(2), growth.change(), sep="\n\n")

for suffix in ["html"] if TINY else ["html", "docx", "tex"]:
    growth.report(
        OUT / f"growth.{suffix}",
        scenarios={"Tighter credit": {"nfci": 1}, "Crisis": {"nfci": 2, "gdp": -3}},
        backtest=START,
        recessions=True,
    )

# %% [markdown]
# ## Inflation: the upper tail
#
# Here the risk is of too much. `threshold` asks for the chance of inflation above 3%.

# %%
inflation = tr.rq("core_h4 ~ core + lag(core) + energy + unemployment", df, exclude=PANDEMIC)
inflation.report(
    OUT / "inflation.html",
    tail="upper",
    threshold=3,
    groups={"Past inflation": "core"},
    scenarios={"Energy shock": {"energy": 2}},
    backtest=START,
)

# %% [markdown]
# ## Unemployment: how far might it rise?
#
# The target is the change over four quarters. A rise of more than half a point has seldom come
# without a recession.

# %%
jobs = tr.rq("ahead(unemployment, 4, 'change') ~ gdp + nfci + slope", df, exclude=PANDEMIC)
jobs.report(
    OUT / "unemployment.html",
    tail="upper",
    threshold=0.5,
    groups={"Financial conditions": ["nfci", "slope"]},
    scenarios={"Tighter credit": {"nfci": 1}},
    backtest=START,
    recessions=True,
)

# %% [markdown]
# ## Would another model have done better?
#
# A comparison writes a note of its own.

# %%
models = {
    "Growth alone": growth.update(". ~ gdp"),
    "With the NFCI": growth,
    "With the yield curve too": growth.update(". ~ . + slope"),
}
race = tr.compare(models, start=START, horizons=[4] if TINY else [1, 4]).excluding(*PANDEMIC)
race.report(OUT / "comparison.html", recessions=True)

tr.labels(dict.fromkeys(NAMES))
print(f"\nThe notes are in {OUT}.")
