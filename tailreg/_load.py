"""Open a saved result."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from tailreg._support.facade import wrap
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._file import restored_forecasts
from tailreg.comparison._comparison import Comparison
from tailreg.comparison._file import restored_comparison
from tailreg.errors import StorageError
from tailreg.io import _storage
from tailreg.io._storage import names_a_table, reporting_damage
from tailreg.study._comparison import PanelComparison
from tailreg.study._file import restored_study

_RESTORERS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "backtest": (Backtest, restored_forecasts),
    "comparison": (Comparison, restored_comparison),
    "panel": (PanelComparison, restored_study),
}


def load(path: str | os.PathLike[str]) -> Any:
    """Read a result that `save` wrote.

    The file holds numbers and text only, so loading it runs no code and evaluates no formula.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Backtest, Comparison or PanelComparison

    Raises
    ------
    StorageError
        If the file is missing, damaged, of another kind, or from a newer release.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ gdp + spread", df).backtest("2000Q1").save("spread.tailreg")
    >>> tr.load("spread.tailreg").horizon
    1
    """
    if names_a_table(path):
        raise StorageError(
            f"{path} is named like a table, and save() writes only the summary to such a file. "
            "Save the result under a name like 'result.tailreg'; for data, use tr.read."
        )
    kind, meta, arrays = _storage.read(path)
    if kind not in _RESTORERS:
        raise StorageError(
            f"{path} holds a {kind!r}, and tr.load reads backtests and comparisons. Pass a "
            "checkpoint to the function that wrote it; for other kinds, upgrade tailreg."
        )
    public, restore = _RESTORERS[kind]
    with reporting_damage(path):
        return wrap(public, restore(meta, arrays))
