import pandas as pd
import pytest

import tailreg as tr

QUARTERS = pd.period_range("1998Q3", periods=9, freq="Q")
MONTHS = pd.period_range("1999-08", periods=17, freq="M")
DAYS = pd.bdate_range("1999-12-20", periods=17).to_period("D")
WEEKS = pd.period_range("1999-12-03", periods=9, freq="W-FRI")
YEARS = pd.period_range("1995", periods=9, freq="Y")
GERMAN = ["Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sept.", "Okt", "Nov", "Dez"]


def serial(day):
    return (day - pd.Timestamp("1899-12-30")).days


def table(dates, header="date"):
    return f"{header};x\n" + "".join(f"{date};{k}\n" for k, date in enumerate(dates))


def spelled(index, spelling):
    if isinstance(spelling, str):
        return [period.strftime(spelling) for period in index]
    return [spelling(period) for period in index]


QUARTER_SPELLINGS = [
    *("%YQ%q", "%Y Q%q", "%Y-Q%q", "Q%q %Y", "%Y:%q", "%Y:0%q", "%Yq%q", "%Y:Q%q", "Q%q/%Y"),
    *("%qQ%Y", "%qQ%y", "%yQ%q", "%Y T%q", "%Y.%q", "%Y%q", "%Y0%q", "%q. Quartal %Y", "%YQ%q*"),
    *("%Y-%m-%d", "%Y-%m-01", "%b %Y", "%m/01/%Y", "01/%m/%Y"),
    lambda p: p.start_time.date(),
    lambda p: p.year + (p.quarter - 1) / 4,
    lambda p: f"{p.year + (p.quarter - 1) / 4:g}".replace(".", ","),
    lambda p: f"{p.year}:{['I', 'II', 'III', 'IV'][p.quarter - 1]}",
    lambda p: serial(p.start_time),
]
MONTH_SPELLINGS = [
    *("%YM%m", "%Y%m", "%Y-%m", "%Y:%m", "%b %Y", "%B %Y", "%b-%y", "%Y %b", "%m/%Y", "%m.%Y"),
    *("%Y.%m", "%Y-M%m", "%Y年%m月", "01/%m/%Y", "%m/01/%Y", "15/%m/%Y", "%d.%m.%Y", "%m/01/%y"),
    lambda p: f"{p.year}m{p.month}",
    lambda p: f"{p.year}.{p.month}",
    lambda p: f"{p.year + p.month / 100:g}",
    lambda p: f"{p.year + (p.month - 1) / 12:.2f}",
    lambda p: f"{p.year + (p.month - 0.5) / 12:.3f}",
    lambda p: f"{GERMAN[p.month - 1]} {p.year}",
]
DAY_SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%d%b%Y"),
    *("%B %d, %Y", "%d-%b-%y", "%a, %d %b %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT23:30:00-05:00"),
    "%m/%d/%Y 12:00:00 AM",
    lambda p: serial(p.start_time),
]


@pytest.mark.parametrize("header", ["date", "", "obs"])
@pytest.mark.parametrize(
    ("index", "spelling"),
    [(QUARTERS, spelling) for spelling in QUARTER_SPELLINGS]
    + [(MONTHS, spelling) for spelling in MONTH_SPELLINGS]
    + [(DAYS, spelling) for spelling in DAY_SPELLINGS]
    + [(WEEKS, "%Y-%m-%d"), (WEEKS, str), (YEARS, "%Y"), (YEARS, "%Y-12-31"), (YEARS, "01/07/%Y")],
)
def test_every_spelling_gives_the_periods(read, index, spelling, header):
    frame = read(table(spelled(index, spelling), header))
    assert frame.index.equals(index)
    assert frame["x"].tolist() == list(range(len(index)))


@pytest.mark.parametrize(
    ("header", "index", "spelling"),
    [
        ("Year;Quarter", QUARTERS, "%Y;%q"),
        ("quarter;year", QUARTERS, "Q%q;%Y"),
        ("year;quarter", QUARTERS, "%Y.0;%q.0"),
        ("year;period", QUARTERS, "%Y;%q"),
        (";", QUARTERS, "%Y;Q%q"),
        ("Jahr;Monat", MONTHS, "%Y;%m"),
        ("Year;Period", MONTHS, "%Y;M%m"),
        (";", MONTHS, "%Y;%B"),
        ("year;month;day", DAYS, "%Y;%m;%d"),
        (
            ";",
            MONTHS,
            lambda p: f"{p.year if p.month == 1 or p == MONTHS[0] else ''};" + p.strftime("%b"),
        ),
    ],
)
def test_dates_split_over_columns(read, header, index, spelling):
    frame = read(table(spelled(index, spelling), header))
    assert frame.index.equals(index)
    assert list(frame.columns) == ["x"]


def test_half_years_and_numbered_weeks(read):
    assert list(map(str, read(table(["1990H1", "1990-S2"])).index)) == ["1990Q2", "1990Q4"]
    assert str(read(table(["2020-W53", "2021-W01"])).index[1]) == "2021-01-04/2021-01-10"


def test_day_or_month_first_is_asked_when_the_column_cannot_tell(read):
    text = table(["03/04/2003", "04/04/2003", "07/04/2003"])
    with pytest.raises(tr.DataError, match=r"'03/04/2003' at line 2.*dayfirst=True"):
        read(text)
    assert str(read(text, dayfirst=True).index[2]) == "2003-04-07"
    assert str(read(text, dayfirst=False).index[2]) == "2003-07"


def test_month_or_quarter_is_asked_when_the_column_cannot_tell(read):
    text = table(["1990:1", "1990:2", "1990:3"])
    with pytest.raises(tr.DataError, match="freq='Q'"):
        read(text)
    assert str(read(text, freq="Q").index[2]) == "1990Q3"
    assert str(read(text, freq="M").index[2]) == "1990-03"


def test_an_assumed_century_is_reported(read):
    with pytest.warns(tr.DataWarning, match="read as 1959 to 1959"):
        assert str(read(table(["Jan-59", "Feb-59"])).index[0]) == "1959-01"


def test_two_digit_years_can_span_a_century(read):
    years = pd.period_range("1905", "2020", freq="Y")
    assert read(table(spelled(years, "31-Dec-%y"))).index.equals(years)


def test_mixed_frequencies_need_freq(read):
    text = table(["1990", "1991", "1990 Q1", "1990 Q2", "1990 Q3", "1990 JAN", "1990 FEB"])
    with pytest.raises(tr.DataError, match=r"annual \(line 2.*quarterly \(line 4.*freq='Q'"):
        read(text)
    for freq, values in {"Y": [0, 1], "Q": [2, 3, 4], "M": [5, 6]}.items():
        with pytest.warns(tr.DataWarning, match=f"7 rows, and left out the {7 - len(values)} "):
            assert read(text, freq=freq)["x"].tolist() == values


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["2008-11-03", "2008-12-01", "enero-09", "Feb 2009", "2009-03-02"], "2008-11"),
        (["2008Q3", "2008-12-31", "2009Q1", "2009-04-01"], "2008Q3"),
        (["S64.1.6", "S64.1.7", "H1.1.8", "平成元年1月9日"], "1989-01-06"),
        (["平成31年3月", "平成31年4月", "令和元年5月"], "2019-03"),
    ],
)
def test_one_frequency_in_several_spellings(read, dates, first):
    expected = pd.period_range(pd.Period(first), periods=len(dates))
    assert read(table(dates)).index.equals(expected)
    assert read(table(dates), freq=expected.freqstr).index.equals(expected)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["1990Q1", "1990Q5", "1990Q3", "1990Q4"], "'1990Q5' at line 3"),
        (["199OQ1", "1990Q2", "1990Q3", "1990Q4"], "'199OQ1' at line 2"),
        (["1990Q1", "1990Q2", "1990Q3", "199Q4"], "'199Q4' at line 5"),
        (["1990Q1", "", "1990Q3", "1990Q4"], "no date at line 3"),
        (["1990-01-31", "1990-02-30", "1990-03-31"], "'1990-02-30' at line 3"),
        (["199011", "199012", "199013", "199102"], "'199013' at line 4"),
        (["1990", "1991", "192", "1993", "1994"], "'192' at line 4"),
        (["13/01/1990", "14/01/1990", "01/15/1990"], "'01/15/1990' at line 4"),
        (
            ["1990Q1", "1990Q2", "1990Q2", "1990Q3"],
            "1990Q2 appears more than once.*line 3 and line 4",
        ),
        (["2001/02", "2002/03", "2003/04"], "fiscal year"),
        (["10-11-01", "10-12-01", "11-01-01", "11-02-01"], "year first or last"),
        (["1", "2", "3", "4"], "date=False"),
    ],
)
def test_a_bad_date_is_named(read, dates, message):
    with pytest.raises(tr.DataError, match=message):
        read(table(dates))


def test_dayfirst_cannot_overrule_the_cells(read):
    with pytest.raises(tr.DataError, match="no date with dayfirst=False"):
        read(table(["12/01/1990", "13/01/1990"]), dayfirst=False)


def test_two_columns_of_different_dates_need_date(read):
    text = "start,end,x\n1990-01-01,1990-02-01,1\n1990-02-01,1990-03-01,2\n"
    with pytest.raises(tr.DataError, match="date='start'"):
        read(text)
    assert str(read(text, date="END").index[0]) == "1990-02"
    with pytest.raises(tr.ArgumentError, match="Did you mean 'start'"):
        read(text, date="strat")
    with pytest.warns(tr.DataWarning, match="dated by 'date'.*'start'"):
        assert str(read(text.replace("end", "date")).index[0]) == "1990-02"


def test_variables_with_date_like_names_and_values_stay_variables(read):
    frame = read("year,M,q,data\n1990,1991,3,20001\n1991,1995,1,20417\n1992,2004,7,20933\n")
    assert str(frame.index[0]) == "1990"
    assert list(frame.columns) == ["M", "q", "data"]


def test_date_names_columns_of_any_name(read):
    frame = read("x,a,b\n5,1990,11\n6,1990,12\n7,1991,1\n", date=["a", "b"])
    assert list(map(str, frame.index)) == ["1990-11", "1990-12", "1991-01"]
