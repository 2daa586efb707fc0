"""What release 0.1.0 promised: its names, its numbers and its files. These tests do not change."""

import inspect
import json
import runpy
import shutil
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import tailreg as tr

release = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("release_0_1.py"))))
INTERFACE = json.loads((release.FOLDER / "interface.json").read_text())
NUMBERS = json.loads((release.FOLDER / "numbers.json").read_text())
BACKTESTS = [name.split()[1] for name in NUMBERS if name.startswith("backtest")]

pytestmark = pytest.mark.filterwarnings("ignore::tailreg.TailregWarning")


def assert_accepts_old_calls(function, old):
    """Old parameters keep their names, places and defaults, and new ones are optional."""
    new = release.parameters(function)
    by_position = [p for p in old if p[1] in ("POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")]
    assert [p[:2] for p in new[: len(by_position)]] == [p[:2] for p in by_position], function
    defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        assert name in defaults, (function, name)
        assert default is None or defaults[name] == default, (function, name)
    required = {name for name, kind, default in new if default is None and "VAR" not in kind}
    assert required <= {name for name, _, _ in old}, function


def assert_same(numbers, name, tolerance):
    """The tolerance is a share of each table's largest number."""
    found = release.plain(numbers)
    for key, expected in NUMBERS[name].items():
        assert found[key]["labels"] == expected["labels"], key
        size = np.fmax.reduce(np.abs(expected["values"]), axis=None, initial=0.0)
        np.testing.assert_allclose(
            found[key]["values"], expected["values"], rtol=0, atol=tolerance * size, err_msg=key
        )


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_a_public_name_is_as_it_was(name):
    value, old = attrgetter(name)(tr), INTERFACE["names"][name] or {}
    assert name in release.names()
    if "bases" in old:
        assert set(old["bases"]) <= {base.__name__ for base in value.__mro__}
    if "parameters" in old:
        assert_accepts_old_calls(value, old["parameters"])


def test_every_result_keeps_its_members():
    results = {type(result).__name__: result for result in release.results()}
    assert results.keys() == INTERFACE["members"].keys()
    for kind, members in INTERFACE["members"].items():
        for name, old in members.items():
            value = getattr(results[kind], name)
            assert inspect.isroutine(value) == (old is not None), (kind, name)
            if old is not None:
                assert_accepts_old_calls(value, old)


@pytest.mark.parametrize("name", release.FITS)
def test_a_model_gives_the_same_numbers(name):
    assert_same(release.fit_numbers(name), f"fit {name}", release.FITS[name][3])


def test_a_comparison_gives_the_same_numbers():
    assert_same(release.comparison_numbers(), "comparison", 1e-7)


def test_backtests_give_the_same_numbers():
    for name, backtest in release.backtests().items():
        tolerance = 1e-4 if name == "garch" else 1e-6
        assert_same(release.backtest_numbers(backtest), f"backtest {name}", tolerance)


@pytest.mark.parametrize("name", BACKTESTS)
def test_a_saved_backtest_opens_whole(name):
    backtest = tr.load(release.FOLDER / f"{name}.tailreg")
    assert_same(release.backtest_numbers(backtest), f"backtest {name}", 1e-10)


def test_a_saved_study_opens_whole():
    study = tr.load(release.FOLDER / "study.tailreg")
    assert_same(release.study_numbers(study), "saved study", 1e-10)
    failures = json.loads((release.FOLDER / "failures.json").read_text())
    assert failures
    assert study.failures.to_dict("records") == failures
    assert "Mean of 2 models: QR, LSR" in study.to_text()


def test_a_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(release.FOLDER / "checkpoint", tmp_path / "checkpoint")
    (folder / "cells-1-0-0.tailreg").unlink()
    kept = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert_same(release.study_numbers(release.study(checkpoint=folder)), "study", 1e-10)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert len(list(folder.iterdir())) == len(kept) + 1
