"""The scores that users ask for by name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from tailreg._support.checks import listing, probabilities, suggestion
from tailreg._support.types import Floats
from tailreg.backtest._densities import at_outcomes, kind_and_options
from tailreg.backtest._forecasts import Forecasts
from tailreg.backtest._shortfall import DENSITY, with_shortfall
from tailreg.errors import ArgumentError
from tailreg.stats import _scores, _serial
from tailreg.stats._shortfall import fissler_ziegel

_LOG = {"log": "skewt", "log-skewt": "skewt", "log-kernel": "kernel", "log-interp": "interp"}
_NAMES = ("qs", *_scores.CRPS_WEIGHTS, "interval", *_LOG, "rmse", "pseudo-r2", "fz")
_FZ = {"fz": DENSITY, "fz-skewt": "skewt", "fz-kernel": "kernel", "fz-interp": "interp"}
_FEWEST_FOR_CRPS = 3


@dataclass(frozen=True)
class Score:
    name: str
    # How a table shows it.
    label: str
    # A term for each origin with a known outcome. The score is their mean, or the root of it.
    terms: Callable[[Forecasts], Floats]
    higher_is_better: bool = False
    is_root: bool = False
    # For a score of shortfall: the kind of density that stands in where a model has none.
    density: str | None = None

    def value(self, mean: Floats) -> Floats:
        return np.sqrt(mean) if self.is_root else mean

    def of(self, forecasts: Forecasts) -> float:
        return float(self.value(_serial.mean(self.terms(forecasts))))

    def as_loss(self, terms: Floats) -> Floats:
        return -terms if self.higher_is_better else terms

    def relative(self, own: Floats, benchmark: Floats) -> Floats:
        """A ratio; or a difference, for scores that are not losses and may have either sign."""
        if self.higher_is_better:
            return own - benchmark
        return np.where(own == benchmark, 1.0, _serial.quotient(own, benchmark, np.inf))


def chosen_scores(scores: Any, tau: Floats, has_shortfall: bool = False) -> list[Score]:
    """The scores that `scores=` names, for forecasts at the levels `tau`."""
    if scores is None:
        scores = ["qs", *_scores.CRPS_WEIGHTS] if len(tau) >= _FEWEST_FOR_CRPS else ["qs"]
        scores += ["fz"] if has_shortfall else []
    several = isinstance(scores, Iterable) and not isinstance(scores, str)
    found = [score for name in (scores if several else [scores]) for score in _named(name, tau)]
    if not found:
        raise ArgumentError("scores is empty. Name at least one, such as 'crps'.")
    return list({score.name: score for score in found}.values())


def one_score(score: Any, tau: Floats) -> Score:
    """By default the CRPS, or the lowest quantile's score if the quantiles are too few for it."""
    default = "crps" if len(tau) >= _FEWEST_FOR_CRPS else tau[0]
    found = chosen_scores(default if score is None else score, tau)
    if len(found) > 1:
        raise ArgumentError(f"score={score!r} is several scores. Name one, as {found[0].name!r}.")
    return found[0]


def level_position(tau: Floats, level: Any, asker: str) -> int:
    wanted = probabilities(level)
    found = _scores.positions(tau, wanted) if len(wanted) == 1 else None
    if found is None:
        raise ArgumentError(
            f"{asker} needs the {listing(wanted)} quantile, and the forecasts have "
            f"{listing(tau, 20)}. Name one of those, or add it to the models' tau."
        )
    return int(found[0])


def _named(name: Any, tau: Floats) -> list[Score]:
    if isinstance(name, Real):
        name = f"qs-{float(name)}"
    family, number = _split(name)
    if family in ("qs", "pseudo-r2", *_FZ):
        places = range(len(tau)) if number is None else [level_position(tau, number, repr(name))]
        return [_at_level(family, tau[j], j) for j in places]
    if family == "interval":
        return [_interval(name, number, tau)]
    if name in _scores.CRPS_WEIGHTS:
        label = "CRPS" + name.removeprefix("crps").replace("-", ", ")
        return [Score(name, label, partial(_crps, name))]
    if name in _LOG or name.startswith("log-kernel-"):
        kind = _LOG.get(name, name.removeprefix("log-"))
        least = 4 if kind_and_options(kind)[0] == "skewt" else 2
        if len(tau) < least:
            raise ArgumentError(
                f"{name!r} needs at least {least} quantiles, not {len(tau)}. "
                "Add some to the models' tau" + (", or use 'log-interp'." if len(tau) > 1 else ".")
            )
        label = "Log score" + name.removeprefix("log").replace("-", ", ", 2)
        terms = partial(at_outcomes, kind=kind, function="logpdf")
        return [Score(name, label, terms, higher_is_better=True)]
    if name == "rmse":
        terms = partial(_squared_error, level_position(tau, 0.5, "'rmse'"))
        return [Score(name, "RMSE of the median", terms, is_root=True)]
    raise _unknown(name)


def _split(name: Any) -> tuple[str, float | None]:
    """("qs", 0.05) from "qs-0.05"."""
    if not isinstance(name, str):
        raise _unknown(name)
    for family in ("qs", "pseudo-r2", "interval", *reversed(_FZ)):
        if name not in _FZ and name.startswith(f"{family}-"):
            try:
                return family, float(name[len(family) + 1 :])
            except ValueError:
                raise _unknown(name) from None
    return name, None


def _unknown(name: Any) -> ArgumentError:
    hint = suggestion("fz" if str(name).lower() in ("es", "shortfall") else name, _NAMES)
    return ArgumentError(
        f"The score {name!r} is not known.{hint} The choices are "
        f"{', '.join(map(repr, _NAMES))}, and those such as 'qs-0.05', 'interval-90' and "
        "'log-kernel-mad'."
    )


def _at_level(family: str, level: float, place: int) -> Score:
    name = f"{family}-{level:.10g}"
    if family == "qs":
        return Score(name, f"QS {level:.10g}", partial(_quantile_score, place))
    if family in _FZ:
        label = f"FZ {level:.10g}" + family.removeprefix("fz").replace("-", ", ")
        return Score(name, label, partial(_joint_score, place, _FZ[family]), density=_FZ[family])
    return Score(name, f"Pseudo-R² {level:.10g}", partial(_pseudo_r2, place), higher_is_better=True)


def _interval(name: str, percent: float | None, tau: Floats) -> Score:
    """A central interval: by default the widest that the quantiles give."""
    pairs = {
        round(100 * (1 - 2 * level), 8): found
        for level in tau[tau < 0.5]
        if (found := _scores.positions(tau, np.array([level, 1 - level]))) is not None
    }
    percent = max(pairs, default=None) if percent is None else percent
    if percent not in pairs:
        there = listing(f"'interval-{width:g}'" for width in pairs) or "no interval"
        raise ArgumentError(
            f"{name!r} needs a pair of quantiles τ and 1-τ. The forecasts have {listing(tau, 20)}, "
            f"which give {there}."
        )
    return Score(name, f"Interval score, {percent:g}%", partial(_interval_score, *pairs[percent]))


def _quantile_score(place: int, f: Forecasts) -> Floats:
    return _scores.quantile_scores(f.actual, f.quantiles[:, [place]], f.tau[[place]])[:, 0]


def _joint_score(place: int, kind: str, f: Forecasts) -> Floats:
    excess = with_shortfall(f, kind).mean_excess
    assert excess is not None
    return fissler_ziegel(f.actual, f.quantiles[:, place], excess[:, place], f.tau[place])


def _crps(name: str, f: Forecasts) -> Floats:
    return _scores.quantile_scores(f.actual, f.quantiles, f.tau) @ _scores.crps_weights(f.tau, name)


def _interval_score(low: int, high: int, f: Forecasts) -> Floats:
    lower, upper = f.quantiles[:, low], f.quantiles[:, high]
    return _scores.interval_scores(f.actual, lower, upper, 2 * f.tau[low])


def _squared_error(place: int, f: Forecasts) -> Floats:
    return (f.actual - f.quantiles[:, place]) ** 2


def _pseudo_r2(place: int, f: Forecasts) -> Floats:
    return _scores.pseudo_r2_terms(f.actual, f.quantiles[:, place], f.tau[place])
