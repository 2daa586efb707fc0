"""Ctrl-C stops long work. Left alone, each piece of work here would run far longer."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")

CHILD = """
import signal, threading, time, warnings
import numpy as np, pandas as pd, tailreg as tr
from tailreg.solvers.penalised._penalised import PenalisedProblem
from tailreg.solvers.simplex._quantile import solve_windows

warnings.simplefilter("ignore")
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.siginterrupt(signal.SIGINT, False)  # as importing polars does
rng = np.random.default_rng(0)
wide = pd.DataFrame(rng.normal(size=(3000, 251))).add_prefix("x")
wide.index = pd.period_range("1770-01", periods=len(wide), freq="M")
X = rng.normal(size=(4000, 2500))

def backtest(is_long):
    data = wide if is_long else wide.iloc[:520, :3]
    fit = tr.rq("x0 ~ .", data, [0.25, 0.5, 0.75], horizon=1)
    return lambda: fit.backtest(data.index[500], window=400)

def cold_fit(is_long):
    x = X if is_long else X[:50, :3]
    return lambda: solve_windows(x[:, 0], x[:, 1:], [0], [len(x)], np.array([0.3]))

def penalised(is_long):
    x = X if is_long else X[:50, :3]
    free, light = np.zeros(x.shape[1] - 1, bool), np.full((1, x.shape[1] - 1), 0.01)
    problem = PenalisedProblem(x[:, 0], x[:, 1:], free, ~free)
    return lambda: problem.solve(0.3, light, light)

def sv(is_long):
    return lambda: tr.sv("x0_h1 ~ x1", wide, draws=10, burn=10**7 if is_long else 0)

def threaded_brq(is_long):
    options = {"draws": 10, "burn": 0, "thin": 10**6 if is_long else 1, "n_jobs": 2}
    return lambda: tr.brq("x0_h1 ~ x1", wide, [0.1, 0.5, 0.9], **options)

def press_after(seconds):
    # Ctrl-C, once this process has used so much more CPU time.
    while time.process_time() < began + seconds:
        time.sleep(0.01)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

for work in (backtest, cold_fit, penalised, sv, threaded_brq):
    usual = work(False)  # compiles
    usual()
    run, began = work(True), time.process_time()
    threading.Thread(target=press_after, args=[0.4], daemon=True).start()
    try:
        run()
    except KeyboardInterrupt:
        print(work.__name__, time.process_time() - began - 0.4, flush=True)
    usual()
"""


def test_long_work_stops_and_the_process_goes_on():
    done = subprocess.run(
        [sys.executable, "-c", CHILD], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    # In CPU seconds after the signal, which a busy machine does not stretch.
    late = {name: float(seconds) for name, seconds in map(str.split, done.stdout.splitlines())}
    assert list(late) == ["backtest", "cold_fit", "penalised", "sv", "threaded_brq"]
    assert max(late.values()) < 2, late
