"""A panel comparison's tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import checked_size, counted, listing, one_of, whole_number
from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import ArgumentError
from tailreg.formula._syntax import quote_name, split_sides
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table
from tailreg.stats._confidence_set import SAME_LOSS
from tailreg.stats._dynamic_quantile import FEW_HITS
from tailreg.study._forecasts import ModelInfo, StudyForecasts
from tailreg.study._model import SERIES
from tailreg.study._scoring import TEST_SIZE, StudyScores, gain_scores

_MOST_DESCRIBED = 12
_IN_SET = "†"
_HEADINGS = {"gain": "Gain", "wins": "Wins", "hit_rate": "Hit rate", "dqu": "DQU", "dqc": "DQC"}
_GAIN = (
    "Gain: the percentage by which the {} lies below the historical quantile's, averaged over "
    "series."
)


def table(scorings: Sequence[StudyScores], by: Any, mcs: Any, top: Any) -> Table:
    record = scorings[0].record
    size = None if record.in_sample else checked_size(mcs)
    top = len(record.models) if top is None else whole_number(top, "top")
    if by is None:
        return _by_model(scorings, size, top)
    if isinstance(by, str):
        if one_of(by, ("series", "family", "factors", "score"), "by") == "score":
            return _by_score(scorings, top)
        if by == "factors":
            known = sorted((m.factors, m.name) for m in record.models if m.factors is not None)
            return _by_kind(scorings, {name: counted(n, "factor") for n, name in known}, size)
        if by == "series":
            return _by_series(scorings, dict(zip(record.series, record.series, strict=True)), top)
        return _by_kind(scorings, {model.name: model.family for model in record.models}, size)
    if not isinstance(by, Mapping | pd.Series):
        raise ArgumentError(
            'by must be "series", "family", "factors", "score", or a dict or Series that gives a '
            f"group for each series or for each model, not {type(by).__name__}."
        )
    groups = {str(key): str(group) for key, group in by.items() if not pd.isna([group]).all()}
    series, models = (len(groups.keys() & names) for names in (record.series, record.names))
    if series == models == 0:
        raise ArgumentError(
            f"by has groups for {listing(groups) or 'nothing'}, and none of those is one of the "
            f"series ({listing(record.series)}) or of the models ({listing(record.names)})."
        )
    return (
        _by_series(scorings, groups, top) if series >= models else _by_kind(scorings, groups, size)
    )


def _by_model(scorings: Sequence[StudyScores], size: float | None, top: int) -> Table:
    record, sections = scorings[0].record, []
    shown = list(_HEADINGS)[: 3 if record.in_sample else 5]
    for scoring in scorings:
        values = {name: scoring.statistic(name) for name in shown}
        in_set, best = _in_set(scoring, size), _is_highest(values["gain"])
        rows = []
        for m in [0, *_leading(values["gain"], top)]:
            gain = Cell(values["gain"][m], bold=bool(best[m]), suffix=_IN_SET if in_set[m] else "")
            others = [Cell(values[x][m], digits=0 if x == "wins" else None) for x in shown[1:]]
            rows.append(Row(record.models[m].name, [gain, *others]))
        sections.append(Section(rows, f"Horizon {scoring.horizon}"))
    tau, hits = record.tau[scorings[0].level], record.criteria.hits
    quantile = "quantile" if len(record.tau) == 1 else f"{100 * tau:g}% quantile"
    notes = [
        f"{_gain_note(scorings)} Wins: the series on which a model is the best. Hit rate: the "
        f"percentage of outcomes at or below the {quantile}."
    ]
    if not record.in_sample:
        notes.append(
            "DQU, DQC: the percentage of series that pass the dynamic quantile test of "
            f"unconditional and of conditional coverage at {TEST_SIZE:.0%}."
        )
        rarer = min(tau, 1 - tau)
        thin = [s.horizon for s in scorings if rarer * s.scored.sum(1).max() / s.horizon < FEW_HITS]
        if thin:
            where = f"{'horizons' if len(thin) > 1 else 'horizon'} {listing(thin)}"
            notes[-1] += f" At {where} few hits are expected, so they are rough."
        notes.append(f"DQC regresses on {hits.predictors()}. {hits.note('rescore')}")
    if size is not None:
        notes.append(f"{_IN_SET} In the {_set_name(record, size)}.")
    columns = [_HEADINGS[name] for name in shown]
    return _finished(scorings, columns, sections, notes + _shortened(record, top))


def _by_series(scorings: Sequence[StudyScores], groups: Mapping[str, str], top: int) -> Table:
    record, sections = scorings[0].record, []
    members = _members(record.series, groups)
    shown = leading_overall(scorings, top)
    for scoring in scorings:
        rows = []
        for group, chosen in members.items():
            # A lone series is shown with whatever cells it has.
            alone = chosen.sum() == 1
            gains = (
                scoring.gains[:, chosen][:, 0] if alone else scoring.averaged(scoring.gains, chosen)
            )
            best = _is_highest(gains)
            rows.append(Row(group, [Cell(gains[m], bold=bool(best[m])) for m in shown]))
        sections.append(Section(rows, f"Horizon {scoring.horizon}"))
    notes = [_gain_note(scorings), *_shortened(record, top), *_ungrouped(record.series, groups)]
    return _finished(scorings, [record.names[m] for m in shown], sections, notes)


def _by_score(scorings: Sequence[StudyScores], top: int) -> Table:
    record, sections, shown = scorings[0].record, [], leading_overall(scorings, top)
    for scoring in scorings:
        rows = []
        for score in gain_scores(None, record.tau):
            gains = scoring.mean_gains(score)
            best = _is_highest(gains)
            rows.append(Row(score.label, [Cell(gains[m], bold=bool(best[m])) for m in shown]))
        sections.append(Section(rows, f"Horizon {scoring.horizon}"))
    notes = [f"{_GAIN.format('score')} QS is the quantile score.", *_shortened(record, top)]
    return _finished(scorings, [record.names[m] for m in shown], sections, notes)


def _by_kind(
    scorings: Sequence[StudyScores], groups: Mapping[str, str], size: float | None
) -> Table:
    record = scorings[0].record
    names = record.names[1:]
    members = {"All models": np.ones(len(names), dtype=bool), **_members(names, groups)}
    rows = []
    for group, chosen in members.items():
        cells = [Cell(int(chosen.sum()), digits=0)]
        for scoring in scorings:
            gains = scoring.statistic("gain")[1:][chosen]
            if size is not None:
                untested = np.isnan(scoring.mcs_pvalues).all()
                share = 100 * _in_set(scoring, size)[1:][chosen].mean()
                cells.append(Cell(np.nan if untested else share))
            cells.append(Cell(np.fmax.reduce(gains)))
        rows.append(Row(group, cells))
    each, notes = ["Best"], [f"Best: the highest gain in the group. {_gain_note(scorings)}"]
    if size is not None:
        each.insert(0, "In set")
        notes.append(f"In set: the percentage in the {_set_name(record, size)}.")
    spanners = [("", 1), *((f"Horizon {scoring.horizon}", len(each)) for scoring in scorings)]
    columns, notes = ["Models", *each * len(scorings)], notes + _ungrouped(names, groups)
    return _finished(scorings, columns, [Section(rows)], notes, spanners)


def _members(names: Sequence[str], groups: Mapping[str, str]) -> dict[str, Mask]:
    labels, known = np.array([groups.get(name) for name in names], dtype=object), set(names)
    return {g: labels == g for g in dict.fromkeys(g for k, g in groups.items() if k in known)}


def _gain_note(scorings: Sequence[StudyScores]) -> str:
    score = scorings[0].score
    is_plain = len(scorings[0].record.tau) == 1 and score.name.startswith("qs-")
    return _GAIN.format("tick loss" if is_plain else f"score ({score.label})")


def _set_name(record: StudyForecasts, size: float) -> str:
    return f"{100 * (1 - size):g}% model confidence set{record.criteria.resampling.describe()}"


def _in_set(scoring: StudyScores, size: float | None) -> Mask:
    return np.zeros(len(scoring.models), bool) if size is None else scoring.mcs_pvalues >= size


def _is_highest(gains: Floats) -> Mask:
    return gains >= np.fmax.reduce(gains) - 100 * SAME_LOSS


def _leading(gains: Floats, top: int) -> Ints:
    """The models in their own order or, if they are too many, the best few."""
    models = np.arange(1, len(gains))
    return models if len(models) <= top else models[np.argsort(-gains[1:], kind="stable")[:top]]


def leading_overall(scorings: Sequence[StudyScores], top: int) -> Ints:
    """The same, by the mean gain over the horizons."""
    gains = np.nan_to_num([scoring.statistic("gain") for scoring in scorings], nan=-np.inf)
    return _leading(gains.mean(axis=0), top)


def _shortened(record: StudyForecasts, top: int) -> list[str]:
    count = len(record.models) - 1
    note = f"The best {top} of {count} models are shown; top=None shows all."
    return [note] if count > top else []


def _ungrouped(names: Sequence[str], groups: Mapping[str, str]) -> list[str]:
    lacking = [name for name in names if name not in groups]
    return [f"In no group: {listing(lacking)}."] if lacking else []


def _finished(
    scorings: Sequence[StudyScores],
    columns: list[str],
    sections: list[Section],
    notes: list[str],
    spanners: Sequence[tuple[str, int]] = (),
) -> Table:
    record = scorings[0].record
    title = f"Panel comparison, {'in' if record.in_sample else 'out of'} sample"
    levels = listing((f"{100 * level:g}%" for level in record.tau), 9)
    quantiles = "quantile" if len(record.tau) == 1 else "quantiles"
    header = [("Panel", f"{len(record.series)} series, at the {levels} {quantiles}")]
    for scoring, description in zip(scorings, record.descriptions, strict=True):
        origins = _origins(record, scoring.scored)
        header.append((f"Horizon {scoring.horizon}", f"{description}; {origins}"))
    if not record.in_sample:
        rolling = f"rolling, {record.window} periods"
        header.append(("Window", "expanding" if record.window is None else rolling))
    if len(record.models) <= _MOST_DESCRIBED + 1:
        header += [(model.name, _described(model)) for model in record.models[1:]]
    notes = notes + _remarks(scorings)
    return Table(title, columns, sections, header, notes, spanners=spanners, digits=1)


def _described(model: ModelInfo) -> str:
    if model.formula is None:
        return str(model.recipe)
    right = " | ".join(split_sides(model.formula)[1])
    return f"{model.family}; ~ {right.replace(quote_name(SERIES), 'series')}"


def _origins(record: StudyForecasts, chosen: Mask) -> str:
    """The origins that any series has, from a mask of series by origins."""
    rows = record.first + np.flatnonzero(chosen.any(axis=0))
    if rows.size == 0:
        return "no origin"
    span = " to ".join(dict.fromkeys(record.calendar.label(row) for row in rows[[0, -1]]))
    return f"{counted(len(rows), 'origin')} ({span})"


def _remarks(scorings: Sequence[StudyScores]) -> list[str]:
    record = scorings[0].record
    remarks: dict[str, list[int]] = {}
    for scoring in scorings:
        models = listing(np.array(record.names)[~scoring.models])
        series = listing(np.array(record.series)[~scoring.series])
        origins = scoring.left_out
        found = [
            models and f"Left out, having failed on most series: {models}.",
            series and f"Left out of the averages, for a failed cell or no loss: {series}.",
            origins.any() and f"Not scored where a model has none: {_origins(record, origins)}.",
        ]
        for remark in filter(None, found):
            remarks.setdefault(str(remark), []).append(scoring.horizon)
    notes = [
        remark if len(horizons) == len(scorings) else f"Horizon {listing(horizons)}. {remark}"
        for remark, horizons in remarks.items()
    ]
    if record.failures:
        notes.append(f"{counted(len(record.failures), 'cell')} failed; see .failures.")
    return [*record.remarks, *notes]
