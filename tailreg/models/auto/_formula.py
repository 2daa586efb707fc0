"""Write what tr.auto implies into its formula: the series behind the target, and the donors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, cast

from tailreg.data._frames import is_table
from tailreg.datasets._vintages import Vintages
from tailreg.errors import ArgumentError
from tailreg.estimation._specification import Specification
from tailreg.formula._design import Design
from tailreg.formula._nodes import Call
from tailreg.formula._syntax import quote_name, split_sides
from tailreg.formula.operators._time import Ahead, Lead
from tailreg.models.auto._estimator import Adaptive
from tailreg.models.auto._inputs import donors_in, own_places

# For each `how` of ahead(): the series whose future values make up the target.
_HISTORIES = {
    "mean": "history({})",
    "last": "history({}, 'last')",
    "sum": "history({}, 'sum')",
    "change": "history(diff({}), 'sum')",
    "growth": "history(growth({}))",
}


@dataclass(frozen=True)
class KeptDonors:
    """Stands for donors= once the dataset holds them, under this name."""

    name: str

    @property
    def term(self) -> str:
        return f"learn_from({self.name})"


def completed(spec: Specification, before: Specification | None = None) -> Specification:
    """With history() first on the right side, unless it has one, and with donors= last.

    `before` is what it was changed from. The terms implied there follow the changes.
    """
    design, donors, old = spec.design, _donors(spec), before and _donors(before)
    left, (right,) = split_sides(design.formula)
    if not own_places(design.parts[0].outline.info):
        right = _history(design) if right == "1" else f"{_history(design)} + {right}"
    elif before is not None:
        right = right.replace(_history(before.design), _history(design))
    if old and donors is None:
        right = right.replace(f" + {old.term}", "")
    given = {}
    if not isinstance(donors, KeptDonors | None):
        kept = old or KeptDonors(_free_name(design))
        given[kept.name], donors = _checked(donors), kept
    kept_terms = [own.term for own in donors_in(design.parts[0].outline.info)]
    if donors and donors.term not in kept_terms:
        right = f"{right} + {donors.term}"
    if given or right != split_sides(design.formula)[1][0]:
        design = Design(replace(design.recipe, formula=f"{left} ~ {right}").resolved(given, {}))
    return replace(spec, design=design, estimator=replace(_estimator(spec), donors=donors))


def _estimator(spec: Specification) -> Adaptive:
    return cast(Adaptive, spec.estimator)


def _donors(spec: Specification) -> Any:
    return _estimator(spec).donors


def _checked(donors: Any) -> Any:
    if not is_table(donors) and not isinstance(donors, Vintages):
        raise ArgumentError(
            "donors must be a DataFrame with a column for each series, indexed by date, not "
            f"{type(donors).__name__}."
        )
    return donors


def _free_name(design: Design) -> str:
    name = "donors"
    while name in design.dataset.data.columns or name in design.dataset.outside:
        name += "_"
    return name


def _history(design: Design) -> str:
    target, how = design.target, None
    operator = target.operator if isinstance(target, Call) else None
    if isinstance(operator, Lead):
        how = "last"
    elif isinstance(operator, Ahead) and operator.span is None:
        how = operator.how
    if design.target_is_ready_made or how not in _HISTORIES:
        # The target's own latest known value stands for the series.
        return f"history(lag({split_sides(design.formula)[0]}, {design.horizon}), 'last')"
    (child,) = target.children
    series = quote_name(child.label) if child.label in design.target_variables else child.label
    return _HISTORIES[how].format(series)
