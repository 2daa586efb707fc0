"""Plots of arrays and frames. matplotlib is imported only when one is drawn."""

from tailreg.report.plots._densities import density, ridge
from tailreg.report.plots._effects import coefficients, qirf
from tailreg.report.plots._fans import fan, outlook, term_structure
from tailreg.report.plots._series import hits, lines, pit, traces
from tailreg.report.plots._terms import contributions, selection

__all__ = [
    "coefficients",
    "contributions",
    "density",
    "fan",
    "hits",
    "lines",
    "outlook",
    "pit",
    "qirf",
    "ridge",
    "selection",
    "term_structure",
    "traces",
]
