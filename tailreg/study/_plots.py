"""A study's plots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailreg._support.checks import one_of, whole_number
from tailreg._support.types import Ints
from tailreg.backtest._views import refuse_other_options
from tailreg.comparison._views import each_horizon
from tailreg.errors import ArgumentError
from tailreg.report import plots
from tailreg.report.plots._rivals import rival_horizons, rival_spreads
from tailreg.report.plots._style import retitled
from tailreg.report.plots._time import TIME_OPTIONS
from tailreg.study._scoring import StudyScores, gain_scores
from tailreg.study._tables import leading_overall

# As many as have a colour each.
_MOST_DRAWN = 7
_GAIN = "Gain over the historical quantile (%)"


def plot_study(scorings: Sequence[StudyScores], kind: str, ax: Any, options: dict[str, Any]) -> Any:
    refuse_other_options(kind, options, _OPTIONS[one_of(kind, _OPTIONS, "kind")])
    title = options.pop("title", None)
    return retitled(_draw(scorings, kind, ax, options), title)


def _draw(scorings: Sequence[StudyScores], kind: str, ax: Any, options: dict[str, Any]) -> Any:
    record = scorings[0].record
    shown = leading_overall(scorings, whole_number(options.pop("top", _MOST_DRAWN), "top"))
    if kind == "gains":
        gains = [scoring.statistic("gain")[shown] for scoring in scorings]
        frame = pd.DataFrame(gains, record.horizons, _names(scorings[0], shown))
        title = _title(f"Mean gain in {scorings[0].score.label}", scorings[0], shown)
        return rival_horizons(frame, title=title, ylabel=_GAIN, ax=ax)

    def draw(horizon: int | None, ax: Any) -> Any:
        return _AT_ONE_HORIZON[kind](scorings[record.horizon_place(horizon)], shown, ax, **options)

    horizon = options.pop("horizon", None)
    if horizon is not None or ax is not None or len(scorings) == 1:
        return draw(horizon, ax)
    return each_horizon(draw, record.horizons)


def _names(scoring: StudyScores, shown: Ints) -> list[str]:
    return [scoring.record.names[m] for m in shown]


def _title(text: str, scoring: StudyScores, shown: Ints) -> str:
    count = len(scoring.record.models) - 1
    return text if len(shown) == count else f"{text} (the best {len(shown)} of {count} models)"


def _series(scoring: StudyScores, shown: Ints, ax: Any) -> Any:
    gains = scoring.gains[shown][:, scoring.series]
    title = f"Gains in {scoring.score.label} by series, at horizon {scoring.horizon}"
    return rival_spreads(
        pd.DataFrame(gains.T, columns=_names(scoring, shown)),
        title=_title(title, scoring, shown),
        xlabel=_GAIN,
        ax=ax,
    )


def _quantiles(scoring: StudyScores, shown: Ints, ax: Any) -> Any:
    tau = scoring.record.tau
    if len(tau) == 1:
        raise ArgumentError('This study has one quantile. Pass tau="all" to tr.compare_panel.')
    gains = [scoring.mean_gains(score)[shown] for score in gain_scores("qs", tau)]
    return plots.lines(
        pd.DataFrame(gains, tau, _names(scoring, shown)),
        reference=0,
        title=_title(f"Quantile scores at horizon {scoring.horizon}", scoring, shown),
        xlabel="Quantile",
        ylabel=_GAIN,
        ax=ax,
    )


def _cumulative(scoring: StudyScores, shown: Ints, ax: Any, **dates: Any) -> Any:
    record = scoring.record
    paths = {record.names[m]: scoring.cumulative_gains(m) for m in shown.tolist()}
    gains = pd.DataFrame(paths, record.calendar.index[record.origins]).dropna(how="all")
    title = f"Cumulative {scoring.score.label} at horizon {scoring.horizon}"
    return plots.lines(
        # The first few gains swing widely, and would flatten the rest.
        gains.iloc[min(len(gains) // 10, 12) :],
        reference=0,
        title=_title(title, scoring, shown),
        xlabel="Forecast origin",
        ylabel=_GAIN,
        ax=ax,
        **dates,
    )


_AT_ONE_HORIZON: dict[str, Any] = {
    "series": _series,
    "quantiles": _quantiles,
    "cumulative": _cumulative,
}
_OPTIONS = {
    "gains": ("top",),
    "series": ("top", "horizon"),
    "quantiles": ("top", "horizon"),
    "cumulative": ("top", "horizon", *TIME_OPTIONS),
}
