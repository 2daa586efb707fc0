"""Panel studies.

`measure` times tr.compare_panel beside the peers, on simulated data. As a script, this times a
share of Brownlees, Pavanello and Souza's out-of-sample study on the real data, or all of it:

    TAILREG_DATA=folder python benchmarks/panel.py [--series 6 | --full FILE]
"""

from __future__ import annotations

import argparse
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes
from peers import time_peers

import tailreg as tr
from tailreg.study._study import Study

TAU, PERIODS, SERIES, FIRST_ORIGIN = 0.05, 750, 120, 329
HORIZONS = (1, 3, 6, 12)
WORKERS = 2


def _simulated() -> tuple[pd.DataFrame, pd.Series]:
    """Autoregressions whose volatility rises with one persistent factor."""
    rng = np.random.default_rng(0)
    factor, panel = np.zeros(PERIODS), np.zeros((PERIODS, SERIES))
    for t in range(1, PERIODS):
        factor[t] = 0.9 * factor[t - 1] + 0.4 * rng.standard_normal()
        shocks = np.exp(0.4 * factor[t - 1]) * rng.standard_t(5, SERIES)
        panel[t] = 0.4 * panel[t - 1] - 0.3 * factor[t - 1] + shocks
    index = pd.period_range("1962-07", periods=PERIODS, freq="M")
    return pd.DataFrame(panel, index).add_prefix("s"), pd.Series(factor, index)


def measure(quick: bool) -> Iterator[Comparison]:
    panel, factor = _simulated()
    start = panel.index[FIRST_ORIGIN]
    model = tr.rq("y_h1 ~ y + f", pd.DataFrame({"y": panel["s0"], "f": factor}), TAU)

    def study() -> tuple[tr.PanelComparison, pd.DataFrame]:
        result = tr.compare_panel({"QR": model}, panel, start=start, n_jobs=1, progress=False)
        return result, result.gains

    study()
    seconds, (result, _) = best_time(study, 0.5 if quick else 3.0)
    # A peer's every fit is cold, so its time is the sum over windows, and a sample will do.
    origins = np.arange(FIRST_ORIGIN, PERIODS)
    sampled, names = origins[10 :: 21 if quick else 7], panel.columns[: 1 if quick else 4]
    scale = len(origins) / len(sampled) * SERIES / len(names)
    totals: dict[str, float | None] = {}
    verdicts = []
    for name in names:
        y = panel[name].to_numpy()
        X = np.column_stack([np.ones(PERIODS), y, factor])
        coef = np.array([tr.quantreg(y[1 : t + 1], X[:t], TAU) for t in sampled])
        times, agrees = time_peers(y[1:], X[:-1], [(0, t) for t in sampled], [TAU], coef, 0.2)
        ours = result.quantiles("QR")[name].to_numpy()[sampled - FIRST_ORIGIN]
        verdicts.append(agrees and np.allclose(ours, (coef * X[sampled]).sum(axis=1), 0, 1e-8))
        for peer, took in times.items():
            totals[peer] = took and (totals.get(peer) or 0.0) + scale * took
    yield Comparison(
        f"compare_panel, QR, T={PERIODS}, {SERIES} series, {len(origins)} origins",
        seconds,
        totals,
        goal=40,
        agrees=None if None in verdicts else all(verdicts),
        megabytes=peak_megabytes(study),
        note=f"ours includes the benchmark and the gains; peers timed on 1/{scale:.0f} of the fits",
    )


def _factors(panel: pd.DataFrame) -> pd.DataFrame:
    folder = Path(os.environ.get("TAILREG_DATA", ".")) / "indicators"

    def monthly(quarterly: pd.Series) -> pd.Series:
        return quarterly.set_axis(quarterly.index.asfreq("M", "end")).reindex(panel.index).ffill()

    risk = tr.read(folder / "geopolitical-risk.xls")
    columns = {
        "MUNC": tr.read(folder / "macro-uncertainty.xlsx")["h=1"],
        "FUNC": tr.read(folder / "financial-uncertainty.xlsx")["h=1"],
        "NFCI": tr.datasets.nfci(freq="M")["NFCI"],
        "VIX": -panel["VIXCLSx"],
        "CISS": tr.read(folder / "ciss.csv", freq="M").squeeze(),
        "EBP": tr.read(folder / "excess-bond-premium.csv")["ebp"],
        "EPU": tr.read(folder / "policy-uncertainty.xlsx", sheet="Main News Index").squeeze(),
        "CTG": monthly(tr.read(folder / "credit-gap.xlsx").squeeze()),
        "GPR": risk["GPRH"],
        # Stand-ins: quarterly house prices for the monthly index, and the index of geopolitical
        # threats for the World Uncertainty Index.
        "HPI": monthly(tr.datasets.fred_qd()["USSTHPI"]),
        "WUI": risk["GPRHT"],
    }
    return pd.DataFrame(columns).reindex(panel.index)


def _paper_models(panel: pd.DataFrame) -> dict[str, tr.Fit]:
    """14 one-factor, 39 two-factor and 87 three-factor models, by QR and by LSR."""
    factors = _factors(panel)
    data, context = factors.assign(y=panel["INDPRO"]), {"X": panel, "F": factors.dropna()}
    latent = {"PC": "pc(X, {})", "QF": f"qfactor(X, {{}}, tau={TAU})", "PCF": "pc(F, {})"}
    terms = {name: name for name in factors} | {f"{n}1": t.format(1) for n, t in latent.items()}
    several = {f"{n}1-{k}": term.format(k) for n, term in latent.items() for k in (2, 3)}
    best = {
        name: terms[name]
        for name in ["MUNC", "FUNC", "NFCI", "QF1", "VIX", "PC1", "CISS", "EBP", "EPU"]
    }
    families = {"QR": (tr.rq, "y_h1 ~ y + {}"), "LSR": (tr.lsr, "y_h1 ~ y + {} | {}")}
    models = {}
    for family, (fit, template) in families.items():
        for pool, sizes in ((terms | several, 1), (best, (2, 3))):
            formulas = tr.factor_formulas(template, pool, sizes, name=family + " {}")
            models |= {n: fit(f, data, TAU, context=context) for n, f in formulas.items()}
    return models


def _timed(
    models: dict, panel: pd.DataFrame, size: int, horizons: Sequence[int] = HORIZONS
) -> tuple[tr.PanelComparison, float, float]:
    """A study of some series, and its CPU seconds before and after the factors are learned."""
    # Evenly spaced, so that every kind of series has its share.
    chosen = panel.iloc[:, (2 * np.arange(size) + 1) * panel.shape[1] // (2 * size)]
    marks, prepare = [time.process_time()], Study.prepare

    def marking(*arguments: object) -> None:
        prepare(*arguments)
        marks.append(time.process_time())

    with mock.patch.object(Study, "prepare", marking):
        result = tr.compare_panel(models, chosen, horizons=horizons, start="1989-12", n_jobs=1)
    return result, marks[1] - marks[0], time.process_time() - marks[1]


def _share(models: dict, panel: pd.DataFrame, size: int) -> None:
    """Show that time is linear in the series, time some of them, and extrapolate."""
    pair, total = {name: models[name] for name in ("QR MUNC", "LSR MUNC")}, panel.shape[1]
    _timed(pair, panel, 1)  # Any compiling is done here.
    for count in (15, 30, 60, 120):
        seconds = _timed(pair, panel, count, [3])[2]
        print(f"2 models, {count} series: {seconds:.2f} s, {1e3 * seconds / count:.0f} ms each")
    result, fixed, cells = _timed(models, panel, size)
    whole = cells * total / size
    print(
        f"{len(models)} models, {len(HORIZONS)} horizons, {size} series ({size / total:.0%}): "
        f"{fixed:.0f} s to check the models and learn the factors, {cells:.0f} s for the cells, "
        f"of which {len(result.failures)} failed\n"
        f"Extrapolated to {total} series: {(fixed + whole) / 60:.0f} min on one core, "
        f"{(fixed + whole / 2) / 60:.0f} min if two share the cells evenly"
    )


def _whole(models: dict, panel: pd.DataFrame, file: Path) -> None:
    """The whole study on two workers, by the clock."""
    import resource  # Unix has it; `measure` runs anywhere.

    from joblib.externals.loky import get_reusable_executor

    began = time.perf_counter()
    result = tr.compare_panel(models, panel, horizons=HORIZONS, start="1989-12", n_jobs=WORKERS)
    fitted = time.perf_counter()
    # A worker's peak is reported only once it has ended.
    get_reusable_executor(reuse=True).shutdown()
    result.save(file)
    print(result.summary())
    own, worker = (
        resource.getrusage(who).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print(
        f"{len(models)} models, {len(HORIZONS)} horizons, {panel.shape[1]} series: "
        f"{(fitted - began) / 60:.1f} min, and {len(result.failures)} cells failed\n"
        f"Saving and the summary: {time.perf_counter() - fitted:.0f} s\n"
        f"Peak memory: {own:.2f} GB here and {worker:.2f} GB in the larger worker, "
        f"so at most {own + WORKERS * worker:.2f} GB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--series", type=int, default=6, help="how many of the 120 to time")
    size.add_argument(
        "--full", type=Path, metavar="FILE", help="run it all on two cores, and save it here"
    )
    options = parser.parse_args()
    if options.full and not options.full.parent.is_dir():
        parser.error(f"The folder {options.full.parent} does not exist. Make it first.")
    warnings.simplefilter("ignore", tr.DataWarning)
    warnings.simplefilter("ignore", tr.AliasedTermWarning)
    panel = tr.datasets.downside_panel()
    if options.full:
        _whole(_paper_models(panel), panel, options.full)
    else:
        _share(_paper_models(panel), panel, options.series)


if __name__ == "__main__":
    main()
