"""A comparison's table and plots."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, one_of, probabilities
from tailreg.backtest._alignment import shared
from tailreg.backtest._forecasts import describe_origins, target_lines
from tailreg.backtest._scores import chosen_scores, level_position, one_score
from tailreg.backtest._views import refuse_other_options, target_of
from tailreg.comparison._fluctuation import Fluctuation
from tailreg.comparison._scoring import ComparisonScores, HorizonScores
from tailreg.errors import ArgumentError
from tailreg.report import plots
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table
from tailreg.report.plots._rivals import rival_forecasts
from tailreg.report.plots._style import retitled
from tailreg.report.plots._time import TIME_OPTIONS, Dating
from tailreg.report.plots._units import small_multiples
from tailreg.stats._confidence_set import SAME_LOSS
from tailreg.stats._diebold_mariano import TESTS
from tailreg.stats._long_run import fewest_origins

_SHOWN = {
    "ratios": "the others are ratios to them, so below 1 is better",
    "tstats": "the others are t-statistics against them, and a negative one is better",
    "pvalues": "the others are p-values against them",
    "scores": "so are the others",
}
_CLAIMS = {"less": "beats", "greater": "is beaten by", "two-sided": "differs from"}
_IN_SET = "†"
_MOST_DESCRIBED = 12


def comparison_table(comparison: ComparisonScores, show: str) -> Table:
    one_of(show, _SHOWN, "show")
    by_horizon, names = comparison.by_horizon, [str(name) for name in comparison.names]
    benchmark = next(iter(by_horizon.values())).benchmark
    order = [benchmark, *(k for k in range(len(names)) if k != benchmark)]
    sections = [
        Section(
            [*_score_rows(scored, order, show), *_coverage_rows(scored, order)],
            f"Horizon {h}",
        )
        for h, scored in by_horizon.items()
    ]
    columns = [names[k] for k in order]
    notes = _notes(comparison, show)
    return Table("Forecast comparison", columns, sections, _header(comparison), notes)


def table_by_unit(comparison: ComparisonScores, show: str, by: str) -> Table:
    one_of(by, ["unit"], "by")
    field = "values" if one_of(show, _SHOWN, "show") == "scores" else show
    values, shown, pvalues = (comparison.for_each_unit(x) for x in ("values", field, "pvalues"))
    sections = []
    for h, scored in comparison.by_horizon.items():
        score, first = scored.scores[0], scored.benchmark
        order = [first, *(k for k in range(len(comparison.names)) if k != first)]
        rows = []
        for unit in values.index.unique(0):
            own, relative, p = (
                x.loc[(unit, h, score.name)].to_numpy() for x in (values, shown, pvalues)
            )
            best = score.as_loss(own).argmin()
            cells = [
                Cell(own[k] if k == first else relative[k], stars(p[k]), bold=bool(k == best))
                for k in order
            ]
            rows.append(Row(str(unit), cells))
        sections.append(Section(rows, f"Horizon {h}, {score.label}"))
    columns = [str(comparison.names[k]) for k in order]
    notes = [note for note in _notes(comparison, show) if not note.startswith(_IN_SET)]
    return Table("Forecast comparison by unit", columns, sections, _header(comparison), notes)


def _score_rows(scored: HorizonScores, order: list[int], show: str) -> list[Row]:
    shown, size = getattr(scored, "values" if show == "scores" else show), scored.criteria.mcs
    rows = []
    for i, score in enumerate(scored.scores):
        losses = score.as_loss(scored.values[i])
        best = (losses <= losses.min() + SAME_LOSS * abs(losses.min())) & (len(order) > 1)
        cells = []
        for k in order:
            value = scored.values[i, k] if k == scored.benchmark else shown[i, k]
            in_set = size is not None and scored.mcs_pvalues[i, k] >= size
            marks = stars(scored.pvalues[i, k])
            cells.append(Cell(value, marks, bold=bool(best[k]), suffix=_IN_SET if in_set else ""))
        rows.append(Row(score.label, cells))
    return rows


def _coverage_rows(scored: HorizonScores, order: list[int]) -> list[Row]:
    """The outermost quantiles, where bands that are too narrow show."""
    tau = scored.sample.tau
    return [
        Row(
            f"Below the {100 * tau[j]:g}% quantile",
            [Cell(100 * scored.coverage[j, k], digits=1, suffix="%") for k in order],
        )
        for j in sorted({0, len(tau) - 1})
    ]


def _header(comparison: ComparisonScores) -> list[tuple[str, str]]:
    abouts = {
        h: {name: model.about for name, model in models.items()}
        for h, models in comparison.forecasts.items()
    }
    header, several = [], len(abouts) > 1
    for h, scored in comparison.by_horizon.items():
        lines = target_lines(comparison.forecasts[h].values())
        target = lines[0][1] if lines else scored.models[0].about.label
        sample = describe_origins(scored.models[0])
        if several:
            header.append((f"Horizon {h}", f"{target}; {sample}"))
        else:
            header += [("Target", target), ("Sample", sample)]
    models = next(iter(abouts.values()))
    schemes = {about.scheme for about in models.values()} - {None}
    if len(schemes) == 1:
        header.append(("Window", str(*schemes)))
    if len(models) <= _MOST_DESCRIBED:
        header += [(str(name), x.describe(len(schemes) > 1)) for name, x in models.items()]
    return header


def _notes(comparison: ComparisonScores, show: str) -> list[str]:
    criteria, by_horizon = comparison.criteria, comparison.by_horizon
    notes = [f"The column {criteria.benchmark} holds mean scores; {_SHOWN[show]}."]
    higher = [s for scored in by_horizon.values() for s in scored.scores if s.higher_is_better]
    if higher:
        kinds = dict.fromkeys("log score" if "log" in s.name else "pseudo-R²" for s in higher)
        differences = ", and the others show differences" if show == "ratios" else ""
        notes.append(f"For the {' and the '.join(kinds)}, higher is better{differences}.")
    notes.append(
        f"Stars: the model {_CLAIMS[criteria.alternative]} {criteria.benchmark} in a "
        f"Diebold-Mariano test with {TESTS[criteria.test]}; {STARS_NOTE}"
    )
    if criteria.mcs is not None:
        how = criteria.resampling.describe()
        notes.append(f"{_IN_SET} In the {100 * (1 - criteria.mcs):g}% model confidence set{how}.")
    notes.append("QS is the quantile score. Below: the share of outcomes at or below a quantile.")
    if kinds := dict.fromkeys(
        s.density for x in by_horizon.values() for s in x.scores if s.density
    ):
        notes.append(
            "FZ is the Fissler-Ziegel score of the quantile and its expected shortfall. A model "
            f"without a shortfall of its own takes that of its {listing(map(repr, kinds))} density."
        )
    remarks: dict[str, list[int]] = {}
    for h, scored in by_horizon.items():
        for remark in _remarks(scored):
            remarks.setdefault(remark, []).append(h)
    for remark, horizons in remarks.items():
        where = "" if len(horizons) == len(by_horizon) else f"Horizon {listing(horizons)}. "
        notes.append(where + remark)
    return [*notes, *comparison.notes]


def _remarks(scored: HorizonScores) -> list[str]:
    sample = scored.sample
    remarks = list(dict.fromkeys(x for model in scored.models for x in model.about.remarks))
    if scored.left_out:
        remarks.append(f"Left out, as not all models have them: {'; '.join(scored.left_out)}.")
    if len(sample.rows) < fewest_origins(sample.thinned().horizon):
        remarks.append("The origins are too few for a test.")
    for score in scored.scores:
        lacking = np.isnan(scored.terms(score)[:, 0])
        if lacking.any():
            lost = describe_origins(scored.models[0].take(lacking))
            remarks.append(f"{score.label} leaves out {lost}, where a model has none.")
    return remarks


def plot_comparison(
    comparison: ComparisonScores, kind: str, ax: Any, options: dict[str, Any]
) -> Any:
    draw, allowed = _PLOTS[one_of(kind, _PLOTS, "kind")]
    refuse_other_options(kind, options, ("horizon", *allowed))
    horizon, horizons = options.pop("horizon", None), list(comparison.by_horizon)
    title = options.pop("title", None)
    if horizon is not None or ax is not None or len(horizons) == 1:
        return retitled(draw(comparison, comparison.horizon(horizon), ax, **options), title)
    return retitled(each_horizon(partial(draw, comparison, **options), horizons), title)


def each_horizon(draw: Callable[[int, Any], Any], horizons: list[int]) -> Any:
    """A Figure with an Axes for each horizon, on which `draw(horizon, ax)` draws."""
    import matplotlib.pyplot as plt

    columns = 1 if len(horizons) < 4 else 2
    rows = -(-len(horizons) // columns)
    figure = plt.figure(figsize=(7 * columns, 3.4 * rows), layout="constrained")
    try:
        for place, h in enumerate(horizons, 1):
            draw(h, figure.add_subplot(rows, columns, place))
    except Exception:
        plt.close(figure)
        raise
    return figure


def _rivals(comparison: ComparisonScores, frame: pd.DataFrame) -> pd.DataFrame:
    others = [name != comparison.criteria.benchmark for name in frame.columns]
    return frame.loc[:, others] if any(others) else frame


def _ratios(comparison: ComparisonScores, h: int, ax: Any) -> Any:
    scored = comparison.by_horizon[h]
    tau = scored.sample.tau
    ratios = [scored.cumulative(score)[-1] for score in chosen_scores("qs", tau)]
    return plots.lines(
        _rivals(comparison, pd.DataFrame(ratios, tau, comparison.names)),
        reference=1,
        title=f"Quantile scores at horizon {h}",
        xlabel="Quantile",
        ylabel=f"Ratio to {comparison.criteria.benchmark}",
        ax=ax,
    )


def _coverage(comparison: ComparisonScores, h: int, ax: Any) -> Any:
    scored = comparison.by_horizon[h]
    shares, benchmark = (
        pd.DataFrame(scored.coverage, scored.sample.tau, comparison.names),
        scored.benchmark,
    )
    # The benchmark comes last, so that the others keep the colours they have in other plots.
    shares = shares.iloc[:, np.argsort(np.arange(shares.shape[1]) == benchmark, kind="stable")]
    return plots.lines(
        100 * shares.sub(shares.index.to_numpy(), axis=0),
        reference=0,
        title=f"Coverage at horizon {h}",
        xlabel="Quantile",
        ylabel="Share below, less the level (points)",
        ax=ax,
    )


def _cumulative(
    comparison: ComparisonScores, h: int, ax: Any, score: Any = None, **shown: Any
) -> Any:
    chosen = one_score(score, comparison.by_horizon[h].sample.tau)
    ratios = _rivals(comparison, comparison.cumulative(score, h))
    relation = "Difference from" if chosen.higher_is_better else "Ratio to"
    return plots.lines(
        # The first few ratios swing widely, and would flatten the rest.
        ratios.iloc[min(len(ratios) // 10, 8) :].replace(np.inf, np.nan),
        reference=0 if chosen.higher_is_better else 1,
        title=f"Cumulative {chosen.label} at horizon {h}",
        xlabel="Forecast origin",
        ylabel=f"{relation} {comparison.criteria.benchmark}",
        ax=ax,
        **shown,
    )


def _fluctuation(
    comparison: ComparisonScores,
    h: int,
    ax: Any,
    score: Any = None,
    window: float = 0.3,
    level: float = 0.05,
    **shown: Any,
) -> Any:
    return Fluctuation(comparison, score, h, window, level).plot(ax=ax, **shown)


def _forecasts(
    comparison: ComparisonScores,
    h: int,
    ax: Any,
    tau: Any = None,
    models: Any = None,
    unit: Any = None,
    dated: str = "outcome",
    **shown: Any,
) -> Any:
    own = comparison.forecasts[h]
    if models is None:
        # The benchmark comes last, so that the others keep the colours they have in other plots.
        names = sorted(own, key=lambda name: name == comparison.criteria.benchmark)
    else:
        names = list(models) if isinstance(models, list | pd.Index) else [models]
    if not names:
        raise ArgumentError("models is empty. Name at least one, or leave it out.")
    chosen, _ = shared({str(name): comparison.model(name, h) for name in names})
    if unit is not None:
        chosen = {name: f.of_units(unit) for name, f in chosen.items()}
    first = next(iter(chosen.values()))
    levels = first.tau[:1] if tau is None else np.unique(probabilities(tau))
    places = [level_position(first.tau, level, "The plot") for level in levels]
    dating = Dating(first.calendar, first.horizon, dated)
    target = target_of(next((f for f in own.values() if f.about.target), first))

    def draw(unit: Any, **options: Any) -> Any:
        each = {name: f if unit is None else f.of_unit(unit) for name, f in chosen.items()}
        return rival_forecasts(
            {name: dating(f.by_tau(f.quantiles).iloc[:, places]) for name, f in each.items()},
            dating(next(iter(each.values())).outcomes()),
            xlabel=dating.label,
            ylabel=target,
            **options,
        )

    title = (
        f"Forecasts of the {' and '.join(f'{100 * x:g}%' for x in levels)} "
        f"{'quantile' if len(levels) == 1 else 'quantiles'} at horizon {h}"
    )
    if not first.units:
        return draw(None, title=title, ax=ax, **shown)
    if ax is not None:
        raise ArgumentError("This draws a figure of units. Pick one with unit=, or one horizon=.")
    return small_multiples(first.units, draw, title, shown)


_PLOTS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "ratios": (_ratios, ()),
    "coverage": (_coverage, ()),
    "forecasts": (_forecasts, ("tau", "models", "unit", "dated", *TIME_OPTIONS)),
    "cumulative": (_cumulative, ("score", *TIME_OPTIONS)),
    "fluctuation": (_fluctuation, ("score", "window", "level", *TIME_OPTIONS)),
}
