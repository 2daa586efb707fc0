"""A mistake is shown with the user's own lines, and none of tailreg's."""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

PACKAGE = str(Path(tr.__file__).parent)
START = """
import numpy as np, pandas as pd, tailreg as tr
data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["y", "spread"])
"""


@pytest.fixture
def data():
    values = np.random.default_rng(0).normal(size=(60, 2))
    return pd.DataFrame(values, pd.period_range("2000Q1", periods=60, freq="Q"), ["y", "spread"])


@pytest.fixture
def shown(monkeypatch, capsys):
    """What Python prints if the call's error is not caught."""
    monkeypatch.setattr(sys, "excepthook", sys.__excepthook__)
    monkeypatch.delenv("TAILREG_FULL_TRACEBACK", raising=False)

    def show(call):
        with pytest.raises(Exception) as caught:
            call()
        whole = traceback.format_exception(caught.value)
        sys.excepthook(caught.type, caught.value, caught.tb)
        assert traceback.format_exception(caught.value) == whole
        return capsys.readouterr().err

    return show


def files_in(text):
    return [line.split('"')[1] for line in text.splitlines() if line.startswith("  File")]


def run(folder, code):
    (folder / "script.py").write_text(START + code)
    environment = {**os.environ, "TAILREG_FULL_TRACEBACK": "", "IPYTHONDIR": str(folder)}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True
    )
    return (done.stdout + done.stderr).decode(errors="replace")


def test_a_script_ends_in_its_own_line(tmp_path):
    printed = run(tmp_path, 'tr.rq("y_h1 ~ sprad", data)')
    assert [Path(file).name for file in files_in(printed)] == ["script.py"]
    assert len(printed.splitlines()) <= 5 and "Did you mean 'spread'?" in printed


def test_a_cell_ends_in_its_own_line(tmp_path):
    pytest.importorskip("IPython")
    code = """
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance(user_ns=dict(globals()), colors="nocolor")
shell.run_cell('tr.rq("y_h1 ~ sprad", data)')
print("AND IN FULL")
shell.run_cell("tr.TailregError.full_traceback = True")
shell.run_cell("%tb")
"""
    short, full = run(tmp_path, code).split("AND IN FULL")
    assert '1 tr.rq("y_h1 ~ sprad", data)' in short and "Did you mean 'spread'?" in short
    assert len(short.splitlines()) <= 8 and "_specify.py" not in short
    assert "_specify.py" in full


@pytest.mark.parametrize(
    "mistake",
    [
        lambda data: tr.rq("y ~ (spread", data),
        lambda data: tr.rq("y_h1 ~ spread", data).backtest("soon"),
        lambda data: tr.combine([tr.rq("y_h1 ~ y", data), tr.rq("y_h1 ~ spread", data)]).params,
        lambda data: tr.compare([tr.rq("y_h1 ~ y", data), tr.rq("y_h1 ~ 1", data)], start="1900Q1"),
        lambda data: tr.priors.Flat(-1),
        lambda data: tr.read("no such file.csv"),
        lambda data: tr.load("no such file.tailreg"),
    ],
)
def test_any_public_call(shown, data, mistake):
    text = shown(lambda: mistake(data))
    assert set(files_in(text)) == {__file__} and text.count("Traceback") == 1


def faulty(values):
    return values if values.notna().sum() > 50 else values.no_such_method()


@pytest.mark.parametrize(
    "call",
    [
        lambda data: tr.rq("y_h1 ~ faulty(spread)", data[:40]),
        lambda data: tr.compare(
            [tr.rq("y_h1 ~ faulty(y)", data), tr.rq("y_h1 ~ y", data)], start="2010Q1"
        ),
    ],
)
def test_the_cause_in_a_users_function_stays(shown, data, call):
    text = shown(lambda: call(data))
    assert "values.no_such_method()" in text and "direct cause" in text
    assert PACKAGE not in text


def test_a_mistake_inside_a_users_function_ends_there(shown, data):
    def inner(values):
        return tr.quantreg(values, values, tau=7)

    text = shown(lambda: tr.rq("y_h1 ~ f(spread)", data, context={"f": inner}))
    assert "tr.quantreg(values, values, tau=7)" in text and set(files_in(text)) == {__file__}


def test_the_users_own_chain_stays(shown, data):
    def wrapped():
        try:
            {}["model"]
        except KeyError:
            try:
                tr.rq("y ~ sprad", data)
            except tr.TailregError as error:
                raise RuntimeError("no forecast today") from error

    text = shown(wrapped)
    assert text.count("Traceback") == 3 and set(files_in(text)) == {__file__}


def test_other_errors_are_shown_whole(shown, data, monkeypatch):
    tr.DataError("installs the hook")
    monkeypatch.setattr(np, "ascontiguousarray", None)
    assert PACKAGE in shown(lambda: tr.quantreg(data.y, data.spread))


def test_two_ways_to_see_it_all(shown, data, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TAILREG_FULL_TRACEBACK", "1")
        assert PACKAGE in shown(lambda: tr.rq("y ~ sprad", data))
    monkeypatch.setattr(tr.TailregError, "full_traceback", True)
    assert PACKAGE in shown(lambda: tr.rq("y ~ sprad", data))


def test_a_hook_of_the_users_is_left_alone(shown, data, monkeypatch):
    seen = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, frames: seen.append(frames))
    assert shown(lambda: tr.rq("y ~ sprad", data)) == ""
    assert PACKAGE in "".join(traceback.format_tb(seen[0]))


def test_in_a_thread(data, monkeypatch, capsys):
    monkeypatch.setattr(threading, "excepthook", threading.__excepthook__)
    thread = threading.Thread(target=lambda: tr.rq("y ~ sprad", data))
    thread.start()
    thread.join()
    assert files_in(capsys.readouterr().err)[-1] == __file__


def test_errors_still_pickle():
    error = pickle.loads(pickle.dumps(tr.NotAvailableError("no coefficients")))
    assert (type(error), str(error)) == (tr.NotAvailableError, "no coefficients")
