"""For how many series of a panel is a candidate predictor significant?"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.caller import user_scope
from tailreg._support.checks import (
    by_name,
    listing,
    one_of,
    probability,
    whole_number,
    whole_numbers,
)
from tailreg._support.facade import Facade, wrap
from tailreg._support.notices import once_each, prefix_errors
from tailreg._support.parallel import checked_jobs
from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.data._frames import as_frame
from tailreg.errors import ArgumentError, EstimationError, FormulaError
from tailreg.estimation._estimator import Sample
from tailreg.formula._design import Recipe
from tailreg.formula._syntax import quote_name
from tailreg.models.rq._errors import KINDS, default_kind
from tailreg.models.rq._estimator import QuantileRegression
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table, Tabular
from tailreg.solvers.simplex._quantile import solve_windows
from tailreg.stats import _serial
from tailreg.stats._bootstrap import circular_blocks
from tailreg.study._execution import Failure, execute, failure_frame
from tailreg.study._model import SERIES, OpenModel, autoregression
from tailreg.study._study import TASK_SIZE, Study
from tailreg.study._targets import Targets

_CANDIDATE = "the candidate"
_DRAWS = 1000
_BEYOND_OVERLAP = 4
_FEWEST_BLOCKS = 4


def screen(
    targets: Any,
    candidates: Any,
    tau: float = 0.05,
    horizons: Any = 1,
    *,
    level: float = 0.05,
    se: str | None = None,
    block: int | None = None,
    context: Mapping[str, Any] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Screening:
    """The share of series for which each candidate is significant in a quantile regression.

    Each series is fitted as ``y_h ~ y + candidate``, on all the dates that the two have.

    Parameters
    ----------
    targets : DataFrame
        A column for each series.
    candidates : DataFrame, Series or dict
        A column for each candidate, joined by date. A dict's values are Series, or terms of one
        column such as ``"pc(X)"``, whose names are looked up in `context` and then in your scope.
    tau : float
    horizons : int or list of int
    level : float
        The size of the two-sided test.
    se : str, optional
        As in `tr.rq`, for a t test. Or ``"percentile"``: a candidate is significant if the
        percentile interval from 1,000 circular block resamples leaves out zero.
    block : int, optional
        The length of those blocks. By default h + 4, as in Brownlees, Pavanello and Souza (2026).
    context, seed
        As in `tr.rq`.
    n_jobs, progress
        As in `tr.compare_panel`.

    Returns
    -------
    Screening

    Examples
    --------
    >>> candidates = {"Spread": df["spread"], "Factor": "pc(X)"}
    >>> tr.screen(df[["gdp", "infl", "unemp"]], candidates, 0.1, [1, 2]).shares.round()
    horizon        1     2
    candidate
    Factor     100.0  67.0
    Spread      33.0  33.0
    """
    tau, level = probability(tau, "tau"), probability(level, "level")
    steps, seed = whole_numbers(horizons, "horizons"), whole_number(seed, "seed", 0)
    by_percentile = se is not None and one_of(se, [*KINDS, "percentile"], "se") == "percentile"
    if block is not None and not by_percentile:
        raise ArgumentError('block= is for se="percentile". Pass that too, or leave block out.')
    blocks = [h + _BEYOND_OVERLAP if block is None else whole_number(block, "block") for h in steps]
    estimator = QuantileRegression(None if by_percentile else se)
    n_jobs, scope = checked_jobs(n_jobs), user_scope()
    with once_each():
        panel, models = Targets.of(targets), []
        for name, candidate in _named(candidates).items():
            with prefix_errors(name):
                recipe = _recipe(candidate, panel, context, scope)
            models.append(OpenModel(name, recipe, estimator, (tau,), seed))
        study = _Significance(panel, models, steps, blocks if by_percentile else None)
        cells = execute(study, n_jobs, progress)
    if by_percentile:
        kinds = [
            f"percentile intervals, {_DRAWS} resamples in circular blocks of {b}" for b in blocks
        ]
    else:
        kinds = [KINDS[se or default_kind(h, len(panel.calendar), 3)] for h in steps]
    names, values = [model.name for model in models], np.array(cells.values)
    found = _Found(
        names, steps, panel.names, tau, min(level, 1 - level), kinds, cells.failures, values
    )
    return wrap(Screening, found)


@dataclass(frozen=True)
class _Found:
    candidates: list[str]
    horizons: list[int]
    series: list[str]
    tau: float
    level: float
    # The kind of standard error at each horizon, in words.
    kinds: list[str]
    failures: Sequence[Failure]
    # Candidates by horizons by series by (coefficient, p-value).
    values: Floats


class Screening(Facade[_Found], Tabular):
    """What `tr.screen` found. It prints as a table of shares, the best candidate first.

    Examples
    --------
    >>> found = tr.screen(df[["gdp", "infl"]], df[["spread", "unemp"]], tau=0.1)
    >>> found.params.round(2)
    candidate       spread  unemp
    horizon series
    1       gdp      -3.06   0.06
            infl     -0.79  -0.18
    """

    _source = "A Screening comes from tr.screen(targets, candidates)."

    @property
    def shares(self) -> pd.DataFrame:
        """The percentage of the tested series: candidates by horizons, the highest mean first.

        Examples
        --------
        >>> tr.screen(df[["gdp", "infl", "unemp"]], df["spread"], 0.1, [1, 2]).shares.round()
        horizon       1     2
        candidate
        spread     33.0  33.0
        """
        found, pvalues = self._state, self._state.values[..., 1].transpose(2, 0, 1)
        shares = _serial.mean(np.where(np.isnan(pvalues), np.nan, 100 * (pvalues < found.level)))
        frame = pd.DataFrame(
            shares,
            pd.Index(found.candidates, name="candidate"),
            pd.Index(found.horizons, name="horizon"),
        )
        return frame.iloc[np.argsort(-_serial.mean(shares.T), kind="stable")]

    @property
    def params(self) -> pd.DataFrame:
        """The candidates' coefficients, with a row for each (horizon, series).

        Examples
        --------
        >>> tr.screen(df[["gdp", "infl"]], df["spread"], horizons=1).params.round(2)
        candidate       spread
        horizon series
        1       gdp      -2.75
                infl     -0.56
        """
        return self._by_series(0)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Their p-values; NaN where a candidate repeats the series itself, or the fit failed.

        Examples
        --------
        >>> tr.screen(df[["gdp", "infl"]], df["spread"], horizons=1).pvalues.round(2)
        candidate       spread
        horizon series
        1       gdp       0.23
                infl      0.79
        """
        return self._by_series(1)

    @property
    def failures(self) -> pd.DataFrame:
        """The `candidate`, `horizon`, `series` and `reason` of each fit that failed.

        Examples
        --------
        >>> tr.screen(df[["gdp", "infl"]], df["spread"]).failures["reason"].size
        0
        """
        return failure_frame(self._state.failures).rename(columns={"model": "candidate"})

    def summary(self) -> Table:
        """The shares as a table.

        Returns
        -------
        Table
            Candidates by horizons.

        Examples
        --------
        >>> tr.screen(df[["gdp", "infl", "unemp"]], df["spread"], 0.1).summary().to_frame().round()
                 h=1
        spread  33.0
        """
        found = self._state
        rows = [Row(str(name), [Cell(x) for x in row]) for name, row in self.shares.iterrows()]
        errors: dict[str, list[int]] = {}
        for horizon, kind in zip(found.horizons, found.kinds, strict=True):
            errors.setdefault(kind, []).append(horizon)
        header = [
            ("Panel", f"{len(found.series)} series, at the {100 * found.tau:g}% quantile"),
            ("Model", "quantile regression on the series at t and one candidate"),
            *((f"Errors, h={listing(horizons)}", kind) for kind, horizons in errors.items()),
        ]
        notes = [f"The percentage of series with a p-value below {found.level:g}, two-sided."]
        untested = np.isnan(self._state.values[..., 1]).any(axis=1)
        pairs = [f"{found.candidates[c]} for {found.series[s]}" for c, s in np.argwhere(untested)]
        if pairs:
            notes.append(f"Not tested, and so not counted: {listing(pairs)}.")
        columns = [f"h={horizon}" for horizon in found.horizons]
        return Table("Factor screening", columns, [Section(rows)], header, notes, digits=1)

    def _by_series(self, place: int) -> pd.DataFrame:
        found = self._state
        index = pd.MultiIndex.from_product(
            [found.horizons, found.series], names=["horizon", "series"]
        )
        values = self._state.values[..., place].reshape(len(found.candidates), -1).T
        return pd.DataFrame(values, index, pd.Index(found.candidates, name="candidate"), copy=True)


class _Significance(Study):
    """A cell gives the candidate's coefficient and p-value."""

    def __init__(
        self,
        targets: Targets,
        models: Sequence[OpenModel],
        horizons: list[int],
        blocks: list[int] | None,
    ) -> None:
        """`blocks` has a length for each horizon, if the test is by percentile intervals."""
        super().__init__(targets, models, horizons)
        self.width, self._blocks = 2, blocks

    def check_cell(self, model: int, horizon: int, series: int) -> None:
        spec = self.specification(model, horizon, series, anonymous=True)
        _require_one_column(next(spec.samples(spec.design.whole_sample(), {}))[0])
        self.task_sizes[model] = TASK_SIZE

    def cell(self, model: int, horizon: int, series: int) -> Floats:
        from scipy.special import stdtr

        spec = self.specification(model, horizon, series, anonymous=True)
        (piece,) = spec.solve(spec.design.whole_sample(), is_final=True).pieces
        slope = piece.estimate.coef[-1, 0]
        if self._blocks is not None:
            is_tested = not np.isnan(slope)
            block = self._blocks[horizon]
            return np.array(
                [slope, _percentile_pvalue(piece.sample, block) if is_tested else slope]
            )
        errors = spec.estimator.errors(piece.sample, piece.estimate, None)
        std = errors.std[-1, 0]
        return np.array([slope, 2 * stdtr(errors.df, -abs(slope) / std) if std > 0 else np.nan])


def _percentile_pvalue(sample: Sample, block: int) -> float:
    """Twice the share of the last column's resampled slopes on the rarer side of zero."""
    y, X, rows = sample.y, sample.X, len(sample.y)
    if _FEWEST_BLOCKS * block > rows:
        raise EstimationError(
            f"{rows} rows hold fewer than {_FEWEST_BLOCKS} blocks of {block}. Lower block=."
        )
    found = []
    for drawn in np.array_split(circular_blocks(rows, block, _DRAWS, stream(sample.seed)), 20):
        ends, stacked = rows * np.arange(len(drawn) + 1), drawn.ravel()
        found.append(solve_windows(y[stacked], X[stacked], ends[:-1], ends[1:], sample.tau))
    # A resample in which the candidate is constant counts as a slope of zero.
    slopes = np.nan_to_num(np.concatenate(found)[:, -1, 0]) * X[:, -1].std()
    zero = 1e-10 * y.std()
    return min(2 * min((slopes <= zero).mean(), (slopes >= -zero).mean()), 1.0)


def _require_one_column(sample: Sample) -> None:
    others = [column for column in sample.info[1:] if column.identity != (SERIES, 0)]
    if len(others) != 1 or len(sample.info) != 3:
        raise FormulaError(
            f"A candidate must be one column, and this gives {len(others)}. Screen them one by "
            "one, or compare whole models with tr.compare_panel."
        )
    if others[0].fitted_to_target or others[0].block is not None:
        raise FormulaError(
            "A term that is fitted to the target, or shrunk, has no valid p-value. Judge it out "
            "of sample with tr.compare_panel."
        )


def _named(candidates: Any) -> dict[str, Any]:
    if isinstance(candidates, Mapping):
        return {str(name): x for name, x in by_name(candidates, "candidates").items()}
    if isinstance(candidates, list | tuple):
        raise ArgumentError(
            "candidates must be a DataFrame, such as df[['nfci', 'ebp']], or a dict of Series and "
            "terms, such as {'NFCI': df['nfci'], 'PC': 'pc(X)'}."
        )
    frame = as_frame(candidates, "candidates")
    return _named({name: frame[name] for name in frame.columns})


def _recipe(candidate: Any, panel: Targets, context: Any, scope: Mapping[str, Any]) -> Recipe:
    if isinstance(candidate, str):
        return Recipe(autoregression(candidate), panel.no_data).resolved(context, scope)
    if not isinstance(candidate, pd.Series):
        raise ArgumentError(
            f"A candidate must be a Series or a term as text, not {type(candidate).__name__}."
        )
    dataset = panel.no_data.with_outside({_CANDIDATE: candidate})
    return Recipe(autoregression(quote_name(_CANDIDATE)), dataset)
