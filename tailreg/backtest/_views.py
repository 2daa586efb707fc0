"""A backtest's table and plots."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of, significance, suggestion
from tailreg.backtest._densities import at_outcomes, forecast_density
from tailreg.backtest._forecasts import Forecasts, describe_origins
from tailreg.backtest._hit_options import HitOptions
from tailreg.backtest._scores import chosen_scores, level_position
from tailreg.backtest._selection import Selection
from tailreg.backtest._shortfall import SHORTFALL_NOTE, shortfall_statistics, shortfalls
from tailreg.backtest._tests import HitTests
from tailreg.backtest._units import asks_by_unit, units_table
from tailreg.errors import ArgumentError
from tailreg.report import plots
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._labels import name_with_unit, target_label
from tailreg.report._table import Table
from tailreg.report.plots._style import retitled
from tailreg.report.plots._time import TIME_OPTIONS, Dating, between
from tailreg.report.plots._units import heat_map, small_multiples
from tailreg.stats._uniformity import kolmogorov_smirnov

_COLUMNS = ["Score", "Below", "DQU p", "DQC p", "Latest"]


def forecast_table(forecasts: Forecasts, scores: Any, by: str | None = None) -> Table:
    """A row for each quantile, so that any number of them fits the page."""
    about = forecasts.about
    latest, waiting = forecasts.take([-1]), int((~forecasts.known).sum())
    header = [
        ("Model", about.model),
        ("Formula", about.formula),
        ("Options", ", ".join(about.options)),
        ("Target", about.target or f"{about.label}, known at t+{forecasts.horizon}"),
        ("Window", about.scheme),
    ]
    if asks_by_unit(forecasts, by) or forecasts.units:
        return units_table(forecasts, scores, by is not None, _filled(header))
    labels = [f"τ = {level:g}" for level in forecasts.tau]
    notes = [*about.notes, *about.remarks, f"Latest is the forecast from {latest.span}."]
    if crossed := int((np.diff(forecasts.quantiles) < 0).any(axis=1).sum()):
        notes.append(f"The quantiles cross at {crossed} of the origins, and are scored unsorted.")
    if waiting:
        notes.append(
            f"No outcome is known for {describe_origins(forecasts.take(~forecasts.known))}."
        )
    if not forecasts.known.any():
        rows = [Row(label, [Cell(q)]) for label, q in zip(labels, latest.quantiles[0], strict=True)]
        return Table("Backtest", ["Latest"], [Section(rows)], _filled(header), notes)
    scored = forecasts.scored()
    hits, by_level = HitTests(scored, HitOptions()), chosen_scores("qs", scored.tau)
    rows = [
        Row(
            label,
            [
                Cell(by_level[j].of(scored)),
                Cell(100 * hits.coverage[j], digits=1, suffix="%"),
                *(Cell(round(t.pvalue[j], 3), stars(t.pvalue[j])) for t in hits.tests.values()),
                Cell(latest.quantiles[0, j]),
            ],
        )
        for j, label in enumerate(labels)
    ]
    overall = [
        Row(score.label, [Cell(score.of(scored)), *[Cell(None)] * (len(_COLUMNS) - 1)])
        for score in chosen_scores(scores, scored.tau)
        if not score.name.startswith(("qs-", "fz-") if scored.has_shortfall else "qs-")
    ]
    header.append(("Scored", describe_origins(scored)))
    legend = "Score is the mean quantile score, and Below the share of outcomes at or below."
    notes = [legend, *hits.notes(), f"Stars mark a failure: {STARS_NOTE}", *notes]
    if scored.has_shortfall:
        rows += _shortfall_rows(scored, latest)
        legend = "A shortfall's row has its joint score with the quantile (FZ), then ESU and ESC."
        notes.insert(1 + len(hits.notes()), f"{legend} {SHORTFALL_NOTE}")
    sections = [Section(part) for part in (rows, overall) if part]
    return Table("Backtest", _COLUMNS, sections, _filled(header), notes)


def _shortfall_rows(scored: Forecasts, latest: Forecasts) -> list[Row]:
    pvalues = shortfall_statistics(scored)[["ESU p", "ESC p"]].to_numpy()
    return [
        Row(
            f"Shortfall {scored.tau[j]:g}",
            [
                Cell(score.of(scored)),
                Cell(None),
                *(Cell(round(p, 3), stars(p)) for p in pvalues[j]),
                Cell(shortfalls(latest)[0, j]),
            ],
        )
        for j, score in enumerate(chosen_scores("fz", scored.tau))
    ]


def _filled(header: list[tuple[str, Any]]) -> list[tuple[str, str]]:
    return [(key, text) for key, text in header if text]


def plot_forecasts(forecasts: Forecasts, kind: str, ax: Any, options: dict[str, Any]) -> Any:
    draw, allowed = _PLOTS[one_of(kind, _PLOTS, "kind")]
    refuse_other_options(kind, options, ("unit", *allowed))
    unit, title = options.pop("unit", None), options.pop("title", None)
    forecasts = forecasts if unit is None else forecasts.of_units(unit)
    is_common = forecasts.is_pooled and kind in ("coef", "selection")
    if forecasts.units and kind != "heatmap" and not is_common:

        def draw_unit(unit: Any, ax: Any, title: str) -> Any:
            draw(forecasts.of_unit(unit), ax, **options)
            own = ax.get_title().split()[0] if kind == "hits" else None
            retitled(ax, title if own is None else f"{title}: {own}")

        title = f"Backtest by unit: {kind}" if title is None else title
        return small_multiples(forecasts.units, draw_unit, title, {"ax": ax})
    return retitled(draw(forecasts, ax, **options), title)


def refuse_other_options(kind: str, options: dict[str, Any], allowed: tuple[str, ...]) -> None:
    allowed = ("ax", "title", *allowed)
    for name in options.keys() - set(allowed):
        raise ArgumentError(
            f"plot({kind!r}) has no option {name!r}.{suggestion(name, allowed)} Its options are "
            f"{', '.join(allowed)}."
        )


def target_of(forecasts: Forecasts) -> str:
    about = forecasts.about
    return target_label(about.target or about.label, forecasts.calendar.index)


def _fan(forecasts: Forecasts, ax: Any, dated: str = "outcome", **shown: Any) -> Any:
    dating = Dating(forecasts.calendar, forecasts.horizon, dated)
    return plots.fan(
        dating(forecasts.by_tau(forecasts.quantiles)),
        dating(forecasts.outcomes()),
        title="Out-of-sample forecasts",
        xlabel=dating.label,
        ylabel=target_of(forecasts),
        ax=ax,
        **shown,
    )


def _heat_map(
    forecasts: Forecasts, ax: Any, tau: Any = None, dated: str = "outcome", **shown: Any
) -> Any:
    asks_by_unit(forecasts, "unit")
    place = 0 if tau is None else level_position(forecasts.tau, tau, "The plot")
    dating = Dating(forecasts.calendar, forecasts.horizon, dated)
    return heat_map(
        dating(forecasts.by_tau(forecasts.quantiles).iloc[:, place].unstack(0)),
        label=target_of(forecasts),
        title=f"Out-of-sample {100 * forecasts.tau[place]:g}% quantile",
        xlabel=dating.label,
        upper=forecasts.tau[place] > 0.5,
        ax=ax,
        **shown,
    )


def _hits(
    forecasts: Forecasts, ax: Any, tau: Any = None, dated: str = "outcome", **shown: Any
) -> Any:
    place = 0 if tau is None else level_position(forecasts.tau, tau, "The plot")
    level, scored = forecasts.tau[place], forecasts.scored()
    dating = Dating(forecasts.calendar, forecasts.horizon, dated)
    is_below = pd.Series(scored.actual <= scored.quantiles[:, place], scored.index)
    is_below = between(dating(is_below), shown.get("start"), shown.get("end"))
    side, beyond = ("above", ~is_below) if level > 0.5 else ("below", is_below)
    name = f"{100 * level:g}% quantile"
    return plots.hits(
        dating(forecasts.by_tau(forecasts.quantiles).iloc[:, place]),
        dating(forecasts.outcomes()),
        upper=level > 0.5,
        label=name,
        title=f"{beyond.mean():.1%} of {len(beyond)} outcomes are {side} the {name}",
        xlabel=dating.label,
        ylabel=target_of(forecasts),
        ax=ax,
        **shown,
    )


def _pit(forecasts: Forecasts, ax: Any, density: str = "interp", level: float = 0.95) -> Any:
    scored = forecasts.scored().thinned()
    pits = pd.Series(at_outcomes(scored, density, "cdf"))
    level = 1 - significance(level, "level")
    band = kolmogorov_smirnov(scored.spread(pits.to_numpy()), scored.horizon, level).band
    return plots.pit(
        pits.dropna(),
        band=None if np.isnan(band) else band,
        band_label=f"{100 * level:g}% band",
        ax=ax,
    )


def _coef(forecasts: Forecasts, ax: Any, term: Any = None, **shown: Any) -> Any:
    first = next(iter(forecasts.slopes or forecasts.terms), None)
    return _paths(forecasts.params_frame(), first if term is None else term, "term", ax, **shown)


def _tuning(forecasts: Forecasts, ax: Any, name: Any = None, **shown: Any) -> Any:
    tuning = forecasts.tuning_frame()
    return _paths(tuning, next(iter(tuning), None) if name is None else name, "name", ax, **shown)


def _paths(frame: pd.DataFrame, column: Any, argument: str, ax: Any, **shown: Any) -> Any:
    """One column of a frame by (origin, tau), as a line for each quantile."""
    if frame.columns.empty:
        what = "params" if argument == "term" else "tuning"
        raise ArgumentError(f"This backtest's `{what}` is empty, so there is nothing to plot.")
    if not isinstance(column, str) or column not in frame.columns:
        raise ArgumentError(
            f"{argument}={column!r} is not known.{suggestion(column, frame.columns)}"
        )
    paths = frame[column].unstack("tau").rename(columns="τ = {:g}".format)
    if paths.shape[1] > 1 and paths.nunique(axis=1, dropna=False).max() == 1:
        paths = paths.iloc[:, 0].rename("All quantiles")
    return plots.lines(
        paths, title=name_with_unit(column), xlabel="Forecast origin", ax=ax, **shown
    )


def _selection(forecasts: Forecasts, ax: Any, **options: Any) -> Any:
    return Selection(forecasts).plot(ax=ax, **options)


def _density(
    forecasts: Forecasts, ax: Any, density: str = "skewt", at: Any = "all", **shown: Any
) -> Any:
    return forecast_density(forecasts, density, at).plot(
        actual=forecasts.outcomes(), ax=ax, **shown
    )


_PLOTS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "fan": (_fan, ("dated", *TIME_OPTIONS)),
    "heatmap": (_heat_map, ("tau", "dated", *TIME_OPTIONS)),
    "hits": (_hits, ("tau", "dated", *TIME_OPTIONS)),
    "pit": (_pit, ("density", "level")),
    "coef": (_coef, ("term", *TIME_OPTIONS)),
    "tuning": (_tuning, ("name", *TIME_OPTIONS)),
    "selection": (_selection, ("tau", "top", *TIME_OPTIONS)),
    "density": (_density, ("density", "at", "p", "tail", "start", "end")),
}
