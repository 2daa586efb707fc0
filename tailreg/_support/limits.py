"""The stated limits on size, and the quick refusal past them."""

from tailreg.errors import LimitError

FORMULA_LENGTH = 100_000
FORMULA_DEPTH = 50
TERMS = 100_000
COLUMNS = 100_000
LAG = 10_000
LEVELS = 5_000
PERIODS = 20_000_000
DESIGN_CELLS = 200_000_000


def refuse_beyond(size: float, limit: int, what: str, remedy: str) -> None:
    if size > limit:
        amount = f"{int(size):,}" if size < 1e15 else "more than 10^15"
        raise LimitError(f"{what} would be {amount}; the limit is {limit:,}. {remedy}")


def check_design_size(rows: int, columns: float, term: str) -> None:
    remedy = "Use fewer columns, or compress them with pc()."
    refuse_beyond(columns, COLUMNS, f"The number of columns in {term}", remedy)
    cells = f"The number of cells (rows times columns) in {term}"
    refuse_beyond(rows * columns, DESIGN_CELLS, cells, remedy)
