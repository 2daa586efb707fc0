"""R-style formulas for macroeconomic tail risk.

The names in `__all__` are the public interface. Everything else is internal.
"""

from tailreg import datasets, priors
from tailreg._simulate import Simulation, simulate
from tailreg.data._reader import read
from tailreg.density._density import Density, fit_density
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
from tailreg.evaluation._combine import combine
from tailreg.evaluation._compare import compare
from tailreg.evaluation._comparison import Comparison
from tailreg.evaluation._diebold_mariano import dm_test
from tailreg.evaluation._storage import load
from tailreg.evaluation.panel._compare import compare_panel
from tailreg.evaluation.panel._comparison import PanelComparison
from tailreg.evaluation.panel._conditions import panel_volatility, tail_share
from tailreg.evaluation.panel._formulas import factor_formulas
from tailreg.evaluation.panel._screen import Screening, screen
from tailreg.models._brq import brq
from tailreg.models._lsr import lsr
from tailreg.models._rq import rq
from tailreg.models._sv import sv
from tailreg.report._table import Table
from tailreg.results._bayesian import BayesianFit
from tailreg.results._fit import Fit
from tailreg.results._side_by_side import table
from tailreg.solvers._quantile import quantreg

__version__ = "0.1.0"

__all__ = [
    "AliasedTermWarning",
    "ArgumentError",
    "Backtest",
    "BayesianFit",
    "Comparison",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Density",
    "DownloadError",
    "EstimationError",
    "FailedCellWarning",
    "Fit",
    "FormulaError",
    "LimitError",
    "LookAheadError",
    "MixingWarning",
    "PanelComparison",
    "Screening",
    "Simulation",
    "StaleDataWarning",
    "StorageError",
    "Table",
    "TailregError",
    "TailregWarning",
    "brq",
    "combine",
    "compare",
    "compare_panel",
    "datasets",
    "dm_test",
    "factor_formulas",
    "fit_density",
    "load",
    "lsr",
    "panel_volatility",
    "priors",
    "quantreg",
    "read",
    "rq",
    "screen",
    "simulate",
    "sv",
    "table",
    "tail_share",
]
