"""A model with its target variable left open."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import prefix_errors
from tailreg._support.types import Floats
from tailreg.data._dataset import Dataset, Dated
from tailreg.errors import ArgumentError, DataError, FormulaError
from tailreg.estimation._estimator import Estimator
from tailreg.estimation._specification import Specification
from tailreg.formula._design import Design, Recipe
from tailreg.formula._nodes import calls
from tailreg.formula._rewrite import with_horizon, with_variable
from tailreg.formula._scope import factors
from tailreg.formula._subset import carried_over, names_in
from tailreg.formula._syntax import DOT, parse, quote_name, split_sides, split_target_name
from tailreg.formula.operators._qfactor import QuantileFactors
from tailreg.models.rq._estimator import QuantileRegression
from tailreg.results._formula_model import FormulaModel
from tailreg.results._model import Model
from tailreg.study._fingerprint import of_dataset, of_user_code, of_value
from tailreg.study._targets import Targets

# The target variable's name in an open formula. It reads well in a message.
SERIES = "the series"


@dataclass(frozen=True)
class OpenModel:
    name: str
    # Its formula calls the target variable SERIES, and its data have every date of the targets.
    recipe: Recipe
    estimator: Estimator
    tau: tuple[float, ...]
    seed: int = 0
    # For a checkpoint: a digest of what the user's own functions gave, if there are any.
    evaluated: str = ""
    # For a combination or a calibrated model, of which this is the first formula: the other
    # formulas, and the model whose rule joins them.
    others: tuple[OpenModel, ...] = ()
    whole: Model | None = None

    @property
    def has_dot(self) -> bool:
        return _has_dot(self.recipe.formula)

    def specification(
        self, targets: Targets, series: int, horizon: int, anonymous: bool = False
    ) -> Specification:
        """The model as a user would write it for one series, or with SERIES for its name."""
        dataset = self.recipe.dataset
        values = targets.widened(targets.values[series], dataset.calendar)[dataset.data_rows]
        name = targets.names[series]
        name = SERIES if anonymous or not self._may_use(name, values) else name
        data = dataset.data.copy(deep=False)
        data[name] = values
        formula = formula_for(self.recipe.formula, name, horizon)
        dataset = replace(dataset, data=data)
        design = Design(replace(self.recipe, formula=formula, dataset=dataset, horizon=horizon))
        return Specification(design, self.estimator, np.array(self.tau), self.seed)

    def model(self, targets: Targets, series: int, horizon: int) -> Model:
        """The whole model for one series."""
        specs = (own.specification(targets, series, horizon) for own in (self, *self.others))
        return (
            FormulaModel(next(specs))
            if self.whole is None
            else self.whole.map(lambda _: next(specs))
        )

    def _may_use(self, name: str, values: Floats) -> bool:
        """Whether a series can go by its own name, and so count once where a panel has it too."""
        data, outside = self.recipe.dataset.data, self.recipe.dataset.outside
        stems = (split_target_name(other) for other in (*data.columns, *outside) if name in other)
        if name in outside or split_target_name(name) or any(s and s[0] == name for s in stems):
            return False
        if name not in data.columns:
            return True
        if data[name].dtype.kind not in "iuf":
            return False
        column = data[name].to_numpy(float, na_value=np.nan)
        # `.` must not bring the series in again merely because the data have more of it.
        compared = ~np.isnan(values) if self.has_dot else slice(None)
        return np.array_equal(column[compared], values[compared], equal_nan=True)


def formula_for(formula: str, name: str, horizon: int) -> str:
    """An open formula, for one series and horizon."""
    return with_variable(with_horizon(formula, horizon, ()), SERIES, name)


def opened(
    models: Mapping[str, Model], targets: Targets, tau: tuple[float, ...]
) -> list[OpenModel]:
    """Open each model. Those with equal data hold one copy, so that a worker is sent one."""
    copies: dict[Any, Dataset] = {}

    def open_formula(name: str, spec: Specification) -> OpenModel:
        design = spec.design
        variable = target_variable(design)
        formula = with_variable(design.formula, variable, SERIES, design.dataset.data.columns)
        _refuse_own_condition(design, variable)
        # A mere stand-in for the targets is not one of the other columns that `.` means.
        dropped = [variable] if _has_dot(formula) and variable not in targets.names else []
        key = (of_dataset(design.dataset, by_identity=True), *dropped)
        if key not in copies:
            copies[key] = _spanning(design.dataset, targets, dropped)
        subset = carried_over(design.recipe.subset, design.dataset, copies[key])
        if len(tau) == 1:
            formula = _with_fixed_level(formula, design, tau[0])
        recipe = replace(design.recipe, formula=formula, dataset=copies[key], subset=subset)
        return OpenModel(name, recipe, spec.estimator, tau, spec.seed, of_user_code(design))

    found = []
    for name, model in models.items():
        with prefix_errors(name):
            first, *others = (open_formula(name, spec) for spec in model.specifications)
        whole = None if isinstance(model, FormulaModel) else model
        found.append(replace(first, others=tuple(others), whole=whole))
    return found


def historical(name: str, models: Sequence[OpenModel], targets: Targets) -> OpenModel:
    """The benchmark: a constant, for the models' target, on any subset that they all have."""
    recipe = models[0].recipe
    code = {k: value for k, value in recipe.dataset.outside.items() if not isinstance(value, Dated)}
    # Only the dates: the benchmark has no columns for a condition to read.
    subsets = [m.recipe.subset and replace(m.recipe.subset, condition=None) for m in models]
    alike = len(set(map(of_value, subsets))) == 1
    constant = Recipe(
        f"{split_sides(recipe.formula)[0]} ~ 1",
        replace(targets.no_data, outside=code),
        subset=subsets[0] if alike else None,
        exclude=recipe.exclude if all(m.recipe.exclude == recipe.exclude for m in models) else (),
    )
    return OpenModel(name, constant, QuantileRegression(), models[0].tau)


def target_variable(design: Design) -> str:
    if design.target_is_ready_made:
        raise FormulaError(
            f"The target {design.target.label} is a ready-made column, so it cannot be built for "
            "other series. Write y_h4 or ahead(y, 4) for a column y."
        )
    if design.timing.sources or design.dataset.releases:
        raise FormulaError(
            f"The target {design.target.label} has vintages, and a study's targets have none. Fit "
            "the model to a plain series, or compare the real-time fits with tr.compare."
        )
    if len(design.target_variables) != 1:
        raise FormulaError(
            f"The target {design.target.label} reads {listing(sorted(design.target_variables))}, "
            "and a panel study replaces one variable. Compute the targets beforehand."
        )
    return str(*design.target_variables)


def autoregression(*terms: str) -> str:
    """An open formula on the series' own value and some other terms."""
    return f"{quote_name(SERIES + '_h1')} ~ {' + '.join([quote_name(SERIES), *terms])}"


def _refuse_own_condition(design: Design, variable: str) -> None:
    condition = design.recipe.subset and design.recipe.subset.condition
    if condition and variable in names_in(condition, design.dataset):
        raise ArgumentError(
            f"subset={condition!r} reads the target variable, and a panel study trains all series "
            "on the same dates. To use the dates that it gives now, pass them as a boolean Series."
        )


def _has_dot(formula: str) -> bool:
    return any(DOT in code for code in factors(parse(formula)))


def _spanning(dataset: Dataset, targets: Targets, dropped: list[str]) -> Dataset:
    """The dataset, with a row for each date of the targets."""
    dataset.rows(targets.index, "targets")
    if dataset.span.step != targets.calendar.step:
        raise DataError(
            f"The model's data come every {dataset.span.step} periods and the targets every "
            f"{targets.calendar.step}. Give both the same frequency."
        )
    if dropped:
        dataset = replace(dataset, data=dataset.data.drop(columns=dropped, errors="ignore"))
    if np.isin(dataset.calendar.rows(targets.index), dataset.data_rows).all():
        return dataset
    return dataset.merged(pd.DataFrame(index=targets.index))


def _with_fixed_level(formula: str, design: Design, tau: float) -> str:
    """In a study of one quantile, qfactor(X) is qfactor(X, tau=...), which series can share."""
    for node in design.nodes():
        follows = calls(node, QuantileFactors) and node.uses_tau
        if follows and "None" not in node.label and node.label.count("qfactor(") == 1:
            formula = formula.replace(node.label, f"{node.label[:-1]}, tau={tau!r})")
    return formula
