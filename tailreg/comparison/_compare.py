"""Backtest several models on one target, and set their scores side by side."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

from tailreg._support.checks import (
    by_name,
    checked_size,
    listing,
    suggestion,
    switch,
    whole_number,
    whole_numbers,
)
from tailreg._support.facade import unwrap, wrap
from tailreg._support.notices import once_each, prefix_errors
from tailreg._support.parallel import checked_jobs
from tailreg.backtest._alignment import shared
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._forecasts import Forecasts
from tailreg.backtest._scores import chosen_scores
from tailreg.comparison._comparison import Comparison
from tailreg.comparison._dm_test import checked_test
from tailreg.comparison._real_time import at_each_date, on_release
from tailreg.comparison._scoring import ComparisonScores, Criteria
from tailreg.dates._grid import periods_of
from tailreg.errors import ArgumentError, DataError
from tailreg.formula._design import Design
from tailreg.formula._outcomes import checked_release
from tailreg.results._fit import Fit
from tailreg.results._model import BacktestOptions, Fitted, Model, Plan
from tailreg.stats._confidence_set import Resampling

# A model's fit or backtest at each horizon that the user gave.
ByHorizon = dict[int, Fitted | Forecasts]


def compare(
    models: Any,
    benchmark: Any = None,
    *,
    start: Any = None,
    end: Any = None,
    window: int | None = None,
    horizons: Any = None,
    scores: Any = None,
    test: str = "andrews",
    alternative: str = "less",
    mcs: bool | float | None = None,
    mcs_bootstrap: str = "stationary",
    mcs_block: int | None = None,
    rearrange: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
    release: int | str = "latest",
    as_of: Any = None,
) -> Comparison:
    """Compare forecasts out of sample, on the origins and quantiles that all models share.

    Parameters
    ----------
    models : dict or list
        Fits, which are backtested here, or backtests. A model's backtests at several horizons
        go in a list. Models in a list are named "Model 1", "Model 2", ...
    benchmark : optional
        A model's name or position, or a model. By default, the first.
    start, end : date, optional
        The first and last origins. Without `start`, fits begin where the given backtests do,
        or else halfway through their sample.
    window : int, optional
        The fits' rolling window, in periods. By default it expands.
    horizons : int or list of int, optional
        Each fit's target is rebuilt for each of these. By default, the models' own.
    scores : str or list of str, optional
        As in `Backtest.scores`. By default, the quantile scores and the five CRPS, and with
        a model from `es` also ``"fz"``, the joint score of quantile and shortfall.
    test : {"andrews", "hln", "newey-west"}
        The Diebold-Mariano test; see `dm_test`.
    alternative : {"less", "greater", "two-sided"}
        ``"less"`` stars the models that beat the benchmark, whichever way a score runs.
    mcs : bool or float, optional
        Mark the model confidence set. True, 0.1 and 0.9 all give the 90% set.
    mcs_bootstrap : {"stationary", "circular", "moving"}
        How the confidence set resamples the origins.
    mcs_block : int, optional
        Its blocks' length, in origins. By default the root of their number, and at least h.
    rearrange : bool
        Sort the fits' crossed quantiles. Backtests are scored as they are.
    n_jobs, progress : optional
        As in `Fit.backtest`.
    seed : int
        For the confidence set's bootstrap and the fluctuation test's critical values.
    release : int or "latest"
        As in `Fit.backtest`. Models without vintages are scored on the same outcomes.
    as_of : list of str, optional
        Times after the origin's end, such as ``["30D", "60D"]``. Each real-time fit gets a column
        for each, which shows how its scores improve as data arrive.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h4 ~ gdp", df), "Spread": tr.rq("gdp_h4 ~ gdp + spread", df)}
    >>> result = tr.compare(models, start="1985Q1", horizons=[1, 4])
    >>> float(result.ratios.loc[(4, "crps"), "QAR"])
    1.0
    """
    named, nth = by_name(models, "models"), checked_release(release)
    named = named if as_of is None else at_each_date(named, as_of)
    named, benchmark = _with_benchmark(named, benchmark)
    test, alternative = checked_test(test, alternative)
    rearrange = switch(rearrange, "rearrange")
    scores = (
        list(scores) if isinstance(scores, Iterable) and not isinstance(scores, str) else scores
    )
    seed, resampling = whole_number(seed, "seed", 0), Resampling.of(mcs_bootstrap, mcs_block)
    criteria = Criteria(benchmark, scores, test, alternative, checked_size(mcs), seed, resampling)
    n_jobs, given = checked_jobs(n_jobs), {name: _by_horizon(name, x) for name, x in named.items()}
    every = [entry for own in given.values() for entry in own.values()]
    fits = [entry.model for entry in every if isinstance(entry, Fitted)]
    if window is not None and not fits:
        raise ArgumentError("window= is for fits, and these are backtests. Leave it out.")
    window = None if window is None else whole_number(window, "window")
    notes = []
    if start is None and len(fits) == len(every):
        start = _halfway(fits)
        notes.append("No start was given, so forecasts begin halfway through the sample.")
    options = BacktestOptions(start, end, window, rearrange, n_jobs, progress, release=nth)
    with once_each():
        # All that can be refused is, before any long backtest begins.
        plans = {h: _planned(given, h, options, criteria) for h in _horizons(given, horizons)}
        forecasts: dict[int, dict[Hashable, Forecasts]] = {h: {} for h in plans}
        for h, own in plans.items():
            for name, plan in own.items():
                with prefix_errors(name):
                    forecasts[h][name] = plan.run()
        return wrap(Comparison, ComparisonScores(forecasts, criteria, notes))


def _with_benchmark(named: dict[Hashable, Any], benchmark: Any) -> tuple[dict[Hashable, Any], Any]:
    names = list(named)
    if benchmark is None:
        return named, names[0]
    for name, model in named.items():
        if model is benchmark or (isinstance(benchmark, Hashable) and name == benchmark):
            return named, name
    if isinstance(benchmark, Integral) and -len(names) <= int(benchmark) < len(names):
        return named, names[int(benchmark)]
    if isinstance(benchmark, Fit | Backtest) and "Benchmark" not in named:
        return {"Benchmark": benchmark, **named}, "Benchmark"
    shown = repr(benchmark) if isinstance(benchmark, str | Integral) else type(benchmark).__name__
    raise ArgumentError(
        f"benchmark={shown} is not one of the models, which are {listing(names, 12)}."
        + suggestion(shown, names)
    )


def _by_horizon(name: Hashable, model: Any) -> ByHorizon:
    entries: ByHorizon = {}
    for one in model if isinstance(model, list | tuple) and model else [model]:
        if not isinstance(one, Fit | Backtest):
            raise ArgumentError(
                f"{name} is a {type(one).__name__}, not a fit or a backtest. Pass tr.rq(formula, "
                "data), or Backtest.from_frame(...) for outside forecasts."
            )
        if one.horizon in entries:
            raise ArgumentError(
                f"{name} has two entries for horizon {one.horizon}. Name them apart."
            )
        entries[one.horizon] = unwrap(one)  # type: ignore[misc]
    return entries


def _horizons(given: dict[Hashable, ByHorizon], horizons: Any) -> list[int]:
    if horizons is not None:
        return whole_numbers(horizons, "horizons")
    (name, first), *others = given.items()
    for other, own in others:
        if own.keys() != first.keys():
            raise DataError(
                f"The models have different targets: {name} forecasts at horizon {listing(first)} "
                f"and {other} at horizon {listing(own)}. Pass horizons=, or change a target."
            )
    return sorted(first)


def _nearest(name: Hashable, entries: ByHorizon, horizon: int) -> Fitted | Forecasts:
    """The entry for a horizon, or else a fit that can be rebuilt for it."""
    if horizon in entries:
        return entries[horizon]
    for entry in entries.values():
        if isinstance(entry, Fitted):
            return entry
    raise ArgumentError(
        f"{name} is a backtest at horizon {listing(entries)}, and cannot be refitted for "
        f"horizon {horizon}. Pass its fit, or a list with a backtest for each horizon."
    )


def _halfway(models: list[Model]) -> Any:
    """The latest of the fits' middle origins."""
    designs = [spec.design for model in models for spec in model.specifications]
    middles = [d.calendar.index[d.grid.periods(d.usable[len(d.usable) // 2])] for d in designs]
    frequency = designs[0].calendar.frequency
    for d in designs:
        if d.calendar.frequency != frequency:
            raise DataError(
                f"The models' data are {frequency} and {d.calendar.frequency}. Put the models on "
                "one calendar."
            )
    return max(middles)


def _planned(
    given: dict[Hashable, ByHorizon], horizon: int, options: BacktestOptions, criteria: Criteria
) -> dict[Hashable, Plan]:
    entries = {name: _nearest(name, own, horizon) for name, own in given.items()}
    plans, start = {}, options.start
    designs: list[Design] = []
    for name, entry in entries.items():
        if isinstance(entry, Forecasts):
            with prefix_errors(name):
                kept = entry.take(entry.period(start, options.end))
            plans[name] = Plan(kept, partial(replace, kept))
    if start is None and plans:
        aligned, _ = shared({str(name): plan.outline for name, plan in plans.items()})
        start = periods_of(next(iter(aligned.values())).index)[0]
    for name, entry in entries.items():
        if isinstance(entry, Fitted):
            with prefix_errors(name):
                model = entry.model.at_horizon(horizon)
                own = replace(
                    options,
                    start=_halfway([model]) if start is None else start,
                    n_jobs=entry.n_jobs if options.n_jobs is None else options.n_jobs,
                    label=f"{name}, h={horizon}",
                    release=None,
                )
                plans[name] = model.plan(own)
                designs += [spec.design for spec in model.specifications]
    if options.release is not None:
        plans = on_release(plans, designs, options.release)
    aligned, _ = shared({str(name): plans[name].outline for name in entries})
    sample = next(iter(aligned.values())).scored()
    chosen_scores(criteria.scores, sample.tau)
    criteria.resampling.check(len(sample.rows))
    return {name: plans[name] for name in entries}
