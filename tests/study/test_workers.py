"""Local workers and a Dask cluster give the serial result, bit for bit."""

import os

import joblib
import numpy as np
import pytest

import tailreg as tr
from tailreg._support import parallel
from tailreg.study._study import Study


@pytest.fixture
def run(world, tmp_path):
    """A study with a shared factor, a warning and a failure. It returns the saved bytes."""
    targets, data, X = world
    targets = targets.assign(mirror=-data["f"], empty=np.nan)
    models = {
        "QR": tr.rq("y_h1 ~ y + f + pc(X)", data, 0.1, context={"X": X}),
        "Walked": tr.rq("y_h1 ~ ar(y, 2) + pc(X)", data, 0.1, context={"X": X}),
        "LSR": tr.lsr("y_h1 ~ y | pc(X)", data, 0.1, context={"X": X}),
    }

    def saved(**options):
        with pytest.warns(tr.TailregWarning) as caught:
            result = tr.compare_panel(models, targets, horizons=[1, 3], start="2009-10", **options)
        result.save(tmp_path / "result.tailreg")
        ours = [str(w.message) for w in caught if issubclass(w.category, tr.TailregWarning)]
        assert len(ours) == 2
        return (tmp_path / "result.tailreg").read_bytes(), ours

    return saved


def forbid_work_here(monkeypatch):
    def refuse(study, block):
        raise AssertionError(f"a block was computed in process {os.getpid()}")

    monkeypatch.setattr(Study, "compute", refuse)


def test_local_workers(run, monkeypatch, tmp_path):
    serial = run(n_jobs=1)
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert run() == serial
    monkeypatch.setattr(parallel, "_WORTH_WORKERS", 0.0)
    with monkeypatch.context() as patch:
        sent, send = [], parallel._on_workers
        patch.setattr(parallel, "_on_workers", lambda s, b, n: sent.append(n) or send(s, b, 2))
        assert run() == serial
        assert sent == [-1]
    forbid_work_here(monkeypatch)
    assert run(n_jobs=2, checkpoint=tmp_path / "checkpoint") == serial
    assert run(n_jobs=1, checkpoint=tmp_path / "checkpoint") == serial


def test_a_dask_cluster_is_sent_the_study_once(run, monkeypatch, tmp_path):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    serial = run(n_jobs=1)
    forbid_work_here(monkeypatch)

    def count_parcels(dask_worker):
        import cloudpickle

        from tailreg._support import parallel

        class Counting:
            def loads(self, parcel):
                dask_worker.parcels.append(len(parcel))
                return cloudpickle.loads(parcel)

        dask_worker.parcels, parallel.cloudpickle = [], Counting()

    def traffic(dask_worker):
        return dask_worker.parcels, dask_worker.state.executed_count

    with (
        dask.config.set({"temporary-directory": str(tmp_path)}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(count_parcels)
        scattered, scatter = [], client.scatter
        client.scatter = lambda data, **options: scattered.append(data) or scatter(data, **options)
        with joblib.parallel_config(backend="dask"):
            assert run() == serial
        workers = list(client.run(traffic).values())
    assert len(scattered) == 1
    assert [parcels for parcels, _ in workers] == [[len(scattered[0])]] * 2
    assert sum(tasks for _, tasks in workers) >= 20


def test_the_bar_counts_cells_and_shows_the_time_left(world, capsys):
    targets, data, _ = world
    fit = tr.rq("y_h1 ~ y", data, 0.1)
    tr.compare_panel([fit], targets, start="2009-01")
    assert "panel" not in capsys.readouterr().err
    tr.compare_panel([fit], targets, start="2009-01", progress=True)
    assert "0/10 [00:00<" in capsys.readouterr().err
