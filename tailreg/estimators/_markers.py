"""Which marked terms a formula has, and whether they mean anything together."""

from __future__ import annotations

from tailreg.errors import FormulaError
from tailreg.formula._columns import Block, Column
from tailreg.formula._design import Design
from tailreg.formula.operators._shrunk import Averaged, Marker, Penalty
from tailreg.formula.operators._time import Lag


def marks(info: tuple[Column, ...]) -> list[Block]:
    """The penalties and each() terms among some columns."""
    blocks = {column.block.term: column.block for column in info if column.block is not None}
    return [block for block in blocks.values() if isinstance(block, Penalty | Averaged)]


def check_markers(design: Design) -> None:
    for node in design.target.walk():
        if isinstance(getattr(node, "operator", None), Marker):
            raise FormulaError(
                f"{node.label} says how the model treats predictors, so it has no meaning in the "
                "target. Move it to the right of ~."
            )
    written = []
    for node in design.nodes():
        operator = getattr(node, "operator", None)
        written += [node.label] if isinstance(operator, Marker) else []
        for inner in () if isinstance(operator, Lag) else node.children:
            if isinstance(getattr(inner, "operator", None), Marker):
                raise FormulaError(
                    f"{inner.label} says how the model treats its columns, so it has no meaning "
                    f"inside {node.label}. Write it outermost, once, as in ridge(pc(X, 10)). For "
                    "factors of the columns that the lasso picks, use targeted(X)."
                )
    blocks = marks(design.parts[0].outline.info) if written else []
    for label in written:
        if label not in {block.term for block in blocks}:
            raise FormulaError(
                f"{label} would have no effect, because all its columns are in other terms too. "
                "Put each column in one term. To mix a ridge and a lasso penalty, use enet()."
            )
    averaged = [block.term for block in blocks if isinstance(block, Averaged)]
    if len(averaged) > 1:
        raise FormulaError(
            f"A formula takes one each(), and this has {averaged[0]} and {averaged[1]}. To average "
            "over the columns of both, give them to one term, as in each(X, Z)."
        )
    if averaged and len(blocks) > 1:
        penalised = next(block.term for block in blocks if isinstance(block, Penalty))
        raise FormulaError(
            f"{averaged[0]} averages plain regressions, so it cannot stand beside {penalised}. "
            "Compress those columns with pc(), or fit two models and average their backtests "
            "with tr.combine."
        )
