"""Programs written against release 0.1.0 (commit 211a941), whose results are kept in 0.1.0/.

Run as a script on that commit, it writes those results. Never run it on a later one.
"""

import inspect
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr

FOLDER = Path(__file__).parent / "0.1.0"
TAU = [0.1, 0.25, 0.5, 0.75, 0.9]
START = "2014Q1"


def data():
    """Whole numbers over 64, so that they are the same to the last bit on every machine."""
    state, draws = 1, []
    for _ in range(120 * 8 * 3):
        state = state * 48271 % 2147483647
        draws.append(state % 1001 - 500)
    noise = np.reshape(draws, (120, 8, 3)).sum(axis=2)
    noise[1:, 0] = noise[1:, 0] * (1 + (noise[:-1, 1] > 0)) + noise[:-1, 1] + noise[:-1, 0] // 2
    noise[:, 3:] += noise[:, [1]]
    dates = pd.period_range("1990Q1", periods=120, freq="Q")
    frame = pd.DataFrame(noise / 64, dates, list("yxzabcde"))
    return frame[["y", "x", "z"]].copy(), frame[list("abcde")].copy()


def fit(function, formula, **options):
    df, X = data()
    return getattr(tr, function)(formula, df, TAU, context={"X": X}, **options)


# A name, the function, the formula, its options, and the relative tolerance across machines.
FITS = {
    "plain": ("rq", "y_h1 ~ y + x", {}, 1e-8),
    "overlapping": ("rq", "y_h4 ~ lag(y, 0:1) + x:z", {"se": "hac"}, 1e-7),
    "subset": ("rq", "y_h2 ~ y + X", {"subset": slice("1993Q1", None), "clip": 2}, 1e-8),
    "factors": ("rq", "y_h2 ~ pc(X, 2) + pqr_factor(X, center=False)", {}, 1e-6),
    "qfactor": ("rq", "y_h1 ~ y + qfactor(X, tau=0.5)", {}, 1e-4),
    "ridge": ("rq", "y_h1 ~ y + ridge(X)", {}, 1e-6),
    "lasso": ("rq", "y_h1 ~ ar(y, 3) + lasso(X, c=0.4)", {}, 1e-6),
    "enet": ("rq", "y_h1 ~ y + enet(X, lam=3)", {}, 1e-6),
    "each": ("rq", "y_h1 ~ y + each(X)", {}, 1e-8),
    "targeted": ("rq", "y_h1 ~ y + targeted(X, c=0.3)", {}, 1e-6),
    "vb": ("brq", "y_h2 ~ y + X + powers(x, 2)", {"method": "vb"}, 1e-4),
    "minnesota": ("brq", "y_h1 ~ y + x", {"method": "vb", "prior": "minnesota"}, 1e-4),
    "garch": ("lsr", "y_h2 ~ y + x | x", {}, 1e-4),
    "joint": ("lsr", "y_h1 ~ y + pc(X) | x", {"garch": False, "method": "joint"}, 1e-4),
    # Rounding sends a chain down another path, so these hold only to their simulation error.
    "gibbs": ("brq", "y_h1 ~ y + x", {"prior": "horseshoe", "draws": 4000}, 0.05),
    "sv": ("sv", "y_h1 ~ y + x", {"draws": 10000}, 0.05),
}


def fit_numbers(name):
    function, formula, options, _ = FITS[name]
    model = fit(function, formula, **options)
    variable = "a" if name == "factors" else "y"
    expanding, rolling = model.backtest("2019Q1"), model.backtest("2019Q1", window=60)
    return {
        "params": model.params if name != "sv" else model.params.loc["location"],
        "bse": model.bse if name not in ("sv", "gibbs") else np.nan,
        "forecast": model.forecast(),
        "predict": model.predict().tail(3),
        "loss": model.loss,
        "density": model.density().ppf([0.05, 0.5, 0.95]),
        "qirf": model.qirf(variable, 1.0).effects if name not in ("sv", "gibbs") else np.nan,
        "scenario": model.scenario({variable: 8.0}).shifted,
        "contributions": model.contributions(0.1).parts.tail(2),
        "expanding": expanding.quantiles,
        "rolling": rolling.quantiles,
    }


def backtests():
    plain = fit("rq", "y_h2 ~ y + x").backtest(START)
    chosen = fit("rq", "y_h2 ~ lasso(X, c=0.4) + targeted(X, c=0.3)").backtest(START, window=70)
    return {
        "plain": plain,
        "chosen": chosen,
        "garch": fit("lsr", "y_h2 ~ y | x").backtest(START),
        "calibrated": plain.calibrate(),
        "combined": tr.combine({"A": plain, "B": chosen}, "score"),
        "outside": tr.Backtest.from_frame(plain.quantiles.iloc[::2], plain.actual, 2),
    }


def backtest_numbers(backtest):
    tests = backtest.tests()
    return {
        "quantiles": backtest.quantiles,
        "actual": backtest.actual,
        "params": backtest.params,
        "tuning": backtest.tuning,
        "scores": backtest.scores(["qs", "crps", "crps-left", "interval", "rmse", "log-kernel"]),
        "coverage": backtest.coverage(),
        "unconditional": tests.statistics.loc["DQU"],
        "pit": tests.pit,
    }


def comparison_numbers():
    models = {right: fit("rq", f"y_h1 ~ {right}") for right in ("1", "y", "y + x", "y + X")}
    numbers = {}
    for test in ("andrews", "hln", "newey-west"):
        result = tr.compare(models, start="2000Q1", horizons=[1, 4], test=test, mcs=True)
        numbers[test] = result.pvalues
    return {
        **numbers,
        "ratios": result.ratios,
        "coverage": result.coverage,
        "mcs": result.mcs_pvalues,
        "fluctuation": result.fluctuation(horizon=4).path,
    }


def study(**options):
    """Every kind of thing that a checkpoint digests: estimators, priors, subsets, outside data."""
    df, X = data()
    models = {
        "QR": fit("rq", "y_h1 ~ y + x", se="ker", seed=3),
        "Set": fit("rq", "y_h1 ~ y + pc(X)", clip=3, subset=slice("1992Q1", None)),
        "Series": tr.rq("y_h1 ~ y + w", df, TAU, subset="x > -15", context={"w": X["a"]}),
        "Log": tr.rq("y_h1 ~ log(y + 60)", df, TAU),
        "VB": fit("brq", "y_h1 ~ y + x", method="vb", prior=tr.priors.Minnesota(cross=0.5)),
        "Gibbs": fit("brq", "y_h1 ~ y", prior="horseshoe", draws=50, burn=10),
        "LSR": fit("lsr", "y_h1 ~ y | x", garch=False),
        "SV": fit("sv", "y_h1 ~ y", draws=50, burn=10),
    }
    targets = df[["y", "z"]].assign(low=df["z"] - 55)
    return tr.compare_panel(models, targets, horizons=[1, 2], start=START, n_jobs=1, **options)


def study_numbers(result):
    numbers = {name: result.quantiles(name, 2) for name in result.gains.columns}
    statistics = result.statistics.drop(columns="dqc")
    return {**numbers, "statistics": statistics, "losses": result.tidy()["loss"]}


def results():
    """One of every class that a public call returns."""
    df, X = data()
    plain, other = fit("rq", "y_h1 ~ y + x"), fit("rq", "y_h1 ~ y")
    gibbs = fit("brq", "y_h1 ~ y + x", draws=50, burn=10)
    backtest, comparison = plain.backtest(START), tr.compare([plain, other])
    return [
        plain,
        plain.summary(),
        plain.anova(),
        plain.density(),
        plain.qirf("x"),
        plain.scenario({"x": 1}),
        plain.term_structure([1, 2]),
        plain.contributions(),
        gibbs,
        gibbs.diagnostics(),
        gibbs.sparsify(20, 10),
        gibbs.update(method="vb").diagnostics(),
        fit("lsr", "y_h1 ~ y"),
        fit("sv", "y_h1 ~ y", draws=50, burn=10),
        backtest,
        backtest.tests(),
        backtest.selection(),
        comparison,
        comparison.fluctuation(),
        tr.dm_test(df["x"], df["z"]),
        tr.compare_panel([plain], df[["y", "z"]], start=START),
        tr.screen(df[["y"]], X[["a"]], se="ker"),
        tr.simulate(),
    ]


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(result):
    """Each public member's parameters, or None if it is no method."""
    names = [name for name in dir(result) if not name.startswith("_")]
    methods = [name for name in names if inspect.isroutine(getattr(type(result), name, None))]
    return {name: parameters(getattr(result, name)) if name in methods else None for name in names}


def names():
    """Each public name's parameters, or an exception's bases, or None."""
    found = {}
    for prefix, module in (("", tr), ("datasets.", tr.datasets), ("priors.", tr.priors)):
        for name in module.__all__:
            value, entry = getattr(module, name), None
            if inspect.isclass(value) and issubclass(value, Exception):
                entry = {"bases": [base.__name__ for base in value.__mro__]}
            elif inspect.isfunction(value) or module is tr.priors or value is tr.Table:
                entry = {"parameters": parameters(value)}
            found[prefix + name] = entry
    return found


def plain(numbers):
    """Values and labels, as JSON holds them."""
    return {
        key: {
            "values": np.asarray(x, dtype=float).tolist(),
            "labels": [list(map(str, axis)) for axis in getattr(x, "axes", [])],
        }
        for key, x in numbers.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", tr.TailregWarning)
    FOLDER.mkdir()
    interface = {"names": names(), "members": {type(x).__name__: members(x) for x in results()}}
    (FOLDER / "interface.json").write_text(json.dumps(interface))
    numbers = {f"fit {name}": fit_numbers(name) for name in FITS}
    numbers["comparison"] = comparison_numbers()
    for name, backtest in backtests().items():
        backtest.save(FOLDER / f"{name}.tailreg")
        numbers[f"backtest {name}"] = backtest_numbers(backtest)
    result = study(checkpoint=FOLDER / "checkpoint")
    numbers["study"] = study_numbers(result)
    result = result.combine(["QR", "LSR"])
    result.save(FOLDER / "study.tailreg")
    numbers["saved study"] = study_numbers(result)
    (FOLDER / "failures.json").write_text(result.failures.to_json(orient="records"))
    (FOLDER / "numbers.json").write_text(json.dumps({k: plain(x) for k, x in numbers.items()}))
