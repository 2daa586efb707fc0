"""From a user's arguments to a specification, and from changes to an updated one."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

from tailreg._support.caller import user_scope
from tailreg._support.checks import positive_number, quantile_levels, suggestion, whole_number
from tailreg._support.notices import warn
from tailreg.data._dataset import Dataset
from tailreg.dates._spans import as_spans
from tailreg.errors import ArgumentError, TailregWarning
from tailreg.estimation._estimator import Estimator
from tailreg.estimation._specification import Specification
from tailreg.estimation._weights import Weights
from tailreg.formula._design import Design, Recipe
from tailreg.formula._doubts import warn_of_doubts
from tailreg.formula._rewrite import updated
from tailreg.formula._subset import as_subset, carried_over
from tailreg.formula._syntax import split_sides

_SHARED = {
    "data",
    "tau",
    "horizon",
    "subset",
    "context",
    "clip",
    "seed",
    "n_jobs",
    "unit",
    "pool",
    "trading_days",
    "exclude",
    "as_of",
}


def specify(
    formula: str,
    data: Any,
    tau: Any,
    estimator: Estimator,
    *,
    horizon: int | None = None,
    subset: Any = None,
    context: Any = None,
    clip: float | None = None,
    seed: int = 0,
    unit: str | None = None,
    trading_days: bool = False,
    exclude: Any = None,
    as_of: Any = None,
    weights: Any = None,
    half_life: float | None = None,
) -> Specification:
    """Check the arguments that all models share, and build the design."""
    split_sides(formula)
    levels, dataset = quantile_levels(tau), Dataset.of(data, unit, trading_days)
    recipe = Recipe(
        formula,
        dataset,
        None if horizon is None else whole_number(horizon, "horizon", 0),
        as_subset(subset, dataset, data),
        None if clip is None else positive_number(clip, "clip"),
        as_spans(exclude, dataset.span, "exclude"),
        as_of,
    )
    design = Design(recipe.resolved(context, user_scope()))
    estimator = replace(estimator, weights=Weights.of(weights, half_life, design.dataset))
    return _questioned(Specification(design, estimator, levels, whole_number(seed, "seed", 0)))


def respecify(spec: Specification, formula: str | None, changes: dict[str, Any]) -> Specification:
    options = {f.name for f in fields(spec.estimator) if f.init and not f.name.startswith("_")}
    options.remove("weights")
    known = (
        options | _SHARED | ({"weights", "half_life"} if spec.estimator.takes_weights else set())
    )
    for name in changes.keys() - known:
        raise ArgumentError(
            f"{spec.estimator.function} has no argument {name!r}." + suggestion(name, known)
        )
    design, old = _redesign(spec.design, formula, changes), spec.estimator.weights or Weights()
    own = {name: changes[name] for name in options & changes.keys()}
    own["weights"] = Weights.of(
        changes.get("weights", old.given), changes.get("half_life", old.half_life), design.dataset
    )
    changed = Specification(
        design,
        replace(spec.estimator, **own),
        quantile_levels(changes.get("tau", spec.tau)),
        whole_number(changes.get("seed", spec.seed), "seed", 0),
    )
    return _questioned(changed, options - changes.keys() if formula is None else ())


def _questioned(spec: Specification, inherited: Collection[str] = ()) -> Specification:
    warn_of_doubts(spec.design)
    for message in spec.estimator.idle_options(spec.design):
        if message.partition("=")[0] not in inherited:
            warn(message, TailregWarning)
    return spec


def _redesign(design: Design, formula: str | None, changes: dict[str, Any]) -> Design:
    recipe, horizon = design.recipe, changes.get("horizon")
    reading = {name: changes[name] for name in ("unit", "trading_days") if name in changes}
    if "data" in changes or reading:
        old = recipe.dataset
        dataset = old.like(changes.get("data", old.data[old.variables]), **reading)
        dataset = dataset if "data" in changes else replace(dataset, releases=old.releases)
        subset = (
            None if "subset" in changes else carried_over(recipe.subset, recipe.dataset, dataset)
        )
        recipe = replace(recipe, dataset=dataset, subset=subset)
    if formula is not None:
        recipe = replace(recipe, formula=updated(recipe.formula, formula))
        if split_sides(recipe.formula)[0] != split_sides(design.formula)[0]:
            # With a new target, horizon= means what it does in a first fit.
            declared = None if horizon is None else whole_number(horizon, "horizon", 0)
            recipe = replace(recipe, horizon=declared)
    if "subset" in changes:
        subset = as_subset(changes["subset"], recipe.dataset, changes.get("data"))
        recipe = replace(recipe, subset=subset)
    if "clip" in changes:
        clip = changes["clip"]
        recipe = replace(recipe, clip=None if clip is None else positive_number(clip, "clip"))
    if "exclude" in changes:
        spans = as_spans(changes["exclude"], recipe.dataset.span, "exclude")
        recipe = replace(recipe, exclude=spans)
    if "as_of" in changes:
        recipe = replace(recipe, as_of=changes["as_of"])
    if recipe is not design.recipe or "context" in changes:
        design = Design(recipe.resolved(changes.get("context"), user_scope()))
    return design if horizon is None else design.at_horizon(horizon)
