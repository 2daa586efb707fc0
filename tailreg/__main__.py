"""`python -m tailreg compile` and `python -m tailreg versions`."""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

import tailreg as tr
from tailreg._versions import kernel_folder, show_versions
from tailreg.solvers.effects._effects import solve_effects
from tailreg.solvers.noncrossing._noncrossing import solve_noncrossing

# A kernel is compiled for the types of its arguments, so small fits serve for all.


def _rq(data: pd.DataFrame) -> None:
    tr.rq("y_h1 ~ a + pqr_factor(X)", data, context={"X": data})


def _shrinkage(data: pd.DataFrame) -> None:
    for term in ("lasso(X)", "qfactor(X, 1)", "qfactor(X, 2)"):
        tr.rq(f"y_h1 ~ {term}", data, 0.5, context={"X": data})


def _effects(data: pd.DataFrame) -> None:
    y, X, rows = data["y"].to_numpy(), data[["a", "b"]].to_numpy(), np.arange(len(data))
    solve_effects(y, X, rows % 3, 3, np.array([0]), np.array([len(y)]), np.array([0.5]))


def _noncrossing(data: pd.DataFrame) -> None:
    X = data.assign(y=1.0).to_numpy()
    solve_noncrossing(data["y"].to_numpy(), X, np.array([0.45, 0.5, 0.55]))


def _lsr(data: pd.DataFrame) -> None:
    fit = tr.lsr("y_h1 ~ a", data)
    fit.summary()
    fit.forecast()


def _sv(data: pd.DataFrame) -> None:
    tr.sv("y_h1 ~ a", data, draws=20, burn=0).forecast()


def _brq(data: pd.DataFrame) -> None:
    tr.brq("y_h1 ~ a", data, 0.5, draws=20, burn=0)
    _ = tr.brq("y_h1 ~ a", data, 0.5, method="vb", draws=20).draws


def _auto(data: pd.DataFrame) -> None:
    tr.auto("y_h1 ~ a", data)


_FAMILIES: dict[str, Callable[[pd.DataFrame], None]] = {
    "rq": _rq,
    "shrinkage": _shrinkage,
    "effects": _effects,
    "noncrossing": _noncrossing,
    "lsr": _lsr,
    "sv": _sv,
    "brq": _brq,
    "auto": _auto,
}


def _compile(families: Sequence[str]) -> int:
    if not kernel_folder():
        print("No folder for kernels can be written. Set NUMBA_CACHE_DIR to one.", file=sys.stderr)
        return 1
    values = np.random.default_rng(0).normal(size=(80, 5))
    data = pd.DataFrame(values, pd.period_range("2000Q1", periods=80, freq="Q"), list("yabcd"))
    for name in families:
        began = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", tr.TailregWarning)
            _FAMILIES[name](data)
        print(f"{name}: ready after {time.perf_counter() - began:.1f} s", flush=True)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tailreg")
    commands = parser.add_subparsers(dest="command", required=True)
    compiling = commands.add_parser("compile", help="compile and cache kernels before first use")
    compiling.add_argument("families", nargs="*", help=f"of {', '.join(_FAMILIES)}; all by default")
    commands.add_parser("versions", help="print what a report of a fault should include")
    options = parser.parse_args(arguments)
    if options.command == "versions":
        show_versions()
        return 0
    for name in set(options.families) - set(_FAMILIES):
        compiling.error(f"{name!r} is not one of {', '.join(_FAMILIES)}")
    return _compile(options.families or list(_FAMILIES))


if __name__ == "__main__":
    sys.exit(main())
