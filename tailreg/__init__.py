"""R-style formulas for macroeconomic tail risk.

The names in `__all__` are the public interface. Everything else is internal.
"""

from tailreg import datasets, priors
from tailreg._load import load
from tailreg._monte_carlo import MonteCarlo
from tailreg._simulate import Simulation, simulate
from tailreg._version import RELEASE as _RELEASE
from tailreg._versions import show_versions
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._selection import Selection
from tailreg.backtest._tests import BacktestTests
from tailreg.comparison._compare import compare
from tailreg.comparison._comparison import Comparison
from tailreg.comparison._dm_test import DieboldMariano, dm_test
from tailreg.comparison._fluctuation import Fluctuation
from tailreg.data._units import stack
from tailreg.datasets._read_vintages import read_vintages
from tailreg.datasets._vintages import Vintages, published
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
    NotAvailableError,
    StaleDataWarning,
    StorageError,
    TailregError,
    TailregWarning,
)
from tailreg.io.reader._reader import read
from tailreg.models.auto import auto
from tailreg.models.auto._fit import AutoFit
from tailreg.models.brq import brq
from tailreg.models.brq._diagnostics import MixingDiagnostics, SparseSummary, VariationalDiagnostics
from tailreg.models.brq._fit import BayesianFit
from tailreg.models.combination import combine
from tailreg.models.es import es
from tailreg.models.es._fit import ShortfallFit
from tailreg.models.external import ExternalFit, check_estimator, external
from tailreg.models.lsr import lsr
from tailreg.models.lsr._fit import LocationScaleFit
from tailreg.models.rq import rq
from tailreg.models.sv import sv
from tailreg.models.sv._fit import StochasticVolatilityFit
from tailreg.report._labels import Labels, labels
from tailreg.report._table import Table
from tailreg.results._change import Change
from tailreg.results._contributions import Contributions
from tailreg.results._fit import Fit
from tailreg.results._qirf import ImpulseResponse
from tailreg.results._scenario import Scenario
from tailreg.results._side_by_side import table
from tailreg.results._term_structure import TermStructure
from tailreg.results._wald import SlopeTest, WaldTest
from tailreg.solvers.simplex._quantile import quantreg
from tailreg.study._compare import compare_panel
from tailreg.study._comparison import PanelComparison
from tailreg.study._conditions import panel_volatility, tail_share
from tailreg.study._formulas import factor_formulas
from tailreg.study._screen import Screening, screen

__version__ = _RELEASE

__all__ = [
    "AliasedTermWarning",
    "ArgumentError",
    "AutoFit",
    "Backtest",
    "BacktestTests",
    "BayesianFit",
    "Change",
    "Comparison",
    "Contributions",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Density",
    "DieboldMariano",
    "DownloadError",
    "EstimationError",
    "ExternalFit",
    "FailedCellWarning",
    "Fit",
    "Fluctuation",
    "FormulaError",
    "ImpulseResponse",
    "Labels",
    "LimitError",
    "LocationScaleFit",
    "LookAheadError",
    "MixingDiagnostics",
    "MixingWarning",
    "MonteCarlo",
    "NotAvailableError",
    "PanelComparison",
    "Scenario",
    "Screening",
    "Selection",
    "ShortfallFit",
    "Simulation",
    "SlopeTest",
    "SparseSummary",
    "StaleDataWarning",
    "StochasticVolatilityFit",
    "StorageError",
    "Table",
    "TailregError",
    "TailregWarning",
    "TermStructure",
    "VariationalDiagnostics",
    "Vintages",
    "WaldTest",
    "auto",
    "brq",
    "check_estimator",
    "combine",
    "compare",
    "compare_panel",
    "datasets",
    "dm_test",
    "es",
    "external",
    "factor_formulas",
    "fit_density",
    "labels",
    "load",
    "lsr",
    "panel_volatility",
    "priors",
    "published",
    "quantreg",
    "read",
    "read_vintages",
    "rq",
    "screen",
    "show_versions",
    "simulate",
    "stack",
    "sv",
    "table",
    "tail_share",
]
