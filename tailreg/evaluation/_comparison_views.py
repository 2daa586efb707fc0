"""A comparison's table and plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, one_of
from tailreg.evaluation._backtest_views import refuse_other_options
from tailreg.evaluation._confidence_set import SAME_LOSS
from tailreg.evaluation._contest import Contest
from tailreg.evaluation._equal_accuracy import TESTS, fewest_origins
from tailreg.evaluation._forecasts import describe_origins
from tailreg.evaluation._score_names import chosen_scores, one_score
from tailreg.report._table import STARS_NOTE, Cell, Row, Section, Table, stars

if TYPE_CHECKING:
    from tailreg.evaluation._comparison import Comparison

_SHOWN = {
    "ratios": "the others are ratios to them, so below 1 is better",
    "tstats": "the others are t-statistics against them, and a negative one is better",
    "pvalues": "the others are p-values against them",
    "scores": "so are the others",
}
_CLAIMS = {"less": "beats", "greater": "is beaten by", "two-sided": "differs from"}
_IN_SET = "†"
_MOST_DESCRIBED = 12


def table(comparison: Comparison, show: str) -> Table:
    one_of(show, _SHOWN, "show")
    contests, names = comparison._contests, [str(name) for name in comparison._names]
    benchmark = next(iter(contests.values())).benchmark
    order = [benchmark, *(k for k in range(len(names)) if k != benchmark)]
    sections = [
        Section(
            [*_score_rows(contest, order, show), *_coverage_rows(contest, order)],
            f"Horizon {h}",
        )
        for h, contest in contests.items()
    ]
    columns = [names[k] for k in order]
    notes = _notes(comparison, show)
    return Table("Forecast comparison", columns, sections, _header(comparison), notes)


def _score_rows(contest: Contest, order: list[int], show: str) -> list[Row]:
    shown, size = getattr(contest, "values" if show == "scores" else show), contest.rules.mcs
    rows = []
    for i, score in enumerate(contest.scores):
        losses = score.as_loss(contest.values[i])
        best = (losses <= losses.min() + SAME_LOSS * abs(losses.min())) & (len(order) > 1)
        cells = []
        for k in order:
            value = contest.values[i, k] if k == contest.benchmark else shown[i, k]
            in_set = size is not None and contest.mcs_pvalues[i, k] >= size
            marks = stars(contest.pvalues[i, k])
            cells.append(Cell(value, marks, bold=bool(best[k]), suffix=_IN_SET * bool(in_set)))
        rows.append(Row(score.label, cells))
    return rows


def _coverage_rows(contest: Contest, order: list[int]) -> list[Row]:
    """The outermost quantiles, where bands that are too narrow show."""
    tau = contest.sample.tau
    return [
        Row(
            f"Below the {100 * tau[j]:g}% quantile",
            [Cell(100 * contest.coverage[j, k], digits=1, suffix="%") for k in order],
        )
        for j in sorted({0, len(tau) - 1})
    ]


def _header(comparison: Comparison) -> list[tuple[str, str]]:
    abouts = {
        h: {name: model._record.about for name, model in models.items()}
        for h, models in comparison._backtests.items()
    }
    header, several = [], len(abouts) > 1
    for h, contest in comparison._contests.items():
        every = list(abouts[h].values())
        target = next((about.target for about in every if about.target), every[0].label)
        sample = describe_origins(contest.sample)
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


def _notes(comparison: Comparison, show: str) -> list[str]:
    rules, contests = comparison._rules, comparison._contests
    notes = [f"The column {rules.benchmark} holds mean scores; {_SHOWN[show]}."]
    higher = [s for contest in contests.values() for s in contest.scores if s.higher_is_better]
    if higher:
        kinds = dict.fromkeys("log score" if "log" in s.name else "pseudo-R²" for s in higher)
        differences = ", and the others show differences" if show == "ratios" else ""
        notes.append(f"For the {' and the '.join(kinds)}, higher is better{differences}.")
    notes.append(
        f"Stars: the model {_CLAIMS[rules.alternative]} {rules.benchmark} in a Diebold-Mariano "
        f"test with {TESTS[rules.test]}; {STARS_NOTE}"
    )
    if rules.mcs is not None:
        notes.append(f"{_IN_SET} In the {100 * (1 - rules.mcs):g}% model confidence set.")
    notes.append("QS is the quantile score. Below: the share of outcomes at or below a quantile.")
    remarks: dict[str, list[int]] = {}
    for h, contest in contests.items():
        for remark in _remarks(contest):
            remarks.setdefault(remark, []).append(h)
    for remark, horizons in remarks.items():
        where = "" if len(horizons) == len(contests) else f"Horizon {listing(horizons)}. "
        notes.append(where + remark)
    return [*notes, *comparison._notes]


def _remarks(contest: Contest) -> list[str]:
    remarks, sample = [], contest.sample
    if contest.left_out:
        remarks.append(f"Left out, as not all models have them: {'; '.join(contest.left_out)}.")
    if len(sample.rows) < fewest_origins(sample.thinned().horizon):
        remarks.append("The origins are too few for a test.")
    for score in contest.scores:
        lacking = np.isnan(contest.terms(score)[:, 0])
        if lacking.any():
            lost = describe_origins(sample.take(lacking))
            remarks.append(f"{score.label} leaves out {lost}, where a model has none.")
    return remarks


def plot(comparison: Comparison, kind: str, ax: Any, options: dict[str, Any]) -> Any:
    draw, allowed = _PLOTS[one_of(kind, _PLOTS, "kind")]
    refuse_other_options(kind, options, ("horizon", *allowed))
    horizon, horizons = options.pop("horizon", None), comparison.horizons
    if horizon is not None or ax is not None or len(horizons) == 1:
        return draw(comparison, comparison._horizon(horizon), ax, **options)
    import matplotlib.pyplot as plt

    columns = 1 if len(horizons) < 4 else 2
    rows = -(-len(horizons) // columns)
    figure = plt.figure(figsize=(7 * columns, 3.4 * rows), layout="constrained")
    try:
        for place, h in enumerate(horizons, 1):
            draw(comparison, h, figure.add_subplot(rows, columns, place), **options)
    except Exception:
        plt.close(figure)
        raise
    return figure


def _rivals(comparison: Comparison, frame: pd.DataFrame) -> pd.DataFrame:
    others = [name != comparison.benchmark for name in frame.columns]
    return frame.loc[:, others] if any(others) else frame


def _ratios(comparison: Comparison, h: int, ax: Any) -> Any:
    from tailreg.report import plots

    contest = comparison._contests[h]
    tau = contest.sample.tau
    ratios = [contest.cumulative(score)[-1] for score in chosen_scores("qs", tau)]
    return plots.lines(
        _rivals(comparison, pd.DataFrame(ratios, tau, comparison._names)),
        reference=1,
        title=f"Quantile scores at horizon {h}",
        xlabel="Quantile",
        ylabel=f"Ratio to {comparison.benchmark}",
        ax=ax,
    )


def _coverage(comparison: Comparison, h: int, ax: Any) -> Any:
    from tailreg.report import plots

    shares, benchmark = comparison.coverage.loc[h], comparison._contests[h].benchmark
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
    comparison: Comparison, h: int, ax: Any, score: Any = None, recessions: Any = None
) -> Any:
    from tailreg.report import plots

    chosen = one_score(score, comparison._contests[h].sample.tau)
    ratios = _rivals(comparison, comparison.cumulative(score, h))
    relation = "Difference from" if chosen.higher_is_better else "Ratio to"
    return plots.lines(
        # The first few ratios swing widely, and would flatten the rest.
        ratios.iloc[min(len(ratios) // 10, 8) :].replace(np.inf, np.nan),
        reference=0 if chosen.higher_is_better else 1,
        title=f"Cumulative {chosen.label} at horizon {h}",
        xlabel="Forecast origin",
        ylabel=f"{relation} {comparison.benchmark}",
        recessions=recessions,
        ax=ax,
    )


def _fluctuation(
    comparison: Comparison, h: int, ax: Any, recessions: Any = None, **options: Any
) -> Any:
    return comparison.fluctuation(horizon=h, **options).plot(recessions=recessions, ax=ax)


_PLOTS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "ratios": (_ratios, ()),
    "coverage": (_coverage, ()),
    "cumulative": (_cumulative, ("score", "recessions")),
    "fluctuation": (_fluctuation, ("score", "window", "level", "recessions")),
}
