"""Fixtures for the tests and the docstring examples."""

import os
import socket
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import tailreg as tr

matplotlib.use("Agg")

_us_macro = cache(tr.datasets.us_macro)


@pytest.fixture
def macro():
    """The offline data set: (df, X)."""
    df, X = _us_macro()
    return df.copy(), X.copy()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data files. Tests that ask for it skip where it is absent."""
    folder = Path(os.environ.get("TAILREG_DATA", "")).resolve()
    if not (folder / "indicators").is_dir() or not (folder / "fred-qd.csv").is_file():
        pytest.skip("TAILREG_DATA does not name a folder with the real data files")
    return folder


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    """No test may reach a real download address."""
    look_up = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        if host not in (None, "", "localhost", "127.0.0.1", "::1", "0.0.0.0"):
            pytest.fail(f"a test tried to reach {host}")
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(autouse=True)
def _examples(request, doctest_namespace, tmp_path, monkeypatch):
    """Docstring examples see tr, np, pd, df and X, and write into a scratch folder."""
    if isinstance(request.node, pytest.DoctestItem):
        df, X = _us_macro()
        doctest_namespace.update(tr=tr, np=np, pd=pd, df=df.copy(), X=X.copy())
        monkeypatch.chdir(tmp_path)
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
