"""A target, its numbers and its tail in the words of a note."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg.report._contents import Cell
from tailreg.report._labels import period_name, target_and_unit

_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_KINDS = re.compile(
    r"(.+), (average|total|lowest|highest|annualised growth|change)(.*) over (\d+) \w+"
)
# How each kind of target passes a value from above, and from below.
_PASSING = {
    "": ("being below", "being above"),
    "average": ("averaging less than", "averaging more than"),
    "total": ("totalling less than", "totalling more than"),
    "lowest": ("falling below", "staying above"),
    "highest": ("staying below", "peaking above"),
    "annualised growth": ("growing at an annual rate below", "growing at an annual rate above"),
    "change": ("changing by less than", "changing by more than"),
}


@dataclass(frozen=True)
class Wording:
    # The series' name for readers, and its unit of measurement.
    name: str
    unit: str
    # A key of `_PASSING`, and the periods that the target spans.
    kind: str
    periods: int
    period: str
    digits: int
    # Half the distance between the outcomes' 5% and 95% points.
    spread: float
    # The level of the quantile at risk.
    level: float

    @classmethod
    def of(cls, description: str, dates: Any, outcomes: Any, level: float) -> Wording:
        """The decimals suit the spread of the outcomes."""
        label, unit = target_and_unit(description, dates)
        found = _KINDS.fullmatch(label) if re.search(r"over t\+|from t to", description) else None
        name, kind, periods = (found[1], found[2], int(found[4])) if found else (label, "", 1)
        if found and found[3]:
            name = f"{name}, as a{found[3].removeprefix(' in the')},"
        spread = np.ptp(np.nanquantile(outcomes, [0.05, 0.95])) / 2
        digits = int(np.clip(1 - math.floor(math.log10(spread or 1)), 0, 10))
        return cls(name, unit, kind, periods, period_name(dates), digits, float(spread), level)

    @property
    def upper(self) -> bool:
        return self.level > 0.5

    @property
    def chance(self) -> float:
        """The probability of the tail."""
        return round(min(self.level, 1 - self.level), 10)

    @property
    def side(self) -> str:
        return "above" if self.upper else "below"

    @property
    def risk(self) -> str:
        return "upside risk" if self.upper else "downside risk"

    @property
    def quantile(self) -> str:
        return quantile_name(self.level)

    def number(self, value: float, more: int = 0, sign: str = "") -> str:
        digits = self.digits + more
        return f"{round(value, digits) + 0.0:{sign},.{digits}f}".replace("-", "\N{MINUS SIGN}")

    def cell(self, value: float) -> Cell:
        return Cell(None if np.isnan(value) else float(value), digits=self.digits)

    def amount(self, value: float) -> str:
        return _with_unit(self.number(value), self.unit)

    def passing(self, value: float, *, exact: bool = False) -> str:
        """Such as "averaging less than −0.8%". `exact` is for a number that the user chose."""
        verb, is_outward = _PASSING[self.kind][self.upper], value >= 0 if self.upper else value <= 0
        if self.kind == "change" and is_outward:
            verb, value = "rising" if self.upper else "falling", abs(value)
            if exact and value == 0:
                return verb
            verb += " by more than"
        return f"{verb} {given(value, self.unit) if exact else self.amount(value)}"

    def when(self, end: Any) -> str:
        """Such as "over the four quarters to 2026Q2"."""
        date = f"period {end}" if isinstance(end, int | np.integer) else str(end)
        if self.periods == 1:
            return f"in {date}"
        return f"over the {spelled_count(self.periods, self.period)} to {date}"

    def trend(self, before: float, after: float) -> str:
        """What the risk has done, going by its quantile."""
        if abs(after - before) <= self.spread / 20:
            return "is little changed"
        return "has risen" if (after > before) == self.upper else "has eased"


def given(value: float, unit: str = "", sign: str = "") -> str:
    """A number of the user's, with the digits that they gave it."""
    return _with_unit(f"{value:{sign}g}".replace("-", "\N{MINUS SIGN}"), unit)


def spelled_count(count: int, noun: str) -> str:
    return f"{_COUNTS[count] if count < len(_COUNTS) else count} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """A probability, which is never rounded to a certainty."""
    if 0.02 <= share <= 0.98:
        return f"{share:.0%}"
    return "under 0.1%" if share < 0.001 else "over 99.9%" if share > 0.999 else f"{share:.1%}"


def quantile_name(level: float) -> str:
    return "median" if level == 0.5 else f"{100 * level:g}% quantile"


def p_value(p: float) -> str:
    return "p < 0.01" if p < 0.01 else f"p = {p:.2f}"


def p_cell(p: float) -> Cell:
    return Cell(None if np.isnan(p) else "<0.001" if p < 0.0005 else round(p, 3), digits=3)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _with_unit(number: str, unit: str) -> str:
    if number.lstrip("+\N{MINUS SIGN}") == "1" and unit == "percentage points":
        unit = unit[:-1]
    return number + unit if unit.startswith("%") or not unit else f"{number} {unit}"
