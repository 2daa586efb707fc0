"""Files of other programs. R's were written by reference/objects.R."""

import bz2
import io
import lzma
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import tailreg as tr

REFERENCE = Path(__file__).parent / "reference"
QUARTERS = pd.period_range("1990Q1", periods=3, freq="Q", name="date")
EXPECTED = pd.DataFrame({"a": [1.5, np.nan, 3.5], "b": [10.0, 20, 30]}, QUARTERS)
DATED = EXPECTED.to_timestamp().reset_index()
# datenum(1990, [1 4 7], 1)
DATENUMS = np.array([726834, 726924, 727015])


def saved(write, **options):
    write(stream := io.BytesIO(), **options)
    return stream.getvalue()


def mat(**variables):
    return saved(savemat, mdict=variables)


def xml(*rows):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    table = "".join(f"<Row>{row}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="One"><Table>{table}</Table></Worksheet></Workbook>'
    )


def cells(*values, kind="String", at=""):
    return "".join(f'<Cell {at}><Data ss:Type="{kind}">{value}</Data></Cell>' for value in values)


FILES = {
    "stata %tq": lambda: saved(DATED.to_stata, convert_dates={"date": "tq"}),
    "stata 14 %td": lambda: saved(DATED.to_stata, convert_dates={"date": "td"}, version=118),
    "parquet on periods": lambda: saved(EXPECTED.to_parquet),
    "parquet east of Greenwich": lambda: saved(
        EXPECTED.to_timestamp().tz_localize("Asia/Tokyo").to_parquet
    ),
    "parquet in fiscal quarters": lambda: saved(EXPECTED.asfreq("Q-MAR").to_parquet),
    "parquet with an empty row": lambda: saved(DATED.reindex([0, 9, 1, 2]).to_parquet),
    "feather": lambda: saved(DATED.to_feather),
    "matlab vectors": lambda: mat(t=DATENUMS, **EXPECTED.to_dict("list"), lags=4),
    "matlab struct": lambda: mat(s={"time": 1990 + np.arange(3) / 4, **EXPECTED.to_dict("list")}),
    "matlab matrix with names": lambda: mat(
        X=EXPECTED.to_numpy(), names=np.array(["a", "b"], object), dates=list(map(str, QUARTERS))
    ),
    "R frame": (REFERENCE / "frame.rds").read_bytes,
    "R ts": (REFERENCE / "ts.rds").read_bytes,
    "bzip2": lambda: bz2.compress(EXPECTED.to_csv().encode()),
    "xz": lambda: lzma.compress(EXPECTED.to_csv().encode()),
    "xml": lambda: xml(
        cells("date", "a", "b"),
        cells("1990-01-01T00:00:00.000", kind="DateTime") + cells(1.5, 10, kind="Number"),
        cells("1990-04-01T00:00:00.000", kind="DateTime") + cells(20, at='ss:Index="3"'),
        cells("1990-07-01", 3.5, 30),
    ),
    "xml with dates over flags and values": lambda: xml(
        cells("Time", *QUARTERS, at='ss:MergeAcross="1"'),
        cells("a", "", "B", 1.5, "", "..", "", 3.5),
        cells("Others", "b", "", 10, "E", 20, "", 30),
        cells("", "c", "", 1, "", 2, "", 3),
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_formats(read, kind):
    frame = read(FILES[kind]()).drop(columns="c", errors="ignore")
    pd.testing.assert_frame_equal(frame, EXPECTED)


@pytest.mark.parametrize(
    "sheet", ["times", "row_names", "matrix", "zoo", "xts", "nested.inner", "nested.vectors"]
)
def test_several_r_objects(sheet):
    with pytest.raises(tr.DataError, match=f"several objects.*'{sheet}'.*sheet="):
        tr.read(REFERENCE / "objects.rda")
    pd.testing.assert_frame_equal(tr.read(REFERENCE / "objects.rda", sheet=sheet), EXPECTED)


def test_matrices_without_dates(read):
    content = mat(X=EXPECTED.to_numpy(), Y=np.eye(4))
    with pytest.raises(tr.DataError, match=r"'X', 'Y'.*sheet="):
        read(content)
    expected = EXPECTED.reset_index(drop=True).set_axis(["X_1", "X_2"], axis=1)
    pd.testing.assert_frame_equal(read(content, sheet="X"), expected)
    assert read(mat(X=np.c_[DATENUMS, EXPECTED])).index.equals(QUARTERS)


def test_midnight_in_london_kept_in_utc(read):
    frame = EXPECTED.to_timestamp().tz_localize("Europe/London").tz_convert("UTC")
    with pytest.warns(tr.DataWarning, match="1990-03-31T23:00"):
        read(saved(frame.iloc[:2].to_parquet))


def test_statas_value_labels(read):
    frame = pd.DataFrame({"id": [7, 7, 9, 9], "year": [1990, 1991] * 2, "crisis": [0, 1, 1, 0]})
    labels = {"id": {7: "Chad", 9: "Peru"}, "crisis": {0: "no", 1: "yes"}}
    found = read(saved(frame.to_stata, value_labels=labels), unit="id")
    assert found.loc["Peru"].to_dict("list") == {"crisis": [1, 0]}


def test_a_path_as_data(tmp_path):
    index = pd.period_range("1990Q1", periods=40, freq="Q", name="date")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), index, ["y", "x"])
    frame = frame.drop(index[20])
    frame.to_timestamp().to_stata(tmp_path / "a.dta", convert_dates={"date": "tq"})
    fits = [tr.rq("y_h1 ~ x", data, tau=0.5) for data in (frame, tmp_path / "a.dta")]
    np.testing.assert_array_equal(fits[0].params, fits[1].params)


@pytest.mark.parametrize(("kind", "module"), [("feather", "pyarrow.feather"), ("R ts", "rdata")])
def test_a_missing_library_gives_the_command(read, monkeypatch, kind, module):
    content = FILES[kind]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tr.DataError, match=r'pip install "\.\[formats\]"'):
        read(content)


@pytest.mark.parametrize("kind", ["stata 14 %td", "feather", "matlab struct", "R frame", "xml"])
def test_half_a_file(read, kind):
    content = FILES[kind]()
    with pytest.raises(tr.DataError, match="cut short"):
        read(content[: len(content) // 2])


def test_a_damaged_matlab_file_does_not_end_the_session(read):
    content = bytearray(mat(x=np.ones((3, 2))))
    content[176] = 0  # the type of the numbers
    with pytest.raises(tr.DataError, match="damaged"):
        read(bytes(content))


def test_refusals(read):
    with pytest.raises(tr.DataError, match="pickle, which can run code"):
        read(pickle.dumps(EXPECTED))
    with pytest.raises(tr.DataError, match="entities"):
        read(xml().replace("<Workbook", '<!DOCTYPE a [<!ENTITY b "c">]><Workbook'))
    with pytest.raises(tr.DataError, match="-v7"):
        read(b"MATLAB 7.3 MAT-file")
    with pytest.raises(tr.DataError, match="holds no table"):
        read(mat(lags=4))
    with pytest.raises(tr.LimitError, match="2,000,000,000"):
        tr.read(REFERENCE / "long.rds")
    with pytest.raises(tr.LimitError, match="columns"):
        read(xml(cells(1, at='ss:Index="999999999"')))
