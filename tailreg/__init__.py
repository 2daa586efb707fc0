"""R-style formulas for macroeconomic tail risk.

The names in `__all__` are the public interface. Everything else is internal.
"""

from tailreg import datasets
from tailreg.errors import (
    AliasedTermWarning,
    ArgumentError,
    ConvergenceWarning,
    DataError,
    DataWarning,
    DownloadError,
    EstimationError,
    FailedCellWarning,
    FormulaError,
    LimitError,
    LookAheadError,
    MixingWarning,
    StaleDataWarning,
    StorageError,
    TailregError,
    TailregWarning,
)
from tailreg.evaluation._backtest import Backtest
from tailreg.models._rq import rq
from tailreg.report._table import Table
from tailreg.results._fit import Fit
from tailreg.solvers._quantile import quantreg

__version__ = "0.1.0"

__all__ = [
    "AliasedTermWarning",
    "ArgumentError",
    "Backtest",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "DownloadError",
    "EstimationError",
    "FailedCellWarning",
    "Fit",
    "FormulaError",
    "LimitError",
    "LookAheadError",
    "MixingWarning",
    "StaleDataWarning",
    "StorageError",
    "Table",
    "TailregError",
    "TailregWarning",
    "datasets",
    "quantreg",
    "rq",
]
