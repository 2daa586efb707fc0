"""The Survey of Professional Forecasters, dated by origin as a model's forecasts are."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg._support.cells import text_of
from tailreg._support.checks import (
    DEFAULT_TAU,
    one_of,
    positive_number,
    quantile_levels,
    switch,
    whole_number,
)
from tailreg._support.types import Floats
from tailreg.datasets._locations import Location, chosen_file, stamped
from tailreg.datasets._philadelphia import workbook
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._files import file_content
from tailreg.io.reader._numbers import Readings
from tailreg.io.reader._workbooks import is_workbook, sheet_grids

# Variables by how their point forecasts are published. The first two are compounded annual rates.
_GROWTH = (
    *("RGDP", "NGDP", "PGDP", "INDPROD", "EMP", "HOUSING", "CPROF"),
    *("RCONSUM", "RNRESIN", "RRESINV", "RFEDGOV", "RSLGOV"),
)
_INFLATION = ("CPI", "CORECPI", "PCE", "COREPCE")
_RATES = ("UNEMP", "TBILL", "TBOND")
# Quarters that a survey forecasts, from its own on. Its own has the number 2 in the files.
_QUARTERS, _OWN = 5, 2


class Question(NamedTuple):
    sheet: str
    # The edges between the bins, from each survey on.
    edges: dict[str, Sequence[float]]


_HALVES = (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4)
# Before 1992 the questions were about GNP, and some surveys asked for the wrong year.
_QUESTIONS = {
    "RGDP": Question(
        "PRGDP",
        {
            "1992Q1": range(-2, 7),
            "2009Q2": range(-3, 7),
            "2020Q2": (-12, -6, -3, 0, 1.5, 2.5, 4, 7, 10, 16),
            "2024Q2": (-5.1, -3, -1.5, 0, 1.5, 2.5, 4, 5.5, 7, 9),
        },
    ),
    "PGDP": Question("PRPGDP", {"1992Q1": range(9), "2014Q1": _HALVES}),
    "UNEMP": Question(
        "PRUNEMP",
        {
            "2009Q2": (6, 7, 7.5, 8, 8.5, 9, 9.5, 10, 11),
            "2014Q1": (4, 5, 5.5, 6, 6.5, 7, 7.5, 8, 9),
            "2020Q2": (3, 4, 5, 6, 7, 8, 10, 12, 15),
            "2024Q2": (3.1, 3.7, 4.3, 4.9, 5.5, 6.1, 7.2, 8.3, 9.9),
        },
    ),
    "CORECPI": Question("PRCCPI", {"2007Q1": _HALVES}),
    "COREPCE": Question("PRCPCE", {"2007Q1": _HALVES}),
}
# How far from 100 a survey's percentages may add up.
_ROUNDING = 2.0


def spf(
    variable: str = "RGDP",
    horizon: int = 1,
    path: Location = None,
    *,
    statistic: str = "median",
    origin: str = "previous",
    average: bool = True,
    refresh: bool = False,
) -> pd.Series:
    """Point forecasts of the Survey of Professional Forecasters, for ``offset()`` or as a term.

    Parameters
    ----------
    variable : str
        The survey's name. RGDP, NGDP, PGDP, INDPROD, EMP, HOUSING, CPROF, RCONSUM, RNRESIN,
        RRESINV, RFEDGOV, RSLGOV, CPI, CORECPI, PCE and COREPCE come as 400 times the log
        difference, the units of ``growth()``. UNEMP, TBILL and TBOND come as levels.
    horizon : int
        Quarters after the origin: up to 5, or 4 with ``origin="survey"``.
    path : str or path, optional
        A file to read in the place of the cache's, or a folder that is laid out as the cache.
    statistic : {"median", "mean"}
    origin : {"previous", "survey"}
        A survey is taken in the middle of a quarter, when the previous quarter's GDP is new.
        "previous" dates it by that quarter, so horizon 1 is the survey's own. It is then about six
        weeks younger than the end of its origin, as a quarterly vintage is. "survey" dates it by
        its own quarter, by whose end it is known.
    average : bool
        The mean over t+1 to t+h, as in ``y_h4``. False gives quarter t+h alone.
    refresh : bool
        Download the file again.

    Returns
    -------
    Series
        By origin.

    Examples
    --------
    >>> round(float(tr.datasets.spf("RGDP", horizon=1)["2008Q3"]), 2)  # doctest: +SKIP
    -2.98
    """
    variable = _variable(variable, (*_GROWTH, *_INFLATION, *_RATES))
    statistic = one_of(statistic, ("median", "mean"), "statistic")
    skipped = int(one_of(origin, ("previous", "survey"), "origin") == "survey")
    horizon = whole_number(horizon, "horizon")
    if horizon + skipped > _QUARTERS:
        raise ArgumentError(
            f"The survey reaches {_QUARTERS - skipped} quarters past this origin, not {horizon}."
        )
    book = statistic + ("Growth" if variable in _GROWTH else "Level")
    table, file = _load(book, "EMP_PCG" if variable == "EMP" else variable, path, refresh)
    last = _OWN + skipped + horizon - 1
    wanted = range(_OWN + skipped if switch(average, "average") else last, last + 1)
    if absent := [number for number in wanted if number not in table.columns]:
        raise DataError(f"{file.name} has no column number {absent[0]} for {variable}.")
    values = table[list(wanted)]
    if variable not in _RATES:
        values = 100 * np.log1p(values / 100)
    forecasts = values.mean(axis=1, skipna=False).dropna()
    forecasts.index = (forecasts.index - 1 + skipped).rename("origin")
    return stamped(forecasts.rename(f"spf_{variable.lower()}"), file)


def spf_quantiles(
    variable: str = "RGDP",
    horizon: int = 4,
    tau: Any = DEFAULT_TAU,
    path: Location = None,
    *,
    open_width: float | None = 2,
    refresh: bool = False,
) -> pd.DataFrame:
    """Quantiles of the survey's mean probabilities, for `tailreg.Backtest.from_frame`.

    The survey asks about calendar years, so each horizon has one forecast a year, and the outcome
    is that year's. Probability is spread evenly within each bin.

    Parameters
    ----------
    variable : {"RGDP", "PGDP", "UNEMP", "CORECPI", "COREPCE"}
        The percent change in the year's mean level of real GDP or of its price index (from
        1992); the year's mean unemployment rate (from 2009); or core inflation from fourth
        quarter to fourth quarter (from 2007).
    horizon : int
        Quarters from the origin to the end of that year. The origin is the quarter before the
        survey: 4 is the first quarter's survey about its own year, 1 the fourth quarter's, and 8
        the first quarter's about the next year.
    tau : float or sequence of float
    path : str or path, optional
        A file to read in the place of the cache's, or a folder that is laid out as the cache.
    open_width : float or None
        The lowest and highest bins are open, so a quantile inside one is an assumption. Each is
        closed at this multiple of its neighbour's width. None leaves such quantiles missing.
    refresh : bool
        Download the file again.

    Returns
    -------
    DataFrame
        Origins by quantiles. ``attrs["open"]`` lists the origins with a quantile in an open bin.

    Examples
    --------
    >>> survey = tr.datasets.spf_quantiles("RGDP", 4, [0.25, 0.5, 0.75])  # doctest: +SKIP
    >>> survey.loc["2007Q4"].round(1).tolist()  # doctest: +SKIP
    [0.8, 1.6, 2.4]
    """
    question = _QUESTIONS[_variable(variable, tuple(_QUESTIONS))]
    horizon, levels = whole_number(horizon, "horizon"), quantile_levels(tau)
    width = np.nan if open_width is None else positive_number(open_width, "open_width")
    table, file = _load("prob", question.sheet, path, refresh)
    years_ahead, quarter = (horizon - 1) // 4, 4 - (horizon - 1) % 4
    rows, assumed = {}, []
    for survey, answers in table[table.index.quarter == quarter].iterrows():
        eras = [edges for start, edges in question.edges.items() if str(survey) >= start]
        if not eras:
            continue
        edges = np.array(eras[-1], dtype=float)
        count = len(edges) + 1
        # The files list each year's bins from the highest down.
        shares = answers.reindex(years_ahead * count + np.arange(count, 0, -1)).to_numpy()
        if np.isnan(shares).all():
            continue
        if not (abs(shares.sum() - 100) <= _ROUNDING and shares.min() >= 0):
            raise DataError(
                f"The probabilities of {survey} on sheet {question.sheet} of {file.name} do not "
                f"add up to 100 over {count} bins. The file is damaged, or its bins have changed."
            )
        rows[survey - 1] = _quantiles(shares, edges, levels, width)
        if np.isnan(_quantiles(shares, edges, levels, np.nan)).any():
            assumed.append(str(survey - 1))
    if not rows:
        raise ArgumentError(
            f"No survey in {file.name} gives probabilities for {variable} at horizon {horizon}. "
            "They reach 8 quarters, and 16 for RGDP and UNEMP."
        )
    origins = pd.PeriodIndex(list(rows), name="origin")
    frame = stamped(pd.DataFrame(list(rows.values()), origins, pd.Index(levels, name="tau")), file)
    frame.attrs["open"] = assumed
    return frame


def _quantiles(shares: Floats, edges: Floats, levels: Floats, open_width: float) -> Floats:
    """Of a histogram with two open bins, lowest first."""
    low = edges[0] - open_width * (edges[1] - edges[0])
    high = edges[-1] + open_width * (edges[-1] - edges[-2])
    bounds = np.concatenate([[low], edges, [high]])
    below = np.append(0, np.cumsum(shares)) / shares.sum()
    bins = np.minimum(np.searchsorted(below, levels), len(shares)) - 1
    inside = (levels - below[bins]) / (below[bins + 1] - below[bins])
    return bounds[bins] + inside * (bounds[bins + 1] - bounds[bins])


def _variable(name: Any, known: Sequence[str]) -> str:
    return one_of(name.strip().upper() if isinstance(name, str) else name, known, "variable")


def _load(book: str, sheet: str, path: Location, refresh: bool) -> tuple[pd.DataFrame, Path]:
    page = "survey-of-professional-forecasters"
    source = workbook(
        f"{book}.xlsx of the Survey of Professional Forecasters",
        f"spf-{book}.xlsx",
        f"{page}/historical-data/{book}.xlsx",
        page,
        partial(_table, name="the answer", book=book, sheet=sheet),
    )
    file = chosen_file(source, path, refresh)
    return _table(*file_content(file), book, sheet), file


def _table(content: bytes, name: str, book: str, sheet: str) -> pd.DataFrame:
    """A sheet by survey. Columns are named by the number that ends their header."""
    if not is_workbook(content):
        raise DataError(f"{name} is not a workbook. Give the survey's xlsx file as published.")
    [grid] = sheet_grids(content, name, sheet).values()
    header = [text_of(cell).upper() for cell in grid.rows[0]] if len(grid.rows) > 1 else []
    if header[:2] != ["YEAR", "QUARTER"]:
        raise DataError(f"{grid.name} does not begin with the columns YEAR and QUARTER.")
    ends = {j: re.search(r"\d+$", text) for j, text in enumerate(header)}
    numbered = {j: int(end[0]) for j, end in ends.items() if end}
    # The workbooks of levels and of growth rates have the same sheets: RGDP2 and drgdp2.
    if ("Growth" in book) != any(header[j].startswith("D") for j in numbered):
        raise DataError(f"{name} is another of the survey's workbooks. This needs {book}.xlsx.")
    year, quarter, *columns = (
        Readings.of([row[j] for row in grid.rows[1:]]).settled(
            header[j], lambda row: grid.place(row + 1)
        )
        for j in (0, 1, *numbered)
    )
    for row in np.flatnonzero(~(np.isin(quarter, (1, 2, 3, 4)) & (year > 1900) & (year < 3000))):
        raise DataError(f"There is no year and quarter at {grid.place(int(row) + 1)}.")
    surveys = pd.PeriodIndex.from_ordinals((4 * (year - 1970) + quarter - 1).astype(int), freq="Q")
    if surveys.has_duplicates:
        raise DataError(
            f"{grid.name} has several rows for {surveys[surveys.duplicated()][0]}. Give the "
            "workbook of medians, means or mean probabilities, not that of individual answers."
        )
    return pd.DataFrame(dict(zip(numbered.values(), columns, strict=True)), surveys).sort_index()
