import io

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

LEVELS = np.array([2.0, 3, 5, 4, 8, 9])


def database(levels, codes):
    text = pd.DataFrame(codes, ["Transform:"]).to_csv(index_label="sasdate")
    days = levels.index.asfreq("M", how="end").strftime("%m/01/%Y")
    return text + levels.set_axis(days).to_csv(header=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILREG_DATA", str(tmp_path))
    levels = pd.DataFrame(
        {f"c{k}": LEVELS for k in range(1, 8)}, pd.period_range("1999-11", periods=6, freq="M")
    )
    (tmp_path / "fred-md.csv").write_text(database(levels, {f"c{k}": k for k in range(1, 8)}))
    return tmp_path


def test_only_the_loaders_are_public():
    assert dir(tr.datasets) == sorted(tr.datasets.__all__)


def test_us_macro(macro):
    df, X = macro
    assert df.index.equals(X.index) and df.notna().all().all() and X.notna().all().all()
    # Real GDP was 2710.349 and then 2778.801.
    assert df.loc["1959Q2", "gdp"] == pytest.approx(400 * np.log(2778.801 / 2710.349))


def test_transformation_codes(folder):
    expected = [9, 1, -3, np.log(9), np.log(9 / 8), np.log(9 / 8) - np.log(2), 1 / 8 - 1]
    panel = tr.datasets.fred_md()
    np.testing.assert_allclose(panel.iloc[-1], expected)
    assert panel.isna().sum().tolist() == [0, 1, 2, 0, 1, 2, 2]
    assert tr.datasets.transformation_codes().tolist() == list(range(1, 8))
    assert (tr.datasets.fred_md(transform=False).T == LEVELS).all().all()
    assert tr.datasets.fred_md(transform={"c5": 2}).iloc[-1, 4] == 1


def test_differences_do_not_cross_an_absent_month(folder):
    file = folder / "fred-md.csv"
    file.write_text(
        "".join(line for line in file.read_text().splitlines(True) if "02/01" not in line)
    )
    assert tr.datasets.fred_md()["c2"].isna().tolist() == [True, False, False, True, True, False]


def test_the_log_of_a_negative_level_is_reported(folder):
    file = folder / "fred-md.csv"
    file.write_text(file.read_text().replace("4.0", "-4.0"))
    with pytest.warns(tr.DataWarning, match="c4, c5, c6 is undefined.*2000-02"):
        assert np.isnan(tr.datasets.fred_md().loc["2000-02", "c4"])


def test_outliers_are_removed_only_on_request(tmp_path):
    # The median is 0 and the quartiles are -1 and 1.
    levels = pd.DataFrame(
        {"x": [-1, 0, 1] * 6 + [-19, 21], "rare": [0] * 19 + [1]},
        pd.period_range("2000-01", periods=20, freq="M"),
    )
    (file := tmp_path / "mine.csv").write_text(database(levels, {"x": 1, "rare": 1}))
    assert tr.datasets.fred_md(path=file).notna().all().all()
    cleaned = tr.datasets.fred_md(path=file, remove_outliers=True)
    assert np.argwhere(cleaned.isna().to_numpy()).tolist() == [[19, 0]]


def test_growth_at_risk_leaves_out_an_unfinished_quarter(folder):
    quarters = pd.period_range("1970Q3", periods=4, freq="Q")
    levels = pd.DataFrame({"GDPC1": np.exp([0, 0.01, 0.03, 0.06]), "other": [1, 2, 4, 8]}, quarters)
    (folder / "fred-qd.csv").write_text(database(levels, {"GDPC1": 5, "other": 2}))
    weeks = pd.date_range("1971-01-08", periods=15, freq="W-FRI", name="Friday_of_Week")
    pd.DataFrame({"NFCI": range(15)}, weeks).to_csv(folder / "nfci.csv")
    df, X = tr.datasets.growth_at_risk()
    assert tr.datasets.growth_at_risk(path=folder)[0].equals(df)
    np.testing.assert_allclose(df, [[8, 5.5], [12, np.nan]])
    assert X.to_dict("list") == {"other": [2, 4]}


def test_a_folder_as_path_holds_vintages_too(folder):
    (other := folder / "other").mkdir()
    (folder / "fred-md.csv").rename(other / "fred-md-2000-05.csv")
    assert tr.datasets.fred_md("2000-05", other).shape == (6, 7)


def test_several_fred_series(folder):
    (folder / "fred").mkdir()
    (folder / "fred/A.csv").write_text("DATE,A\n2000-01-01,1\n2000-02-01,.\n2000-03-01,3\n")
    (folder / "fred/B.csv").write_text("observation_date,B\n1999-10-01,5\n2000-01-01,6\n")
    with pytest.raises(tr.DataError, match="freq="):
        tr.datasets.fred(["A", "B"])
    np.testing.assert_array_equal(tr.datasets.fred(["a", "B"], freq="Q"), [[np.nan, 5], [2, 6]])


def test_downside_panel_from_a_simulated_file(tmp_path):
    names = [name for name in tr.datasets.downside_groups().index if not name.endswith("_up")]
    months = pd.period_range("1962-01", "1965-12", freq="M")
    levels = pd.DataFrame(np.random.default_rng(0).normal(size=(48, 100)), months, [*names, "GS1"])
    levels.loc["1964-02", "INDPRO"] = 1000
    (file := tmp_path / "md.csv").write_text(database(levels, dict.fromkeys(levels, 1)))
    panel, kept = tr.datasets.downside_panel(path=file), levels.loc["1962-07":"1965-09"]
    assert list(panel.columns) == list(tr.datasets.downside_groups().index)
    signs = {"RPI": 1, "UNRATE": -1, "VIXCLSx": -1, "PCEPI": 1}
    np.testing.assert_array_equal(panel[list(signs)], kept[list(signs)] * list(signs.values()))
    np.testing.assert_array_equal(panel["PCEPI_up"], -kept["PCEPI"])
    assert panel.loc["1964-02", "INDPRO"] == levels.loc["1964-01", "INDPRO"]
    raw = tr.datasets.downside_panel(path=file, end="1964", replace_outliers=False)
    assert (str(raw.index[-1]), raw["INDPRO"].max()) == ("1964-12", 1000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda file: tr.datasets.fred_md("August"), "'2025-08'"),
        (lambda file: tr.datasets.fred_md("2025-08", file), "Give one"),
        (lambda file: tr.datasets.fred_md(path=file, refresh=True), "Leave out"),
        (lambda file: tr.datasets.fred_md(path=io.StringIO()), "a file's path"),
        (lambda file: tr.datasets.fred_md(transform={"c8": 1}), "not in the file"),
        (lambda file: tr.datasets.fred_md(transform={"c1": 8}), "from 1 to 7"),
        (lambda file: tr.datasets.fred_md(remove_outliers="no"), "True or False"),
        (lambda file: tr.datasets.fred_qd(path=file), "fred_md reads the monthly"),
        (lambda file: tr.datasets.nfci(path=file), "no column NFCI"),
        (lambda file: tr.datasets.fred("../GDP"), "not a FRED series ID"),
    ],
)
def test_refusals(folder, call, message):
    with pytest.raises(tr.TailregError, match=message):
        call(folder / "fred-md.csv")


def test_the_real_files(real_data):
    df, X = tr.datasets.growth_at_risk(path=real_data)
    assert (str(df.index[0]), X.shape) == ("1971Q1", (218, 244))
    levels = pd.read_csv(real_data / "fred-qd.csv", skiprows=[1, 2])["GDPC1"]
    np.testing.assert_allclose(df["gdp"], 400 * np.diff(np.log(levels))[-218:])
    panel = tr.datasets.downside_panel(path=real_data)
    assert panel.shape == (754, 120) and panel.notna().all().all()
    with pytest.warns(tr.DataWarning, match="lacks VIXCLSx"):
        tr.datasets.downside_panel(path=real_data / "as-saved/fred-md-2019.csv")
