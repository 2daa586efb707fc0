"""Publishers' files, against pandas told exactly how each is laid out."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

NO_CODES = {"skiprows": [1]}
NO_FACTORS = {"skiprows": [1, 2]}
DATED_BY_FIRST_COLUMN = {
    "fred-md.csv": ("M", NO_CODES),
    "fred-qd.csv": ("Q", NO_FACTORS),
    "nfci.csv": ("W-FRI", {}),
    "fred/NFCI.csv": ("W-FRI", {}),
    "fred/CFNAI.csv": ("M", {}),
    "fred/NROU.csv": ("Q", {}),
    "fred/USREC.csv": ("M", {}),
    "indicators/ciss.csv": ("D", {"usecols": [0, 2]}),
    "indicators/excess-bond-premium.csv": ("M", {}),
    "indicators/frbus.txt": ("Q", {}),
    "indicators/financial-uncertainty.xlsx": ("M", {}),
    "indicators/macro-uncertainty.xlsx": ("M", {}),
    "indicators/geopolitical-risk.xls": (
        "M",
        {"usecols": lambda name: not name.startswith("var_")},
    ),
    "indicators/vulnerable-growth.xls": ("Q", {}),
    "as-saved/bcb_ibcbr_decimal_comma.csv": (
        "M",
        {"sep": ";", "decimal": ",", "parse_dates": [0], "dayfirst": True},
    ),
    "as-saved/bundesbank_discount_rate.csv": (
        "M",
        {"skiprows": [1, 2, 3, 4], "nrows": 606, "usecols": [0, 1]},
    ),
    "as-saved/fred-md-2019.csv": ("M", NO_CODES),
    "as-saved/fred-qd-2020.csv": ("Q", NO_FACTORS),
    "as-saved/fred_new_blank_missing_UMCSENT.csv": ("M", {}),
    "as-saved/fred_old_dot_missing_DGS10.csv": ("D", {"na_values": "."}),
    "as-saved/fred_readme_sheet_GDPC1.xlsx": ("Q", {"sheet_name": 1}),
    "as-saved/fred_title_rows_GDPC1.xls": ("Q", {"skiprows": 10}),
    "as-saved/oecd_gdp_panel_r_export.csv": ("Q", {"usecols": range(1, 26)}),
}


def plain(path, **options):
    if ".xls" in path.suffix:
        return pd.read_excel(path, engine="calamine", **options)
    return pd.read_csv(path, **options)


def assert_same(frame, expected, index):
    expected = expected.set_axis(index).sort_index()
    assert frame.index.equals(expected.index)
    assert list(frame.columns) == list(expected.columns)
    # pandas rounds the last digits of a long number.
    np.testing.assert_allclose(frame, expected.astype(float), rtol=1e-12)


@pytest.mark.parametrize("name", DATED_BY_FIRST_COLUMN)
def test_files_with_a_date_column(real_data, name):
    freq, options = DATED_BY_FIRST_COLUMN[name]
    expected = plain(real_data / name, index_col=0, **options)
    expected = expected[expected.index.notna()]
    assert_same(tr.read(real_data / name), expected, pd.PeriodIndex(expected.index, freq=freq))


@pytest.mark.parametrize(
    ("name", "options"),
    [("credit-to-gdp.csv", {"skiprows": 3}), ("credit-gap.xlsx", {"sheet_name": 1})],
)
def test_long_files(real_data, name, options):
    path = real_data / "indicators" / name
    expected = plain(path, **options).pivot(
        index="TIME_PERIOD:Period", columns="KEY:Timeseries Key", values="OBS_VALUE:Value"
    )
    assert_same(tr.read(path), expected, pd.PeriodIndex(expected.index, freq="Q"))


@pytest.mark.parametrize("sheet", [0, 1])
def test_policy_uncertainty(real_data, sheet):
    path = real_data / "indicators/policy-uncertainty.xlsx"
    expected = plain(path, sheet_name=sheet, skipfooter=1)
    year, month = expected.pop("Year").astype(int), expected.pop("Month")
    index = pd.PeriodIndex.from_fields(year=year, month=month, freq="M")
    assert_same(tr.read(path, sheet=sheet), expected, index)


def test_shiller(real_data):
    path = real_data / "other-formats/shiller.xls"
    frame = tr.read(path)
    expected = plain(path, sheet_name="Data", skiprows=7, skipfooter=1)
    assert frame.index.equals(pd.period_range("1871-01", "2023-09", freq="M"))
    np.testing.assert_array_equal(frame["Real Total Return Price"], expected["Price.1"])


def test_fernald(real_data):
    path = real_data / "other-formats/fernald-tfp.xlsx"
    expected = plain(path, sheet_name="quarterly", skiprows=1, nrows=316, index_col=0)
    index = pd.period_range("1947Q1", "2025Q4", freq="Q")
    assert_same(tr.read(path, sheet="quarterly"), expected, index)


def test_destatis(real_data):
    path = real_data / "as-saved/destatis_cpi.csv"
    options = {"sep": ";", "encoding": "cp1252", "na_values": ["."], "nrows": 366}
    expected = plain(path, skiprows=[0, 1, 2, 3, 4, 6], **options).iloc[:, 2:]
    expected = expected.apply(lambda column: column.astype(str).replace("-", "0").astype(float))
    assert_same(tr.read(path), expected, pd.period_range("1991-01", "2021-06", freq="M"))


def test_destatis_dashes_are_months_without_change(real_data):
    frame = tr.read(real_data / "as-saved/destatis_cpi.csv")
    level, change = frame.iloc[:, 0], frame.iloc[:, 2]
    np.testing.assert_allclose(change, 100 * (level / level.shift() - 1), atol=0.0501)
