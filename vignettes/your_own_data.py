# %% [markdown]
# # Your own data: from a spreadsheet to a LaTeX table
#
# Does the credit spread say more about bad years for growth than about ordinary ones? The data
# arrive as they often do: a workbook that a colleague kept by hand, and a monthly export from a
# European system. Neither is cleaned first. This runs offline in seconds.

# %%
import os
from pathlib import Path

import openpyxl
import pandas as pd

import tailreg as tr

SIZE = os.environ.get("TAILREG_SIZE", "default")
START = "2004Q4" if SIZE == "tiny" else "1984Q4"
OUT = Path("output/your_own_data")
OUT.mkdir(parents=True, exist_ok=True)

# %% [markdown]
# ## Two untidy files
#
# Skip this cell if you have files of your own. It writes US data into a workbook with a sheet of
# notes, a title, a row of units, the newest quarter first, a gap and a footer. The second file has
# semicolons, decimal commas and day-first dates. Its months repeat each quarter's value, as the
# offline data are quarterly.

# %%
us = tr.datasets.us_macro()[0].round(2)
rows = [[t.strftime("Q%q %Y"), row.gdp, row.unemp] for t, row in us[::-1].iterrows()]
rows[-1][2] = "n/a"
top = [["United States, main aggregates"], [], ["Quarter", "GDP growth", "Jobless"], ["", "%", "%"]]
book = openpyxl.Workbook()
book.active["A1"] = "Notes: kept by hand."
sheet = book.create_sheet("Data")
for row in [*top, *rows, [], ["Source: BEA and BLS"]]:
    sheet.append(row)
book.save(OUT / "macro.xlsx")

days = pd.date_range(us.index[0].start_time, periods=3 * len(us), freq="MS", name="Datum")
months = us["spread"].repeat(3).set_axis(days)
months.to_csv(OUT / "credit.csv", sep=";", decimal=",", date_format="%d.%m.%Y")

# %% [markdown]
# ## Read them
#
# `tr.read` finds the sheet, the header and the dates. Look at what it found before going on.

# %%
macro = tr.read(OUT / "macro.xlsx").rename(columns={"GDP growth": "gdp", "Jobless": "unemp"})
print(macro)

# %% [markdown]
# Is 01.04.1959 in April or January? The column settles it: every date is the first of a month.
# Where it cannot, the error names the argument to add. `freq="Q"` averages the months, and would
# leave out an unfinished last quarter, with a warning.

# %%
credit = tr.read(OUT / "credit.csv", freq="Q")
print(credit.tail(3))

# %% [markdown]
# ## Fit
#
# `gdp_h4` is mean growth over the next four quarters. There is nothing to merge: a frame named in
# a formula is joined by date.

# %%
past = tr.rq("gdp_h4 ~ gdp + unemp", macro, tau=[0.1, 0.5, 0.9])
both = past.update(". ~ . + credit")
print(both.summary())

# %% [markdown]
# A spread that is one point wider goes with growth about 4.4 points lower at the 10% quantile,
# twice its effect at the median or at the top. The standard errors are wide, as the tail holds
# few years.
#
# ## Does it forecast better?

# %%
race = tr.compare({"Macro": past, "With credit": both}, start=START)
print(race)

# %% [markdown]
# From 1984, the spread improves the score of each tail by about 4% and worsens the median's by as
# much. No gain is significant: the large coefficient promises more than the forecasts deliver.
#
# ## The tables for the paper
#
# The suffix chooses the format. Load booktabs and graphicx in the preamble, and `\input` the files.

# %%
names = {"gdp": "GDP growth", "unemp": "Unemployment", "spread": "Baa less Aaa"}
table = tr.table({"Macro": past, "With credit": both}, rename=names)
table.save(OUT / "coefficients.tex", caption="Quantiles of growth", label="tab:growth", digits=2)
race.save(OUT / "forecasts.tex", caption="Forecasts out of sample", label="tab:forecasts")
both.plot("fan").figure.savefig(OUT / "fan.png", dpi=150)
print((OUT / "coefficients.tex").read_text(encoding="utf-8"))
