"""Pickles, worker processes and installs that cannot be written to."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tailreg as tr
from tailreg.__main__ import main

UNGUARDED = """
import pickle, warnings
import tailreg as tr
warnings.simplefilter("ignore", tr.MixingWarning)
with open("fits.pickle", "rb") as file:
    fits = pickle.load(file)
answers = [(fit.forecast(), fit.backtest("2019Q1", n_jobs=2).quantiles) for fit in fits]
with open("answers.pickle", "wb") as file:
    pickle.dump(answers, file)
"""


def run(code, folder, **environment):
    (folder / "script.py").write_text(code)
    command = [sys.executable, "script.py"]
    done = subprocess.run(
        command, cwd=folder, env={**os.environ, **environment}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_pickles_and_two_jobs_in_a_script_without_a_main_guard(families, data, tmp_path):
    context = {"X": data[["x", "z"]].cumsum(), "squared": lambda values: values**2}
    fits = [model("y_h1 ~ squared(x) + pc(X)", data, context=context) for model in families]
    (tmp_path / "fits.pickle").write_bytes(pickle.dumps(fits))
    run(UNGUARDED, tmp_path)
    answers = pickle.loads((tmp_path / "answers.pickle").read_bytes())
    for fit, (forecast, quantiles) in zip(fits, answers, strict=True):
        np.testing.assert_array_equal(forecast, fit.forecast())
        np.testing.assert_array_equal(quantiles, fit.backtest("2019Q1", n_jobs=1).quantiles)


def test_the_process_that_compiles_gets_the_same_bits_as_later_ones(tmp_path):
    code = """
import tailreg as tr
fit = tr.sv("gdp_h1 ~ gdp", tr.datasets.us_macro()[0], draws=200, burn=50)
print(fit.forecast().to_numpy().tobytes().hex())
"""
    cache = tmp_path / "kernels"
    first = run(code, tmp_path, NUMBA_CACHE_DIR=str(cache))
    assert list(cache.rglob("*.nbi"))
    assert run(code, tmp_path, NUMBA_CACHE_DIR=str(cache)) == first


def test_an_install_with_nowhere_to_write(tmp_path):
    package = tmp_path / "site" / "tailreg"
    shutil.copytree(Path(tr.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but a file in a folder's place stops everyone.
    blocked = tmp_path / "blocked"
    for path in [blocked, *(init.parent / "__pycache__" for init in package.rglob("__init__.py"))]:
        path.touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "home"))
    code = """
import pandas as pd, tailreg as tr
print(tr.__file__, tr.rq("y ~ 1", pd.DataFrame({"y": [1.0, 2.0, 7.0]}), 0.5).params.iloc[0, 0])
"""
    printed = run(code, tmp_path, PYTHONPATH=str(package.parent), **places)
    assert printed.split() == [str(package / "__init__.py"), "2.0"]
    assert not list(tmp_path.rglob("*.nbi"))


def test_importing_loads_no_slow_library(tmp_path):
    slow = ["arch", "matplotlib", "numba", "scipy.stats", "statsmodels"]
    code = f"import sys, tailreg; print([name for name in {slow} if name in sys.modules])"
    assert run(code, tmp_path).strip() == "[]"


def test_after_the_compile_command_nothing_compiles(tmp_path):
    command = [sys.executable, "-m", "tailreg", "compile"]
    subprocess.run(command, cwd=Path(tr.__file__).parents[1], check=True, capture_output=True)
    code = """
import warnings, numpy as np, pandas as pd, tailreg as tr
from numba.core import event
warnings.simplefilter("ignore")
values = np.random.default_rng(1).normal(size=(70, 4))
X = pd.DataFrame(values, pd.period_range("1990-01", periods=70, freq="M"), list("yxzw"))
with event.install_recorder("numba:compile") as compiled:
    terms = ["x", "lasso(X)", "each(X)", "pqr_factor(X)", "qfactor(X, 2)"]
    fits = [tr.rq(f"y_h2 ~ {term}", X) for term in terms]
    fits += [tr.lsr("y_h2 ~ x | z", X), tr.sv("y_h2 ~ x", X, draws=20, burn=5)]
    fits += [tr.brq("y_h2 ~ X", X, method=m, draws=20) for m in ("gibbs", "vb")]
    for fit in fits:
        fit.summary(), fit.predict(), fit.backtest("1995-07", window=60, n_jobs=1)
print({e.data["dispatcher"].py_func.__name__ for _, e in compiled.buffer})
"""
    assert run(code, tmp_path).strip() == "set()"


def test_the_command_line_names_versions_and_families(capsys):
    assert main(["versions"]) == 0
    assert ["numpy", np.__version__] in map(str.split, capsys.readouterr().out.splitlines())
    with pytest.raises(SystemExit):
        main(["compile", "qr"])
    assert "'qr' is not one of rq" in capsys.readouterr().err
