"""Country panels read with unit=."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.io.reader._reader import read_for_model

PAIRS = [("DE", "1990"), ("DE", "1992"), ("NA", "1990"), ("NA", "1991"), ("NA", "1992")]
EXPECTED = pd.DataFrame(
    {"y": [1.5, 2, 3, 4, 5], "x": [6.0, 7, 8, 9, 10]},
    pd.MultiIndex.from_tuples([(u, pd.Period(t)) for u, t in PAIRS], names=["unit", "period"]),
)
ROWS = [(unit, str(period), y, x) for (unit, period), y, x in EXPECTED.itertuples()]


def lines(header, form, order=(3, 0, 4, 2, 1)):
    return "\n".join([header, *(form.format(*ROWS[k]) for k in order), ""])


PLAIN = lines("country,year,y,x", "{},{},{},{}")
LAYOUTS = {
    "shuffled": PLAIN,
    "unit last": lines("year,y,x,Country", "{1},{2},{3},{0}"),
    "with its name": lines("country,country_name,year,y,x", "{0},{0}land,{1},{2},{3}"),
    "a row for each variable": lines(
        "country,name,what,time,value", "{0},{0}land,y,{1},{2}\n{0},{0}land,x,{1},{3}"
    ),
    "sdmx": lines("COUNTRY:Area,ITEM,TIME_PERIOD,OBS_VALUE", "{0},y,{1},{2}\n{0},x,{1},{3}"),
    "marks before the years": "country,series,,1990,1991,1992\nNA,y,i,3,4,5\nNA,x,i,8,9,10\n"
    "DE,y,i,1.5,,2\nDE,x,,6,,7\n",
    "years along the top": "country,series,1990,1991,1992\nNA,y,3,4,5\nNA,x,8,9,10\n"
    "DE,y,1.5,,2\nDE,x,6,,7\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    pd.testing.assert_frame_equal(read(LAYOUTS[layout], unit="country").dropna(), EXPECTED)


def test_repeated_dates_name_the_argument_that_reads_them(read):
    text = PLAIN.replace("country", "bank").replace("DE", "134").replace("NA", "28")
    with pytest.raises(tr.DataError, match="unit="):
        read(text)
    assert read(text, unit="bank").loc[134, "y"].tolist() == [1.5, 2]


def test_refusals_name_the_unit_and_the_date(read):
    with pytest.raises(tr.DataError, match=r"1990 appears more than once for DE: at line 3 and"):
        read(PLAIN + "DE,1990,0,0\n", unit="country")
    with pytest.raises(tr.DataError, match="'country' is missing for 1993, at line 7"):
        read(PLAIN + ",1993,0,0\n", unit="country")
    with pytest.raises(tr.ArgumentError, match="Did you mean 'country'"):
        read(PLAIN, unit="county")
    with pytest.raises(tr.ArgumentError, match=r"tr\.stack"):
        read("year,DE,FR\n1990,1,2\n1991,3,4\n", unit="country")


def test_means_stay_inside_a_unit(read):
    rows = [
        f"{unit},1990-{k:02},{k + add}" for unit, add in [("A", 0), ("B", 10)] for k in range(1, 7)
    ]
    frame = read("\n".join(["id,date,x", *rows]), unit="id", freq="Q")
    assert frame["x"].tolist() == [2, 5, 12, 15]
    assert frame.index[-1] == ("B", pd.Period("1990Q2"))


def test_a_model_gets_the_categories(tmp_path):
    (tmp_path / "a.csv").write_text(lines("country,year,y,region", "{0},{1},{2},near {0}"))
    frame = read_for_model(tmp_path / "a.csv", unit="country")
    assert frame.loc["DE", "region"].tolist() == ["near DE"] * 2


def test_the_oecds_export(real_data):
    path = real_data / "countries/oecd-export.csv"
    long = pd.read_csv(path).query("FREQUENCY == 'Q'")
    expected = long.pivot(index=["LOCATION", "TIME"], columns="MEASURE", values="Value")
    with pytest.warns(tr.DataWarning, match="3,853 that are annual"):
        frame = tr.read(path, unit="LOCATION", freq="Q")
    np.testing.assert_allclose(frame[expected.columns], expected)
