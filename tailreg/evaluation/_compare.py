"""Backtest several models on one target, and set their scores side by side."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from tailreg._support.checks import listing, suggestion, whole_number, whole_numbers
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg._support.types import Ints
from tailreg.errors import ArgumentError, DataError
from tailreg.estimators._specification import Specification
from tailreg.evaluation._backtest import Backtest, from_path
from tailreg.evaluation._comparison import Comparison
from tailreg.evaluation._confidence_set import checked_size
from tailreg.evaluation._contest import Rules
from tailreg.evaluation._diebold_mariano import checked_test
from tailreg.evaluation._entrants import blaming, by_name
from tailreg.evaluation._forecasts import Forecasts, shared
from tailreg.evaluation._outside import checked_rearrange
from tailreg.evaluation._runner import plan_origins, run_backtest
from tailreg.evaluation._score_names import chosen_scores

__all__ = ["Comparison", "compare"]

# What a model offers, by horizon.
Offer = dict[int, Specification | Backtest]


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
    rearrange: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
    seed: int = 0,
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
        As in `Backtest.scores`. By default, the quantile scores and the five CRPS.
    test : {"andrews", "hln", "newey-west"}
        The Diebold-Mariano test; see `dm_test`.
    alternative : {"less", "greater", "two-sided"}
        ``"less"`` stars the models that beat the benchmark, whichever way a score runs.
    mcs : bool or float, optional
        Mark the model confidence set. True, 0.1 and 0.9 all give the 90% set.
    rearrange : bool
        Sort the fits' crossed quantiles. Backtests are scored as they are.
    n_jobs, progress : optional
        As in `Fit.backtest`.
    seed : int
        For the confidence set's bootstrap and the fluctuation test's critical values.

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
    named, benchmark = _with_benchmark(by_name(models, "models"), benchmark)
    test, alternative = checked_test(test, alternative)
    rearrange = checked_rearrange(rearrange)
    scores = (
        list(scores) if isinstance(scores, Iterable) and not isinstance(scores, str) else scores
    )
    rules = Rules(
        benchmark, scores, test, alternative, checked_size(mcs), whole_number(seed, "seed", 0)
    )
    n_jobs, offers = checked_jobs(n_jobs), {n: _offer(n, model) for n, model in named.items()}
    fits = [x for offer in offers.values() for x in offer.values() if isinstance(x, Specification)]
    if window is not None and not fits:
        raise ArgumentError("window= is for fits, and these are backtests. Leave it out.")
    window = None if window is None else whole_number(window, "window")
    with once_each():
        # All that can be refused is, before any long backtest begins.
        entries = {h: _at_horizon(offers, h) for h in _horizons(offers, horizons)}
        halfway = start is None and len(fits) == sum(map(len, offers.values()))
        start = _halfway(fits) if halfway else start
        plans = {h: _planned(entry, start, end, window, rules) for h, entry in entries.items()}
        backtests: dict[int, dict[Hashable, Backtest]] = {h: {} for h in plans}
        for h, plan in plans.items():
            for name, entry in plan.items():
                if isinstance(entry, _Pending):
                    jobs = getattr(named[name], "_n_jobs", None) if n_jobs is None else n_jobs
                    with blaming(name):
                        entry = entry.run(window, rearrange, jobs, progress, f"{name}, h={h}")
                backtests[h][name] = entry
        notes = ["No start was given, so forecasts begin halfway through the sample."] * halfway
        return Comparison._of(backtests, rules, notes)


@dataclass(frozen=True)
class _Pending:
    """A backtest that has been checked, and not yet run."""

    spec: Specification
    origins: Ints

    @property
    def _forecasts(self) -> Forecasts:
        design, tau = self.spec.design, self.spec.tau
        blank = np.zeros((len(self.origins), len(tau)))
        actual = design.y[self.origins]
        return Forecasts(design.calendar, self.origins, tau, blank, actual, design.horizon)

    def run(
        self, window: int | None, rearrange: bool, n_jobs: Any, progress: Any, label: str
    ) -> Backtest:
        path = run_backtest(self.spec, self.origins, window, n_jobs, progress, label)
        return from_path(self.spec, self.origins, path, window, rearrange)


def _with_benchmark(named: dict[Hashable, Any], benchmark: Any) -> tuple[dict[Hashable, Any], Any]:
    names = list(named)
    if benchmark is None:
        return named, names[0]
    for name, model in named.items():
        if model is benchmark or (isinstance(benchmark, Hashable) and name == benchmark):
            return named, name
    if isinstance(benchmark, Integral) and -len(names) <= int(benchmark) < len(names):
        return named, names[int(benchmark)]
    if (
        isinstance(benchmark, Backtest) or hasattr(benchmark, "_spec")
    ) and "Benchmark" not in named:
        return {"Benchmark": benchmark, **named}, "Benchmark"
    shown = repr(benchmark) if isinstance(benchmark, str | Integral) else type(benchmark).__name__
    raise ArgumentError(
        f"benchmark={shown} is not one of the models, which are {listing(names, 12)}."
        + suggestion(shown, names)
    )


def _offer(name: Hashable, model: Any) -> Offer:
    offer: Offer = {}
    for one in model if isinstance(model, list | tuple) and model else [model]:
        entry = one if isinstance(one, Backtest) else getattr(one, "_spec", None)
        if not isinstance(entry, Backtest | Specification):
            raise ArgumentError(
                f"{name} is a {type(one).__name__}, not a fit or a backtest. Pass tr.rq(formula, "
                "data), or Backtest.from_frame(...) for outside forecasts."
            )
        if one.horizon in offer:
            raise ArgumentError(
                f"{name} has two entries for horizon {one.horizon}. Name them apart."
            )
        offer[one.horizon] = entry
    return offer


def _horizons(offers: dict[Hashable, Offer], horizons: Any) -> list[int]:
    if horizons is not None:
        return whole_numbers(horizons, "horizons")
    (name, first), *others = offers.items()
    for other, offer in others:
        if offer.keys() != first.keys():
            raise DataError(
                f"The models have different targets: {name} forecasts at horizon {listing(first)} "
                f"and {other} at horizon {listing(offer)}. Pass horizons=, or change a target."
            )
    return sorted(first)


def _at_horizon(offers: dict[Hashable, Offer], horizon: int) -> dict[Hashable, Any]:
    entries = {}
    for name, offer in offers.items():
        spec = next((x for x in offer.values() if isinstance(x, Specification)), None)
        if horizon in offer:
            entries[name] = offer[horizon]
        elif spec is not None:
            with blaming(name):
                entries[name] = spec.at_horizon(horizon)
        else:
            raise ArgumentError(
                f"{name} is a backtest at horizon {listing(offer)}, and cannot be refitted for "
                f"horizon {horizon}. Pass its fit, or a list with a backtest for each horizon."
            )
    return entries


def _halfway(fits: list[Specification]) -> Any:
    """The latest of the fits' middle origins."""
    designs = [spec.design for spec in fits]
    middles = [d.calendar.index[d.usable[len(d.usable) // 2]] for d in designs]
    frequency = designs[0].calendar.frequency
    for d in designs:
        if d.calendar.frequency != frequency:
            raise DataError(
                f"The models' data are {frequency} and {d.calendar.frequency}. Put the models on "
                "one calendar."
            )
    return max(middles)


def _planned(
    entries: dict[Hashable, Any], start: Any, end: Any, window: int | None, rules: Rules
) -> dict[Hashable, Backtest | _Pending]:
    plans: dict[Hashable, Backtest | _Pending] = {}
    for name, entry in entries.items():
        if isinstance(entry, Backtest):
            with blaming(name):
                plans[name] = entry.between(start, end)
    if start is None and plans:
        given, _ = shared({str(name): plan._forecasts for name, plan in plans.items()})
        start = next(iter(given.values())).index[0]
    for name, entry in entries.items():
        if name not in plans:
            with blaming(name):
                first = _halfway([entry]) if start is None else start
                origins = plan_origins(entry, first, end, window)
                plans[name] = _Pending(entry, origins)
    aligned, _ = shared({str(name): plans[name]._forecasts for name in entries})
    chosen_scores(rules.scores, next(iter(aligned.values())).scored().tau)
    return {name: plans[name] for name in entries}
