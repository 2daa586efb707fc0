"""The plots that every fit has."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tailreg._support.checks import probability
from tailreg.report import plots
from tailreg.results._summary import leading_terms

if TYPE_CHECKING:
    from tailreg.results._fit import Fit

_MOST_PANELS = 12


def coefficients(
    fit: Fit, *, terms: Any = None, level: float = 0.9, se: str | None = None, **options: Any
) -> Any:
    labels, level = fit._labels(), probability(level, "level")
    lower, upper = (labels.frame(end, fit.tau) for end in fit._intervals(level, se))
    if terms is None:
        terms = [labels.terms[i] for i in leading_terms(fit, _MOST_PANELS)]
    return plots.coefficients(fit.params, lower, upper, terms=terms, **options)


def fan(fit: Fit, **options: Any) -> Any:
    labels = {"title": "In-sample quantiles", "ylabel": fit._design.target_description}
    return plots.fan(fit.predict(), fit.actual, **{**labels, "xlabel": "Origin t", **options})


def density(fit: Fit, *, density: str = "skewt", at: Any = None, **options: Any) -> Any:
    shape = {name: options.pop(name) for name in ("mode", "bandwidth") if name in options}
    return fit.density(density, at, **shape).plot(**options)
