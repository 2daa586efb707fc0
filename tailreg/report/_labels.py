"""The names and units under which readers see variables, in plots and tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tailreg.dates._calendar import Frequency
from tailreg.errors import ArgumentError
from tailreg.report._contents import AnyTable, renamed

# What a variable is called in formulas, then its name for readers and its unit of measurement.
_current: dict[str, tuple[str, str]] = {}

_LAG = re.compile(r"lag\((?P<x>.+?)(?:, (?P<k>\d+))?\)")
_CALL = re.compile(r"[\w.]+\(.*\)(?:\[.*\])?")
_VARIABLE = re.compile(r"`[^`]+`|(?<![\w.'\"])[^\W\d]\w*(?![\w.(='\"])")
_TARGET = re.compile(
    r"^(?P<lead>change in (?:the \S+ mean of )?|(?:annualised )?\w+ of |)"
    r"(?P<variable>.+?)(?= over t\+| from t to | at t\b|, dated at |$)"
)
_PERIODS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "B": "day", "D": "day"}
_SUMMARIES = {
    "mean": "average",
    "sum": "total",
    "minimum": "lowest",
    "maximum": "highest",
}


class Labels(Mapping[str, tuple[str, str]]):
    """The labels in force after a call of `tr.labels`: (name, unit) by variable.

    At the end of a `with` block, those from before the call come back.

    Examples
    --------
    >>> with tr.labels(gdp=("GDP growth", "%")) as known:
    ...     known["gdp"]
    ('GDP growth', '%')
    """

    def __init__(self, before: Mapping[str, tuple[str, str]]) -> None:
        self._before, self._after = before, dict(_current)

    def __getitem__(self, variable: str) -> tuple[str, str]:
        return self._after[variable]

    def __iter__(self) -> Iterator[str]:
        return iter(self._after)

    def __len__(self) -> int:
        return len(self._after)

    def __repr__(self) -> str:
        return f"Labels({self._after})"

    def __enter__(self) -> Labels:
        return self

    def __exit__(self, *error: object) -> None:
        _current.clear()
        _current.update(self._before)


def labels(names: Any = None, /, **more: Any) -> Labels:
    """Name variables for readers, once for all plots and tables.

    Formulas, arguments, frames and csv files keep the variables' own names.

    Parameters
    ----------
    names : dict or Series, optional
        Labels by variable, term, model or unit of a country panel. Each is a name, a pair
        (name, unit of measurement), or None to remove it. They add to those set before.
    **more
        The same, as keywords.

    Returns
    -------
    Labels
        All that are in force. In a `with` statement, the change lasts for the block only.

    Examples
    --------
    >>> fit = tr.rq("gdp_h4 ~ spread", df)
    >>> with tr.labels(gdp=("GDP growth", "%"), spread="Credit spread"):
    ...     fit.plot("fan").get_ylabel()
    'GDP growth, average over 4 quarters (%)'
    """
    if names is not None and not isinstance(names, Mapping | pd.Series):
        raise ArgumentError(
            f"Give labels as keywords or in a dict, such as {{'gdp': ('GDP growth', '%')}}, "
            f"not as {type(names).__name__}."
        )
    given = {**({} if names is None else dict(names)), **more}
    pairs = {str(variable): _pair(variable, label) for variable, label in given.items()}
    before = dict(_current)
    for variable, pair in pairs.items():
        if pair is None:
            _current.pop(variable, None)
        else:
            _current[variable] = pair
    return Labels(before)


def _pair(variable: Any, label: Any) -> tuple[str, str] | None:
    if label is None:
        return None
    pair = (label, "") if isinstance(label, str) else label
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2
    if not (is_pair and all(isinstance(text, str) for text in pair) and pair[0].strip()):
        raise ArgumentError(
            f"The label of {variable!r} must be a name, or a name and a unit such as "
            f"('GDP growth', '%'), not {label!r}."
        )
    return pair[0], pair[1]


def name_and_unit(term: Any) -> tuple[str, str]:
    """A term's label, or failing that one made of its variables' labels."""
    text = str(term)
    if not _current:
        return text, ""
    if found := _current.get(text) or _current.get(text.strip("`")):
        return found
    if (lag := _LAG.fullmatch(text)) and (inner := name_and_unit(lag["x"]))[0] != lag["x"]:
        return f"{inner[0]}, lag {lag['k'] or 1}", inner[1]
    factors = re.split(r":(?![^(\[]*[)\]])(?! )", text)
    if len(factors) > 1:
        names = list(map(name_of, factors))
        return text if names == factors else " × ".join(names), ""
    if _CALL.fullmatch(text):
        return _VARIABLE.sub(lambda variable: name_of(variable[0]), text), ""
    return text, ""


def name_of(term: Any) -> str:
    return name_and_unit(term)[0]


def name_with_unit(term: Any) -> str:
    return _joined(*name_and_unit(term))


def target_and_unit(description: str, dates: Any = None) -> tuple[str, str]:
    """A target's description without its notation: "gdp, average over 4 quarters", and a unit.

    `dates` is an index or one label, from which the periods get their name.
    """

    def over(count: Any) -> str:
        return f"over {count} {period_name(dates)}{'' if str(count) == '1' else 's'}"

    if found := re.fullmatch(r"(\w+) of (.+) over t\+(\d+)\.\.t\+(\d+|h)", description):
        how, variable, first, last = found.groups()
        name, unit = name_and_unit(variable)
        span = "over the horizon" if last == "h" else over(int(last) - int(first) + 1)
        return f"{name}, {_SUMMARIES.get(how, how)} {span}", unit
    if found := re.fullmatch(r"annualised growth of (.+) from t to t\+(\w+), in .*", description):
        span = "over the horizon" if found[2] == "h" else over(found[2])
        return f"{name_of(found[1])}, annualised growth {span}", "%"
    if found := re.fullmatch(r"change in (the \S+ mean of )?(.+) from t to t\+(\w+)", description):
        name, unit = name_and_unit(found[2])
        span = "over the horizon" if found[3] == "h" else over(found[3])
        averaged = f" in {found[1].removesuffix(' of ')}" if found[1] else ""
        return f"{name}, change{averaged} {span}", "percentage points" if unit == "%" else unit
    return name_and_unit(re.sub(r"( at t(\+\w+)?|, dated at its origin t .*)$", "", description))


def target_label(description: str, dates: Any = None) -> str:
    return _joined(*target_and_unit(description, dates))


def period_name(dates: Any) -> str:
    """Such as "quarter", or "period" where the dates do not tell."""
    if isinstance(dates, pd.MultiIndex):
        dates = dates.levels[-1]
    if isinstance(dates, tuple):
        dates = dates[-1]
    if isinstance(dates, pd.Period):
        dates = pd.PeriodIndex([dates])
    if not isinstance(dates, pd.PeriodIndex):
        return "period"
    kind = Frequency.of(dates).kind
    steps = dates.unique().sort_values().asi8
    is_spaced = len(steps) > 2 and (steps[1:] - steps[:-1]).min() > 1
    return "period" if is_spaced else _PERIODS.get(kind, "period")


def labelled(table: AnyTable) -> AnyTable:
    """The table with labels for its rows, columns and panels, and for its target."""
    if not _current:
        return table
    texts = [row.label for section in table.sections for row in section.rows]
    texts += [*table.columns, *(text for text, _ in table.spanners)]
    texts += [section.title for section in table.sections if section.title]
    names = {text: new for text in map(str, texts) if (new := name_with_unit(text)) != text}
    return replace(
        renamed(table, names, table, str),
        header=_with_target(table.header),
        paper_header=table.paper_header and _with_target(table.paper_header),
    )


def _with_target(header: Any) -> list[tuple[str, str]]:
    """A table's heading keeps the dating in t, which its other lines refer to."""

    def named(found: re.Match[str]) -> str:
        return found["lead"] + name_with_unit(found["variable"])

    return [(key, _TARGET.sub(named, text) if key == "Target" else text) for key, text in header]


def _joined(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
