from tailreg.errors import *
from tailreg.solvers._quantile import quantreg
__version__ = "0.1.0"
