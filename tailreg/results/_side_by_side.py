"""Several fits' coefficients in one table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import pandas as pd

from tailreg._support.checks import listing, one_of, quantile_levels, suggestion
from tailreg._support.facade import unwrap
from tailreg.errors import ArgumentError, NotAvailableError
from tailreg.formula._syntax import split_sides
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, matching
from tailreg.report._extra import is_sequence
from tailreg.report._notes import quoting
from tailreg.report._table import Table, text_reader
from tailreg.results._fit import Fit
from tailreg.results._summary import MARK

# A coefficient's equation, such as "scale", if the model has several; and its term.
Key = tuple[str | None, str]

_STATISTICS = {
    "target": "Target",
    "horizon": "Horizon",
    "sample": "Origins",
    "nobs": "Observations",
    "pseudo_r2": "Pseudo R²",
    "loss": "Check loss",
}
# A summary's notes on all its quantiles together, of which this table may show only some.
_LEFT_TO_SUMMARY = ("Thin tail", "Fitted quantiles cross")


@dataclass(frozen=True)
class _FitColumn:
    name: str
    fit: Fit
    # None for a model whose coefficients serve all quantiles.
    tau: float | None
    cells: dict[Key, Cell]


def table(
    *fits: Fit | Mapping[str, Fit] | Sequence[Fit],
    tau: Any = None,
    se: str | Mapping[str, str] | None = None,
    by: str = "model",
    stats: str | Sequence[str] = ("nobs", "pseudo_r2"),
    max_terms: int | None = 20,
    digits: int = 3,
    keep: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    caption: str | None = None,
    label: str | None = None,
    notes: str | Sequence[str] | bool | None = None,
    below: str | bool | None = None,
    level: float | None = None,
    stars: bool | float | Sequence[float] | None = None,
    extra: Mapping[str, Any] | None = None,
    math: bool = False,
) -> Table:
    """Set the coefficients of several fits side by side.

    Each number, with its stars and brackets, is the one in that fit's summary. A term that was
    built or chosen with the target gets a footnote in place of stars. `lsr` and `sv` fits take
    one column, with a panel for each equation.

    Parameters
    ----------
    *fits : Fit, or a list or dict of them
        A dict's keys name the models; others are numbered (1), (2), ...
    tau : float or list of float, optional
        The quantiles to show. By default, all that each fit has.
    se : str or dict, optional
        The kind of standard errors, as in `Fit.summary`; or a kind for some models, by name.
    by : {"model", "tau", "rows"}
        What the columns are grouped by. With "rows", each model has one column, and each quantile
        its own rows.
    stats : list of str
        The rows at the foot, from "target", "horizon", "sample" (the first and last origin that
        train), "nobs", "pseudo_r2" and "loss".
    max_terms : int or None
        The most terms that one fit adds, chosen as in its summary; terms that are zero throughout
        are left out too. None, or `keep`, lifts both rules.
    digits : int
        Decimals.
    keep, drop : str or list of str, optional
        Terms to keep, in that order, or to leave out. `*` stands for any text.
    rename : dict, optional
        New names for terms and headings. Terms of different models that get one name share a row.
    caption, label, notes : optional
        As in `Table.edit`.
    below : {"se", "t", "p", "ci"} or False, optional
        Show standard errors, t statistics, p-values, intervals or nothing beneath the estimates.
    level : float, optional
        The intervals' coverage; 0.95 by default.
    stars : False or list of float, optional
        No stars, or up to three p-values below which they are given.
    extra : dict, optional
        Rows to add at the foot, such as `{"Controls": [False, True]}`, with a value for each model
        or as in `Table.edit`.
    math : bool
        Read `$...$` as mathematics in the models' names, `caption`, `notes`, `rename` and `extra`.

    Returns
    -------
    Table

    Examples
    --------
    >>> small = tr.rq("gdp_h4 ~ gdp", df)
    >>> large = small.update(". ~ . + spread")
    >>> both = tr.table({"AR": small, "Credit": large}, tau=0.05, drop="Intercept")
    >>> both.to_frame().round(2)
                 τ = 0.05
                       AR  Credit
    gdp              0.23    0.22
    spread            NaN   -2.07
    Observations   198.00  198.00
    Pseudo R²        0.03    0.09
    >>> both.save("models.tex")
    """
    models = _named(fits)
    kinds, levels = _kinds(se, models), None if tau is None else quantile_levels(tau).tolist()
    wanted = [stats] if isinstance(stats, str) else stats or ()
    wanted = [one_of(name, _STATISTICS, "stats") for name in wanted]
    one_of(by, ("model", "tau", "rows"), "by")
    summaries = {name: _summary(name, fit, kinds[name]) for name, fit in models.items()}
    columns = [
        c for name, fit in models.items() for c in _columns(name, fit, summaries[name], levels)
    ]
    if by == "tau":
        columns.sort(key=lambda column: column.tau or 1)

    keys = list(dict.fromkeys(key for summary in summaries.values() for key in _rows(summary)))
    equations = {part for part, _ in keys} - {None}
    if by == "rows":
        columns, keys = _stacked(columns, keys)
    body = _body(keys, columns)
    foot = [row for name in wanted for row in _statistic(name, columns, levels)]
    foot = [*_panel_rows([column.fit for column in columns]), *foot] if wanted else foot
    headings, spanners = _headings(columns, by)
    sections = [*body, Section(foot, is_foot=True)]
    labels = [row.label for section in sections for row in section.rows]
    dropped = [] if drop is None else matching(drop, labels, "drop")
    # Terms are hidden by dropping them, so that `drop` and `rename` still know their names.
    hidden: set[str] = set()
    if keep is None and max_terms is not None:
        short = [fit.summary(kinds[name], max_terms) for name, fit in models.items()]
        hidden = _minor_terms(body, short, equations) - set(dropped)
    result = Table("Coefficients", headings, sections, spanners=spanners)
    names = {name: name for name in models if math}
    result = result.edit(
        keep=keep,
        drop=[*dropped, *hidden],
        rename={**names, **rename} if isinstance(rename, Mapping) else rename or names,
        extra=_by_model(extra, list(models)),
        math=math,
    )
    shown = {name: text_reader(math)((rename or {}).get(name, name)) for name in models}
    own = _notes(summaries, shown, result.sections)
    if hidden:
        own.append(f"Smaller or zero terms left out: {len(hidden)}. For all, use max_terms=None.")
    header = [(shown[n], f"{summaries[n].title}, {fit.formula}") for n, fit in models.items()]
    result = replace(result, notes=own, header=header, paper_header=_described(summaries, shown))
    result = result.edit(below=below, level=level, stars=stars, digits=digits)
    return result.edit(caption=caption, label=label, notes=notes, math=math)


def _by_model(extra: Any, names: list[str]) -> Any:
    """A list with a value for each model follows the models, however the columns are arranged."""
    if not isinstance(extra, Mapping):
        return extra
    rows = dict(extra)
    for label, values in extra.items():
        if is_sequence(values) and not isinstance(values, pd.Series):
            own = list(values)
            rows[label] = dict(zip(names, own, strict=True)) if len(own) == len(names) else own
    return rows


def _stacked(columns: list[_FitColumn], keys: list[Key]) -> tuple[list[_FitColumn], list[Key]]:
    """One column for each model, in which a quantile is treated as an equation is."""
    joined: dict[str, _FitColumn] = {}
    for column in columns:
        own = joined.setdefault(column.name, _FitColumn(column.name, column.fit, None, {}))
        for (part, term), cell in column.cells.items():
            own.cells[_panel(part, column.tau), term] = cell
    levels = [*sorted({column.tau for column in columns if column.tau}), None]
    panels: list[Key] = [(_panel(part, level), term) for level in levels for part, term in keys]
    return list(joined.values()), panels


def _panel(part: str | None, level: float | None) -> str:
    return f"{part}, {_quantile(level)}" if part and level else part or _quantile(level)


def _quantile(level: float | None) -> str:
    return "all τ" if level is None else f"τ = {level:g}"


def _described(summaries: dict[str, Table], shown: dict[str, str]) -> list[tuple[str, str]]:
    """Each kind of model and target in words, after the models that share it."""
    owners: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        target = dict(summary.header).get("Target")
        text = f"{summary.title}; the target is {target}" if target else summary.title
        owners.setdefault(text, []).append(shown[name])
    return [(", ".join(names), text) for text, names in owners.items()]


def _minor_terms(
    body: list[Section], short_summaries: list[Table], equations: set[str | None]
) -> set[str]:
    """Terms that no fit's shortened summary has, and those that a penalty always sets to zero."""
    leading = {term for summary in short_summaries for _, term in _rows(summary)}
    rows = [row for section in body for row in section.rows]
    matters = {row.label for row in rows if any(cell.value or cell.below for cell in row.cells)}
    # An equation's parameter at its bound, such as GARCH's b = 0, is a finding.
    matters |= {row.label for section in body if section.title in equations for row in section.rows}
    return {row.label for row in rows} - (leading & matters)


def _named(arguments: Sequence[Any]) -> dict[str, Fit]:
    pairs: list[tuple[Any, Any]] = []
    for argument in arguments:
        if isinstance(argument, Mapping):
            pairs += argument.items()
        else:
            several = isinstance(argument, list | tuple)
            pairs += [(None, fit) for fit in (argument if several else [argument])]
    if not pairs:
        raise ArgumentError("table needs at least one fit, as in tr.table(fit1, fit2).")
    models: dict[str, Fit] = {}
    for position, (key, fit) in enumerate(pairs, 1):
        name = f"({position})" if key is None else str(key)
        if not isinstance(fit, Fit):
            raise ArgumentError(
                f"Model {name} is a {type(fit).__name__}, not a fit. table takes what rq, brq, "
                "lsr and sv return; for backtests, use tr.compare."
            )
        if not hasattr(fit, "params"):
            raise NotAvailableError(
                f"Model {name} has no coefficients to show. Leave it out, or use tr.compare."
            )
        if name in models:
            raise ArgumentError(f"Two models are named {name!r}. Give each its own name.")
        models[name] = fit
    return models


def _kinds(se: Any, models: dict[str, Fit]) -> dict[str, str | None]:
    if not isinstance(se, Mapping):
        return dict.fromkeys(models, se)
    kinds = {str(name): kind for name, kind in se.items()}
    for name in kinds:
        if name not in models:
            raise ArgumentError(
                f"se names {name!r}, but the models are {listing(models)}."
                + suggestion(name, models)
            )
    return {name: kinds.get(name) for name in models}


def _summary(name: str, fit: Fit, kind: str | None) -> Table:
    try:
        return fit.summary(kind, max_terms=None)
    except ArgumentError as error:
        raise ArgumentError(
            f"Model {name}: {error} To choose for each model, give se a dict by name."
        ) from None


def _rows(summary: Table) -> dict[Key, Row]:
    body = (section for section in summary.sections if not section.is_foot)
    return {(section.title, row.label): row for section in body for row in section.rows}


def _columns(name: str, fit: Fit, summary: Table, levels: list[float] | None) -> list[_FitColumn]:
    rows = _rows(summary)
    if "estimate" in fit.params.columns:
        return [_FitColumn(name, fit, None, {key: row.cells[0] for key, row in rows.items()})]
    own = fit.tau.tolist()
    for level in levels or ():
        if level not in own:
            raise ArgumentError(
                f"Model {name} has no quantile {level:g}, only {listing(own, 9)}. "
                "Choose among those, or refit it with update(tau=...)."
            )
    return [
        _FitColumn(name, fit, level, {key: row.cells[j] for key, row in rows.items()})
        for j, level in enumerate(own)
        if levels is None or level in levels
    ]


def _headings(columns: list[_FitColumn], by: str) -> tuple[list[str], list[tuple[str, int]]]:
    """Each column's heading, and those over the groups. Models at one quantile form one group."""
    names = [column.name for column in columns]
    levels = [_quantile(column.tau) for column in columns]
    one_level = len({column.tau for column in columns} - {None}) <= 1
    inner, outer = (names, levels) if by == "tau" or one_level else (levels, names)
    if all(column.tau is None for column in columns):
        return inner, []
    return inner, [(text, len(list(members))) for text, members in groupby(outer)]


def _body(keys: list[Key], columns: list[_FitColumn]) -> list[Section]:
    # Untitled rows come first, or they would seem to belong to the panel above.
    panels: dict[str | None, list[Row]] = {None: []}
    for key in keys:
        cells = [column.cells.get(key, Cell(None)) for column in columns]
        if any(cell.value is not None for cell in cells):
            panels.setdefault(key[0], []).append(Row(key[1], cells))
    return [Section(rows, title) for title, rows in panels.items() if rows]


def _panel_rows(fits: list[Fit]) -> list[Row]:
    """Effects are absorbed, so without a row of their own a reader could not see them."""
    effects: dict[str, list[Cell]] = {}
    counts = [Cell(None)] * len(fits)
    for j, fitted in enumerate(map(unwrap, fits)):
        for groups in filter(None, (part.groups for part in fitted.design.parts)):
            name = groups.term.removeprefix("fe(").removesuffix(")").partition(", lam")[0]
            cells = effects.setdefault(f"Fixed effects: {name}", [Cell("No")] * len(fits))
            cells[j] = Cell("Shrunk" if groups.lam else "Yes")
        if fitted.units:
            counts[j] = Cell(len(fitted.fittedvalues.index.unique(0)), digits=0)
    rows = [Row(label, cells) for label, cells in effects.items()]
    return [*rows, Row("Units", counts)] if any(cell.value for cell in counts) else rows


def _statistic(name: str, columns: list[_FitColumn], levels: list[float] | None) -> list[Row]:
    label, fits = _STATISTICS[name], [column.fit for column in columns]
    if name == "target":
        return [Row(label, [Cell(split_sides(fit.formula)[0].strip()) for fit in fits])]
    if name == "sample":
        origins = [_origins(fit) for fit in fits]
        return [
            Row("First origin", [Cell(str(own.min())) for own in origins]),
            Row("Last origin", [Cell(str(own.max())) for own in origins]),
        ]
    if name in ("horizon", "nobs"):
        return [Row(label, [Cell(getattr(fit, name), digits=0) for fit in fits])]
    values = {fit: getattr(fit, name) for fit in set(fits)}
    every = levels or sorted({level for own in values.values() for level in own.index})
    texts = [label, *(f"{label}, {_quantile(level)}" for level in every)]
    rows = {text: [Cell(None)] * len(columns) for text in texts}
    for j, column in enumerate(columns):
        own = values[column.fit]
        # A column for all quantiles needs a row for each, unless the table has only one.
        for level in [column.tau] if column.tau else every:
            is_shared = column.tau or len(levels or ()) == 1
            if level in own.index:
                text = label if is_shared else f"{label}, {_quantile(level)}"
                rows[text][j] = Cell(float(own[level]))
    return [Row(text, c) for text, c in rows.items() if any(x.value is not None for x in c)]


def _origins(fit: Fit) -> pd.Index:
    index = fit.fittedvalues.index
    return index.get_level_values("origin" if "origin" in index.names else -1)


def _notes(
    summaries: dict[str, Table], shown: dict[str, str], sections: Sequence[Section]
) -> list[str]:
    """Each note once, after the names of its models unless it holds for all; then the footnotes."""
    owners: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        for note in summary.notes:
            text = note.replace(STARS_NOTE, "").strip()
            if text and not text.startswith(_LEFT_TO_SUMMARY):
                owners.setdefault(text, []).append(shown[name])
    notes = [
        note if len(names) == len(summaries) else quoting(f"{', '.join(names)}: ", note)
        for note, names in owners.items()
        if not note.startswith(MARK)
    ]
    if any(cell.suffix == MARK for s in sections for row in s.rows for cell in row.cells):
        notes += [note for note in owners if note.startswith(MARK)]
    if any(STARS_NOTE in note for summary in summaries.values() for note in summary.notes):
        notes.append(STARS_NOTE)
    return notes
