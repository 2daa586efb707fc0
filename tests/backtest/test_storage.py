import io
import json
import pickle
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.io import _storage

REFERENCE = Path(__file__).parent / "reference"
VERSION_1 = REFERENCE / "version_1.tailreg"
SIZE = 60
CALENDARS = {
    "quarters": pd.period_range("1990Q1", periods=SIZE, freq="Q"),
    "fiscal quarters": pd.period_range("1990Q1", periods=SIZE, freq="Q-MAR"),
    "years before 1700": pd.period_range("1500", periods=SIZE, freq="Y"),
    "month ends": pd.date_range("1990-01-31", periods=SIZE, freq="ME"),
    "half-years": pd.date_range("1990-01-01", periods=SIZE, freq="6MS"),
    "weeks": pd.date_range("1990-01-05", periods=SIZE, freq="W-FRI"),
    "business days": pd.bdate_range("1990-01-05", periods=SIZE),
    "days": pd.date_range("1990-01-05", periods=SIZE, tz="Europe/Rome"),
    "numbers": pd.RangeIndex(-20, 5 * SIZE - 20, 5),
}


def assert_same(a, b):
    for name in ("quantiles", "params", "tuning"):
        pd.testing.assert_frame_equal(getattr(a, name), getattr(b, name), atol=1e-9)
    pd.testing.assert_series_equal(a.actual, b.actual)
    assert a.horizon == b.horizon
    # Calibration counts periods, so it shows that the calendar survived.
    pd.testing.assert_frame_equal(a.calibrate().quantiles, b.calibrate().quantiles)


def rewritten(path, change):
    with zipfile.ZipFile(VERSION_1) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members["header.json"])
    change(header, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in {**members, "header.json": json.dumps(header)}.items():
            archive.writestr(name, data)
    return path


def npy(values):
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()


@pytest.mark.parametrize("calendar", CALENDARS)
def test_everything_survives_on_any_calendar(calendar, tmp_path):
    index = CALENDARS[calendar]
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(SIZE, 2)), index, ["y", "Δx/€"])
    backtest = tr.rq("y_h2 ~ `Δx/€`", data.drop(index[45])).backtest(index[30]).calibrate()
    backtest.save(tmp_path / "new" / "saved")
    loaded = tr.load(tmp_path / "new" / "saved")
    assert_same(loaded, backtest)
    assert repr(loaded) == repr(backtest)
    np.testing.assert_array_equal(loaded.quantiles, backtest.quantiles)


def test_outside_forecasts_and_combinations_survive(tmp_path):
    backtest = tr.load(VERSION_1)
    outside = tr.Backtest.from_frame(backtest.quantiles + 1, backtest.actual, 2)
    for one in (outside, tr.combine({"a/b": backtest, 2: outside}, "score")):
        one.save(tmp_path / "saved.tailreg")
        assert_same(tr.load(tmp_path / "saved.tailreg"), one)
        assert_same(pickle.loads(pickle.dumps(one)), one)


def test_a_version_1_file_still_loads():
    loaded = tr.load(VERSION_1)
    assert_same(loaded, runpy.run_path(REFERENCE / "version_1.py")["make"]())
    assert "y_h2 ~ y + x" in repr(loaded) and "rolling, 40" in repr(loaded)


def test_version_2_files_of_a_country_panel_still_load():
    fresh = runpy.run_path(REFERENCE / "version_2.py")["make"]()
    backtest, comparison = (tr.load(REFERENCE / f"version_2_{kind}.tailreg") for kind in fresh)
    assert_same(backtest, fresh["backtest"])
    assert_same(comparison.backtest("effects"), fresh["comparison"].backtest("effects"))
    pd.testing.assert_frame_equal(comparison.ratios, fresh["comparison"].ratios)


def test_version_2_numbers_rows_by_period_and_then_unit():
    path = REFERENCE / "version_2_backtest.tailreg"
    with np.load(path) as file:
        header, rows, quantiles = json.loads(file["header.json"]), file["rows"], file["quantiles"]
    meta = header["meta"]
    periods, places = np.divmod(rows, len(meta["units"]))
    origins = pd.PeriodIndex.from_ordinals(meta["calendar"]["first"] + periods, freq="Q")
    labels = pd.MultiIndex.from_arrays([np.array(meta["units"])[places], origins])
    np.testing.assert_array_equal(tr.load(path).quantiles.loc[labels], quantiles)
    assert header["version"] == 2 and meta["pooled"] is False


def test_what_a_later_release_adds_is_passed_over(tmp_path):
    def extend(header, members):
        for part in (header, header["meta"], header["meta"]["about"]):
            part["later"] = 1
        header["arrays"].append("later")
        members["later.npy"] = npy([1.0])

    assert repr(tr.load(rewritten(tmp_path / "later", extend))) == repr(tr.load(VERSION_1))


def test_what_is_written_today_is_laid_out_as_version_1(tmp_path):
    tr.load(VERSION_1).save(tmp_path / "again")
    with np.load(tmp_path / "again") as new, np.load(VERSION_1) as old:
        headers = [json.loads(file["header.json"]) for file in (new, old)]
        assert headers[0] == {**headers[1], "release": tr.__version__}
        for name in headers[1]["arrays"]:
            np.testing.assert_array_equal(new[name], old[name], strict=True)


def test_a_newer_file(tmp_path):
    path = rewritten(
        tmp_path / "new", lambda header, _: header.update(version=3, release="9.1", arrays=None)
    )
    with pytest.raises(tr.StorageError, match=r"version 3.*Upgrade tailreg to 9\.1"):
        tr.load(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda h, m: h.pop("meta"),
        lambda h, m: h.update(version="one"),
        lambda h, m: h["meta"].update(horizon=0),
        lambda h, m: h["meta"].update(terms=["x"]),
        lambda h, m: h["meta"]["calendar"].update(frequency="fortnights"),
        lambda h, m: h["meta"]["calendar"].update(length=3),
        lambda h, m: h["meta"]["about"].update(formula=3),
        lambda h, m: h["meta"]["about"].update(notes=[None]),
        lambda h, m: m.update({"quantiles.npy": npy(np.load(VERSION_1)["quantiles"] * np.nan)}),
        lambda h, m: m.pop("coef.npy"),
        lambda h, m: m.update({"tau.npy": npy([0.5, 0.1, 0.9])}),
        lambda h, m: m.update({"tau.npy": npy(np.array([0.1, 0.5, {}]))}),
        lambda h, m: m.update({"actual.npy": m["actual.npy"][:-8]}),
    ],
)
def test_contents_that_make_no_sense(change, tmp_path):
    with pytest.raises(tr.StorageError, match="damaged"):
        tr.load(rewritten(tmp_path / "edited", change))


def test_a_cut_or_a_flipped_byte_never_gives_wrong_numbers(tmp_path):
    whole, path, refused = VERSION_1.read_bytes(), tmp_path / "damaged", 0
    original = tr.load(VERSION_1)
    for place in range(0, len(whole), 37):
        path.write_bytes(whole[:place])
        with pytest.raises(tr.StorageError, match="damaged"):
            tr.load(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 255]) + whole[place + 1 :])
        try:
            assert_same(tr.load(path), original)
        except tr.StorageError:
            refused += 1
    assert refused > 100


def test_other_files(tmp_path):
    (tmp_path / "pickle").write_bytes(pickle.dumps([1]))
    _storage.write(tmp_path / "checkpoint", "checkpoint", {"done": np.int64(3)}, {"a": np.eye(2)})
    assert _storage.read(tmp_path / "checkpoint").meta == {"done": 3}
    for name, message in [
        ("pickle", "not saved by tailreg"),
        ("checkpoint", "holds a 'checkpoint'"),
        ("absent", "cannot be opened"),
        ("", "cannot be opened"),
    ]:
        with pytest.raises(tr.StorageError, match=message):
            tr.load(tmp_path / name)


def test_a_failed_save_keeps_the_earlier_file(tmp_path, monkeypatch):
    def disk_full(*arguments, **options):
        raise OSError(28, "No space left on device")

    backtest, path = tr.load(VERSION_1), tmp_path / "saved"
    backtest.save(path)
    monkeypatch.setattr(np, "save", disk_full)
    with pytest.raises(tr.StorageError, match="No space left"):
        backtest.between("2015").save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(tr.load(path), backtest)


def test_a_tables_suffix_saves_the_table(tmp_path):
    tr.load(VERSION_1).save(tmp_path / "table.tex", caption="Mine")
    assert r"\caption{Mine}" in (tmp_path / "table.tex").read_text()
    with pytest.raises(tr.StorageError, match="only the summary"):
        tr.load(tmp_path / "table.tex")
