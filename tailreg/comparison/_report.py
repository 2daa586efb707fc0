"""A comparison as a short note: who won, whether that could be chance, and who is miscalibrated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tailreg._support.checks import counted, listing
from tailreg._support.notices import once_each
from tailreg._version import RELEASE
from tailreg.backtest._record import SIZE, Coverage, coverage_method, coverages
from tailreg.backtest._scores import one_score
from tailreg.comparison._scoring import ComparisonScores, HorizonScores
from tailreg.comparison._views import comparison_table, plot_comparison
from tailreg.errors import ArgumentError
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._document import Document
from tailreg.report._draft import Draft
from tailreg.report._labels import name_of, target_label
from tailreg.report._notes import model_in_words
from tailreg.report._parts import Caution
from tailreg.report._predictors import in_series
from tailreg.report._table import Table
from tailreg.report._wording import Wording, capital, p_cell, p_value, quantile_name, spelled_count

_SET_SIZE = 0.1
_MOST_NAMED = 6


@dataclass(frozen=True)
class _Race:
    """One horizon, scored at the quantile at risk."""

    comparison: ComparisonScores
    horizon: int
    upper: bool

    @cached_property
    def level(self) -> float:
        tau = self.comparison.by_horizon[self.horizon].sample.tau
        if not (tau[-1] > 0.5 if self.upper else tau[0] <= 0.5):
            other = "lower" if self.upper else "upper"
            raise ArgumentError(
                f"The models share only the quantiles {listing(tau)}. Pass tail={other!r}."
            )
        return float(tau[-1] if self.upper else tau[0])

    @cached_property
    def scored(self) -> HorizonScores:
        """The first score is that quantile's, and the last is of all quantiles."""
        tau = self.comparison.by_horizon[self.horizon].sample.tau
        names = list(dict.fromkeys(one_score(name, tau).name for name in (self.level, None)))
        criteria = replace(self.comparison.criteria, scores=names, alternative="less")
        return HorizonScores(self.comparison.forecasts[self.horizon], criteria)

    @cached_property
    def names(self) -> list[str]:
        return list(map(name_of, self.comparison.names))

    @cached_property
    def quoted(self) -> list[str]:
        """The names as they stand in a sentence."""
        return [f"“{name}”" for name in self.names]

    @cached_property
    def coverages(self) -> list[Coverage]:
        return [coverages(model)[self.level] for model in self.scored.models]

    @cached_property
    def description(self) -> str:
        abouts = [model.about for model in self.scored.models]
        return next((about.target for about in abouts if about.target), abouts[0].label)

    @cached_property
    def words(self) -> Wording:
        first = self.scored.models[0]
        return Wording.of(self.description, first.calendar.index, first.actual, self.level)

    @property
    def ahead(self) -> str:
        return f"{spelled_count(self.horizon, self.words.period)} ahead"


def comparison_note(
    comparison: ComparisonScores, upper: bool, title: Any, comment: list[str], recessions: Any
) -> Document:
    draft, races = Draft(), [_Race(comparison, h, upper) for h in comparison.by_horizon]
    # Of many horizons, the text and the charts take the first and the last.
    shown = races if len(races) < 3 else [races[0], races[-1]]
    with once_each():
        draft.points += [_winner(race) for race in shown]
        _accuracy(draft, shown, recessions)
        _coverage(draft, races, shown, recessions)
        _latest(draft, races[-1])
        _method(draft, races[-1])
    words, count = races[0].words, spelled_count(len(comparison.names), "model")
    title = f"{words.name} at risk: a comparison of models" if title is None else title
    span = races[0].scored.sample.span
    subtitle = f"{capital(words.risk)}. {capital(count)} out of sample, from {span}."
    return draft.document(title, subtitle, comment)


def _winner(race: _Race) -> str:
    text = f"{capital(race.ahead)}, the most accurate {race.words.quantile} is {_best(race, 0)}."
    if len(race.scored.scores) > 1:
        text += f" Over all quantiles it is {_best(race, -1)}."
    return text


def _best(race: _Race, score: int) -> str:
    scored = race.scored
    best, benchmark = int(scored.values[score].argmin()), race.quoted[scored.benchmark]
    if scored.values[score, best] >= scored.values[score, scored.benchmark]:
        return f"that of the benchmark, {benchmark}"
    gain, p = 1 - scored.ratios[score, best], scored.pvalues[score, best]
    test = "too few forecasts for a test" if np.isnan(p) else p_value(p)
    doubt = "" if p < SIZE else ", which could be chance"
    size = f"{gain:.0%}" if gain >= 0.005 else "under 1%"
    return f"that of {race.quoted[best]}, {size} better than {benchmark}{doubt} ({test})"


def _accuracy(draft: Draft, races: list[_Race], recessions: Any) -> None:
    comparison = races[0].comparison
    draft.heading("Accuracy")
    draft.paragraph(
        "Accuracy is measured by the quantile score, the mean loss that the true quantile makes "
        "smallest.",
        *(_confidence_set(race) for race in races if len(race.names) > 1),
    )
    draft.table(replace(comparison_table(comparison, "ratios"), title="Scores", header=()))
    for race in races if len(comparison.names) > 1 else ():
        options = {"score": race.level, "recessions": recessions}
        draft.chart(
            partial(_plot, race, "cumulative", options),
            f"The score of the {race.words.quantile} up to each date, {race.ahead}",
            "Below 1 is better than the benchmark. A step shows a gain that rests on a few dates.",
        )


def _confidence_set(race: _Race) -> str:
    pvalues = race.scored.mcs_pvalues[0]
    if np.isnan(pvalues).any():
        return ""
    kept = [name for name, p in zip(race.quoted, pvalues, strict=True) if p >= _SET_SIZE]
    held = "every model" if len(kept) == len(race.names) else in_series(kept, _MOST_NAMED)
    return (
        f"{capital(race.ahead)}, {held} could be the best at the {race.words.quantile}, going by "
        f"the {1 - _SET_SIZE:.0%} model confidence set."
    )


def _coverage(draft: Draft, races: list[_Race], shown: list[_Race], recessions: Any) -> None:
    words, findings, sections = races[0].words, [], []
    for race in races:
        pairs = list(zip(race.names, race.coverages, strict=True))
        if off := [f"“{name}” ({own.share:.1%})" for name, own in pairs if own.is_off]:
            findings.append(
                f"{capital(race.ahead)}, {100 * race.words.chance:g}% of outcomes should be "
                f"{words.side} the {race.words.quantile}. The share is far from that for "
                f"{in_series(off, _MOST_NAMED)}."
            )
        name, own = pairs[int(np.argmin(race.scored.values[0]))]
        if own.doubt and any(race is other for other in shown):
            draft.points.append(f"{capital(race.ahead)}, with “{name}”, {own.finding}. {own.doubt}")
        rows = [
            Row(name, [Cell(x.beyond, digits=0), Cell(100 * x.share, digits=1), p_cell(x.pvalue)])
            for name, x in pairs
        ]
        count = counted(pairs[0][1].count, "forecast")
        sections.append(Section(rows, f"{capital(race.ahead)}, {race.words.quantile}, {count}"))
    if findings:
        text = " ".join([*findings, "A model can have the best score and still be miscalibrated."])
        draft.cautions.append(Caution(text, "Coverage is off"))
    draft.heading("Coverage")
    notes = [
        f"A low p-value says that the share is wrong. {coverage_method(races[0].scored.models[0])}"
    ]
    title, columns = f"Outcomes {words.side} the quantile", ["Number", "Share (%)", "p-value"]
    draft.table(Table(title, columns, sections, notes=notes))
    for race in () if races[0].scored.models[0].units else shown:
        order = np.argsort(race.scored.values[0], kind="stable")
        best = {*order[:3], race.scored.benchmark}
        # The benchmark comes last, so that the others keep their colours where they can.
        models = [
            race.comparison.names[k]
            for k in sorted(best, key=lambda k: (k == race.scored.benchmark, k))
        ]
        options = {"tau": race.level, "models": models, "recessions": recessions}
        draft.chart(
            partial(_plot, race, "forecasts", options),
            f"The {race.words.quantile} {race.ahead}, and the outcomes",
            "The three best models and the benchmark." if len(best) < len(order) else "",
        )


def _latest(draft: Draft, race: _Race) -> None:
    """From the last origin that all the models have."""
    models, words = race.comparison.forecasts[race.horizon], race.words
    if race.scored.models[0].units:
        return
    frames = [own.by_tau(own.quantiles) for own in models.values()]
    origin = max(set.intersection(*(set(frame.index) for frame in frames)))
    levels = np.intersect1d(race.scored.sample.tau, [race.level, 0.5, round(1 - race.level, 10)])
    values = np.array([frame.loc[origin, levels] for frame in frames])
    risks = values[:, list(levels).index(race.level)]
    if len(risks) > 1:
        low, high = (
            f"{words.amount(risks[k])} ({race.names[k]})" for k in (risks.argmin(), risks.argmax())
        )
        draft.points.append(
            f"From {origin}, the models put the {words.quantile} {race.ahead} between "
            f"{low} and {high}."
        )
    rows = [
        Row(name, [Cell(x, digits=words.digits) for x in own])
        for name, own in zip(race.names, values, strict=True)
    ]
    columns = [capital(quantile_name(level)) for level in levels]
    notes = [f"{target_label(race.description, frames[0].index)}."]
    draft.heading("The latest forecasts")
    draft.table(Table(f"From {origin}, {race.ahead}", columns, [Section(rows)], notes=notes))


def _method(draft: Draft, race: _Race) -> None:
    models = race.comparison.forecasts[race.horizon]
    draft.heading("Method")
    for name, own in zip(race.names, models.values(), strict=True):
        window = f" Window: {own.about.scheme}." if own.about.scheme else ""
        draft.paragraph(f"{name}: {model_in_words(own.about.describe())}.{window}")
    draft.paragraph(
        "All models are scored on the same origins and outcomes. The p-values in the key points "
        "are from one-sided Diebold-Mariano tests against the benchmark. They do not allow for "
        "having picked the best of several models; the model confidence set does.",
        f"Computed with tailreg {RELEASE}.",
    )


def _plot(race: _Race, kind: str, options: dict[str, Any], ax: Any) -> Any:
    return plot_comparison(race.comparison, kind, ax, {**options, "horizon": race.horizon})
