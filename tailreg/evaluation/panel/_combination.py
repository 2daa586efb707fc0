"""Combine some models of a panel comparison, cell by cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailreg._support.checks import listing
from tailreg.evaluation._backtest import Backtest
from tailreg.evaluation._combine import combine
from tailreg.evaluation.panel._execution import Failure
from tailreg.evaluation.panel._record import About, PanelRecord


def with_combination(
    record: PanelRecord, members: Sequence[int], weights: Any, window: int | None, name: str
) -> PanelRecord:
    quantiles, failures = np.full(record.quantiles[0].shape, np.nan), []
    names = [record.models[m].name for m in members]
    rule = "Combination"
    for h, s in np.ndindex(*quantiles.shape[:2]):
        made = np.array([~np.isnan(record.quantiles[m][h, s]) for m in members])
        common = made.all(axis=0)
        if not common.any():
            lacking = listing(np.array(names)[~made.any(axis=1)])
            reason = f"{lacking} has no forecast." if lacking else "The models share no origin."
            failures.append(Failure(name, record.horizons[h], record.series[s], reason))
            continue
        cells = (record.cell(m, h, s) for m in members)
        backtests = {n: Backtest._of(cell) for n, cell in zip(names, cells, strict=True) if cell}
        combined = combine(backtests, weights, window=window)._record
        quantiles[h, s, common], rule = combined.forecasts.quantiles[:, 0], combined.about.model
    return replace(
        record,
        models=[*record.models, About(name, "Combination", None, f"{rule}: {listing(names, 12)}")],
        quantiles=[*record.quantiles, quantiles],
        failures=record.failures + failures,
    )
