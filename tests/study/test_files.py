"""Saved panel results, and checkpoints."""

import pickle
import runpy
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.io import _storage
from tailreg.study._study import Study

REFERENCE = Path(__file__).parent / "reference"
SETTINGS = {"horizons": [1, 2], "start": "2008-01", "n_jobs": 1}

KILLED = """
import os, pathlib, pickle, signal, sys
import tailreg as tr

models, targets, settings = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())
writes, fsync = [], os.fsync

def die_in_the_fifth_write(file):
    writes.append(file)
    if len(writes) == 5:
        os.ftruncate(file, 100)
        os.kill(os.getpid(), signal.SIGKILL)
    fsync(file)

os.fsync = die_in_the_fifth_write
tr.compare_panel(models, targets, **settings, checkpoint=sys.argv[2])
"""


@pytest.fixture
def models(world):
    _, data, X = world
    rights = {"QAR": "y", "PC": "y + pc(X)"}
    return {k: tr.rq(f"y_h1 ~ {x}", data, 0.1, context={"X": X}) for k, x in rights.items()}


@pytest.fixture
def computed(monkeypatch):
    """The blocks that are computed in this process."""
    blocks, compute = [], Study.compute
    monkeypatch.setattr(
        Study, "compute", lambda s, block: blocks.append(block) or compute(s, block)
    )
    return blocks


def saved_bytes(result, folder):
    result.save(folder / "result.tailreg")
    return (folder / "result.tailreg").read_bytes()


@pytest.mark.parametrize("start", ["2008-01", None])
def test_a_result_comes_back_as_it_was_saved(world, models, tmp_path, start):
    result = tr.compare_panel(models, world[0], horizons=[1, 2], start=start, seed=4)
    result = result.combine().between("2009") if start else result
    first = saved_bytes(result, tmp_path)
    for loaded in (tr.load(tmp_path / "result.tailreg"), pickle.loads(pickle.dumps(result))):
        assert repr(loaded) == repr(result)
        pd.testing.assert_frame_equal(loaded.tidy(), result.tidy(), check_exact=True)
        assert saved_bytes(loaded, tmp_path) == first
    result.save(tmp_path / "table.tex")
    assert r"\toprule" in (tmp_path / "table.tex").read_text()


def test_version_1_files_stay_readable(tmp_path, computed):
    study = runpy.run_path(str(REFERENCE / "version_1.py"))["study"]
    folder = shutil.copytree(REFERENCE / "checkpoint", tmp_path / "checkpoint")
    with pytest.warns(tr.FailedCellWarning, match="Log for a"):
        resumed = study(checkpoint=folder)
    assert computed == []
    with pytest.warns(tr.FailedCellWarning):
        fresh = study()
    for old in (resumed, tr.load(REFERENCE / "version_1.tailreg")):
        pd.testing.assert_frame_equal(old.tidy(), fresh.tidy())
        assert old.failures.iloc[0, :3].tolist() == ["Log", 2, "a"]
        assert old.backtest("F", "b").actual.name == "b_h2"


@pytest.mark.parametrize(
    "change",
    [{"series": ["a"]}, {"first": 55}, {"tau": 7}, {"models": []}, {"failures": [{}]}],
    ids=str,
)
def test_a_file_whose_parts_disagree_is_refused(tmp_path, change):
    kind, meta, arrays = _storage.read(REFERENCE / "version_1.tailreg")
    _storage.write(tmp_path / "bad.tailreg", kind, {**meta, **change}, arrays)
    with pytest.raises(tr.StorageError, match="damaged"):
        tr.load(tmp_path / "bad.tailreg")


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_run_killed_in_mid_write_resumes_to_the_same_bytes(world, models, tmp_path, computed):
    inputs, folder = tmp_path / "inputs", tmp_path / "checkpoint"
    inputs.write_bytes(pickle.dumps((models, world[0], SETTINGS)))
    root = Path(tr.__file__).parents[1]
    child = subprocess.run([sys.executable, "-c", KILLED, inputs, folder], cwd=root)
    assert child.returncode == -signal.SIGKILL
    assert len(list(folder.glob("cells-*"))) == 3
    resumed = tr.compare_panel(models, world[0], **SETTINGS, checkpoint=folder)
    assert len(computed) == 3
    whole = tr.compare_panel(models, world[0], **SETTINGS)
    assert saved_bytes(resumed, tmp_path) == saved_bytes(whole, tmp_path)


def test_a_checkpoint_for_other_work_is_refused(world, models, tmp_path):
    targets, data, X = world

    def run(models=models, targets=targets, **changes):
        return tr.compare_panel(models, targets, **{**SETTINGS, **changes}, checkpoint=tmp_path)

    def nudged(frame, column):
        frame = frame.copy()
        frame.iloc[5, column] = np.nextafter(frame.iloc[5, column], np.inf)
        return frame

    run()
    before, fit = {path: path.read_bytes() for path in tmp_path.iterdir()}, models["PC"]
    others = [
        fit.update(". ~ . + f"),
        fit.update(data=nudged(data, 1)),
        fit.update(context={"X": nudged(X, 0)}),
        fit.update(clip=3),
        fit.update(seed=1),
        fit.update(subset=slice("2001", None)),
        tr.lsr(fit.formula, data, 0.1, context={"X": X}),
    ]
    for changes, message in [
        ({"targets": nudged(targets, 0)}, "other targets"),
        ({"targets": targets.iloc[:, ::-1]}, "other targets"),
        ({"start": "2008-02"}, "origins was 2008-01 to 2010-10"),
        ({"start": None}, "origins was"),
        ({"window": 60}, "window was None"),
        ({"horizons": 1}, r"horizons was \[1, 2\]"),
        ({"tau": 0.2}, "tau was 0.1"),
        ({"models": dict(reversed(models.items()))}, "another order"),
        ({"models": {"QAR": models["QAR"]}}, "see PC"),
        *(({"models": {**models, "PC": other}}, "see PC") for other in others),
    ]:
        with pytest.raises(tr.StorageError, match=message):
            run(**changes)
    run(start="2008", n_jobs=None, seed=9)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("term", "bender"),
    [
        ("bend(pc(f, g))", lambda power: lambda x: x**power),
        ("bend(f)", lambda power: partial(lambda x, k: x**k, k=power)),
    ],
)
def test_a_function_in_a_formula_counts_by_what_it_does(world, tmp_path, term, bender):
    def run(power):
        fit = tr.rq(f"y_h1 ~ {term}", world[1], 0.1, context={"bend": bender(power)})
        return tr.compare_panel([fit], world[0][["a"]], start="2010-08", checkpoint=tmp_path)

    run(2)
    run(2)
    with pytest.raises(tr.StorageError, match="other models"):
        run(3)


def test_damaged_and_foreign_pieces_are_named(world, models, tmp_path, computed):
    def run(folder, targets=world[0]):
        return tr.compare_panel(models, targets, **SETTINGS, checkpoint=tmp_path / folder)

    expected, _ = run("ours").gains, run("theirs", 2 * world[0])
    piece = tmp_path / "ours" / "cells-1-0-0.tailreg"
    piece.write_bytes(piece.read_bytes()[:-40])
    with pytest.raises(tr.StorageError, match=r"cells-1-0-0\.tailreg is damaged.*Delete that file"):
        run("ours")
    shutil.copy(tmp_path / "theirs" / piece.name, piece)
    with pytest.raises(tr.StorageError, match="belongs to another study"):
        run("ours")
    with pytest.raises(tr.StorageError, match="is a file"):
        run(piece)
    piece.unlink()
    computed.clear()
    pd.testing.assert_frame_equal(run("ours").gains, expected, check_exact=True)
    assert len(computed) == 1


def test_a_refused_study_does_not_claim_the_folder(world, models, tmp_path):
    with pytest.raises(tr.EstimationError):
        tr.compare_panel(models, world[0], start="2000-03", checkpoint=tmp_path)
    assert list(tmp_path.iterdir()) == []
