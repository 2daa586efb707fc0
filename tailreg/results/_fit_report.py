"""The member of `Fit` that writes a note."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from tailreg._support.facade import wrap
from tailreg.errors import ArgumentError
from tailreg.report._document import document_format
from tailreg.report._draft import paragraphs
from tailreg.results._contributions import risk_level
from tailreg.results._fit_plots import FitPlots
from tailreg.results._model import Fitted
from tailreg.results._shocks import checked_change
from tailreg.results.note._densities import shown_levels
from tailreg.results.note._note import written
from tailreg.results.note._subject import Subject


class FitReport(FitPlots):
    def report(
        self,
        path: str | os.PathLike[str],
        *,
        tail: str | None = None,
        scenarios: Mapping[str, Mapping[str, float]] | None = None,
        tau: float | None = None,
        threshold: float | None = None,
        since: Any = None,
        groups: Any = None,
        backtest: Any = True,
        density: str | None = None,
        unit: Any = None,
        title: str | None = None,
        comment: str | list[str] | None = None,
        recessions: Any = None,
    ) -> None:
        """Write a risk note: the outlook, what changed, scenarios, the model's record, the method.

        What the model lacks is left out. Variables appear under the names given to `tr.labels`.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: html or docx, each one file; or tex, with the charts in
            a folder beside it.
        tail : {"lower", "upper"}, optional
            Where the risk lies. By default the lower tail, unless `tau` is above a half.
        scenarios : dict, optional
            The changes of each, by name, as in `scenario`: `{"Stress": {"nfci": 2}}`.
        tau : float, optional
            The quantile at risk; by default the fit's outermost in that tail.
        threshold : float, optional
            The note gives the chance of passing it. By default 0 for the lower tail of a target
            that takes both signs, and otherwise none.
        since, groups : optional
            As in `change`. Today is set against a year ago by default.
        backtest : bool, date or Backtest
            The record. True backtests the last two thirds of the sample, a date starts there, and
            a Backtest of this fit is used as it is. False leaves it out, and the note says so.
        density : str, optional
            A kind, as in `density`. By default a skew-t through the quantiles that are quoted.
        unit : optional
            One unit of a country panel. By default, all.
        title : str, optional
        comment : str or list of str, optional
            Your own paragraphs, which follow the key points.
        recessions : True or Series, optional
            Shades the charts, as in `plot`.

        Examples
        --------
        >>> from pathlib import Path
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df, [0.05, 0.5, 0.95], se="hac")
        >>> fit.report("note.html", scenarios={"Stress": {"spread": 2}})
        >>> "5% chance of averaging less than −2.3" in Path("note.html").read_text("utf-8")
        True
        """
        document_format(path)
        fitted, own = self._state, paragraphs(comment)
        if fitted.design.grid.unordered:
            raise ArgumentError("A note is about the latest date, and these rows have no dates.")
        level = risk_level(fitted, tau, "lower" if tail is None and tau is None else tail)
        if level == 0.5:
            raise ArgumentError("A note is about a tail. Give a tau such as 0.05 or 0.95.")
        fit = wrap(type(self), fitted.at_levels(np.union1d(fitted.tau, shown_levels(level))))
        threshold = _threshold(fitted, threshold, level)
        named = _scenarios(scenarios)
        note = Subject(
            fitted, fit, level, unit, since, threshold, groups, named, density, recessions
        )
        written(note, True if backtest is None else backtest, title, own).save(path)


def _threshold(fitted: Fitted, threshold: Any, level: float) -> float | None:
    if threshold is not None:
        return checked_change(threshold, "threshold")
    actual = fitted.actual
    return 0.0 if level < 0.5 and actual.min() < 0 < actual.median() else None


def _scenarios(scenarios: Any) -> dict[str, Mapping[str, float]]:
    named = {} if scenarios is None else scenarios
    if not isinstance(named, Mapping) or not all(hasattr(x, "items") for x in named.values()):
        raise ArgumentError(
            "scenarios gives each a name and its changes, such as {'Stress': {'nfci': 2}}; not "
            f"{scenarios!r:.60}."
        )
    if "Baseline" in named:
        raise ArgumentError("The forecast without changes is the 'Baseline'. Rename the scenario.")
    return {str(name): changes for name, changes in named.items()}
