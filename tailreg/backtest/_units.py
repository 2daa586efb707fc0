"""A country panel's backtest: its scores by unit, and its tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of
from tailreg._support.notices import once_each
from tailreg.backtest._forecasts import Forecasts, describe_origins
from tailreg.backtest._hit_options import HitOptions
from tailreg.backtest._scores import chosen_scores, one_score
from tailreg.backtest._tests import HitTests
from tailreg.dates._grid import spelled
from tailreg.errors import ArgumentError
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table
from tailreg.stats import _serial
from tailreg.stats._diebold_mariano import diebold_mariano

_TEST_SIZE = 0.05


def asks_by_unit(forecasts: Forecasts, by: Any) -> bool:
    """Whether a user's `by=` asks for each unit apart."""
    if by is not None and one_of(by, ["unit"], "by") and not forecasts.units:
        raise ArgumentError("These forecasts are of one series, so they have no units to show.")
    return by is not None


def each_unit(
    forecasts: Forecasts, ask: Callable[[Forecasts], Mapping[Any, float]]
) -> pd.DataFrame:
    """A row for each unit with a known outcome."""
    scored = forecasts.scored()
    with once_each():
        rows = [ask(scored.of_unit(unit)) for unit in scored.units]
    return pd.DataFrame(rows, pd.Index(scored.units, name="unit"))


def units_table(
    forecasts: Forecasts, scores: Any, apart: bool, header: list[tuple[str, str]]
) -> Table:
    """A row for each quantile over all units, or `apart` for each unit."""
    notes = [*forecasts.about.notes, *forecasts.about.remarks]
    if not forecasts.known.all():
        notes.append(
            f"No outcome is known for {describe_origins(forecasts.take(~forecasts.known))}."
        )
    if not forecasts.known.any():
        latest = forecasts.take(forecasts.only(None))
        rows = [
            Row(spelled(at), list(map(Cell, q)))
            for at, *q in latest.by_tau(latest.quantiles).itertuples()
        ]
        return Table("Backtest", [f"{tau:g}" for tau in latest.tau], [Section(rows)], header, notes)
    scored = forecasts.scored()
    header = [*header, ("Scored", describe_origins(scored))]
    columns, sections, legend = (_apart if apart else _together)(scored, scores)
    return Table("Backtest", columns, sections, header, [*legend, *notes])


def _together(scored: Forecasts, scores: Any) -> tuple[list[str], list[Section], list[str]]:
    options, horizon = HitOptions(), scored.horizon
    tests = [HitTests(scored.of_unit(unit), options).tests for unit in scored.units]
    pvalues = np.array([[test.pvalue for test in own.values()] for own in tests])
    passes = _serial.mean(np.where(np.isnan(pvalues), np.nan, 100.0 * (pvalues >= _TEST_SIZE)))
    shares = _serial.mean(scored.hits().swapaxes(0, 1))
    _, pooled = diebold_mariano(shares, scored.tau, horizon, "hln", "two-sided")
    coverage = scored.coverage()
    rows = [
        Row(
            f"τ = {scored.tau[j]:g}",
            [
                Cell(score.of(scored)),
                Cell(100 * coverage[j], digits=1, suffix="%"),
                Cell(round(pooled[j], 3), stars(pooled[j])),
                *(Cell(share, digits=0, suffix="%") for share in passes[:, j]),
            ],
        )
        for j, score in enumerate(chosen_scores("qs", scored.tau))
    ]
    overall = [
        Row(score.label, [Cell(score.of(scored))])
        for score in chosen_scores(scores, scored.tau, scored.has_shortfall)
        if not score.name.startswith("qs-")
    ]
    legend = [
        "Score is the mean quantile score, and Below the share of outcomes at or below. p tests "
        f"that share, allowing for shocks that the units have in common; {STARS_NOTE}",
        f"DQU, DQC: the share of units that pass the dynamic quantile tests at {_TEST_SIZE:.0%}.",
        options.note("tests"),
    ]
    sections = [Section(part) for part in (rows, overall) if part]
    return ["Score", "Below", "p", "DQU", "DQC"], sections, legend


def _apart(scored: Forecasts, scores: Any) -> tuple[list[str], list[Section], list[str]]:
    tau, ends = scored.tau, sorted({0, len(scored.tau) - 1})
    if scores is None:
        chosen = list({s.name: s for s in (one_score(tau[0], tau), one_score(None, tau))}.values())
    else:
        chosen = chosen_scores(scores, tau)

    def row(label: str, own: Forecasts) -> Row:
        below = [Cell(100 * share, digits=1, suffix="%") for share in own.coverage()[ends]]
        return Row(
            label, [Cell(len(own.rows), digits=0), *(Cell(s.of(own)) for s in chosen), *below]
        )

    rows = [row(str(unit), scored.of_unit(unit)) for unit in scored.units]
    columns = ["Forecasts", *(s.label for s in chosen), *(f"Below {100 * tau[j]:g}%" for j in ends)]
    legend = ["QS is the quantile score. Below: the share of outcomes at or below a quantile."]
    return columns, [Section(rows), Section([row("All units", scored)], is_foot=True)], legend
