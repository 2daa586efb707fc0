import numpy as np
import pytest

import tailreg as tr


def table(cells, separator=";"):
    rows = [("year", "x", "k"), *((1990 + k, f'"{cell}"', k) for k, cell in enumerate(cells))]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "-2,25", "3"], [1.5, -2.25, 3]),
        (["1.234,5", "1.234", "12"], [1234.5, 1234, 12]),
        (["1,234.5", "1,234", "1,234,567"], [1234.5, 1234, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["987", "1,012"], [987, 1012]),
        (["1 234,5", "1\u00a0234,5", "1\u202f234"], [1234.5, 1234.5, 1234]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["2.5%", "-1 %", "(3.5%)"], [2.5, -1, -3.5]),
        (
            ["−1.5", "(2.5)", "3.5-", "+4", "$5.5", "-$6", "7.5 €"],
            [-1.5, -2.5, -3.5, 4, 5.5, -6, 7.5],
        ),
        (["1e-3", "1.5E+02", ".5", "5."], [0.001, 150, 0.5, 5]),
        (["1.5 p", "2.5*", "3.5²", "４.５"], [1.5, 2.5, 3.5, 4.5]),
        (["1.5 bn", "2.5 bn"], [1.5, 2.5]),
        (["TRUE", "false"], [1, 0]),
        (["inf", "-Inf", "1"], [np.inf, -np.inf, 1]),
        *(
            ([mark, "1.5"], [np.nan, 1.5])
            for mark in ["", ".", "NA", "#N/A", "..", ":", "n/a", "-"]
        ),
    ],
)
def test_spellings_of_numbers(read, cells, values, separator):
    np.testing.assert_array_equal(read(table(cells, separator))["x"], values)


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1,234", "2,345"], ","), (["1,234", "2,345"], ";"), (["1.234", "2.345"], ";")],
)
def test_a_thousand_or_one_is_asked(read, cells, separator):
    with pytest.raises(tr.DataError, match=r"line 2.*decimal="):
        read(table(cells, separator))
    found = {read(table(cells, separator), decimal=mark)["x"].iloc[0] for mark in ".,"}
    assert found == {1.234, 1234}


def test_other_columns_settle_the_decimal_mark(read):
    assert read("year;x;y\n1990;1.234;0,5\n1991;2.345;1\n")["x"].tolist() == [1234, 2345]
    assert read("year;x;y\n1990;1.234;0.5\n1991;2.345;1\n")["x"].tolist() == [1.234, 2.345]


@pytest.mark.parametrize("stray", ["about 3", "1_000", "3,5", "1.2.3", "--3", "(3", "3K", "1e"])
def test_a_stray_cell_is_named(read, stray):
    with pytest.raises(tr.DataError, match=r"'x'.*at line 4 of data\.csv") as caught:
        read(table(["1.5", "2.5", stray]))
    assert repr(stray) in str(caught.value)


def test_a_column_that_is_mostly_text_is_reported_if_it_holds_numbers(read):
    with pytest.warns(tr.DataWarning, match="'x' was left out"):
        assert list(read(table(["1.2K", "3M", "5"])).columns) == ["k"]
    assert list(read(table(["low", "high", "low"])).columns) == ["k"]


def test_a_dash_is_zero_in_an_export_from_destatis(read):
    export = table([".", "-", "0,5"]) + "© Statistisches Bundesamt (Destatis), 2024\n"
    np.testing.assert_array_equal(read(export).x, [np.nan, 0, 0.5])
    np.testing.assert_array_equal(read(export, replace={"-": None}).x, [np.nan, np.nan, 0.5])


def test_a_dash_that_may_mean_zero_is_reported(read):
    with pytest.warns(tr.DataWarning, match="dash means zero"):
        read(table([".", "-", "0.5"]))
