import re

import numpy as np
import pytest

from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table


def printed(value, places=3, **options):
    table = Table("", ["c"], [Section([Row("r", [Cell(value, **options)])])], digits=places)
    return repr(table).splitlines()[3].split()[1]


def test_a_small_table_prints_whole(table):
    assert repr(table).splitlines() == [
        "Title",
        "Target: y",
        "========================================",
        "               0.05            0.5",
        "----------------------------------------",
        "Intercept   -123.457***        2.000",
        "             (10.500)     [1.000, 3.000]",
        "gdp[t]         0.250*          NaN",
        "              (0.125)",
        "gdp[t-1]       7.000 <",
        "              (8.000)",
        "----------------------------------------",
        "N            200             180",
        "========================================",
        "* 10%, ** 5%, *** 1%.",
        "< marks the best.",
    ]


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (0.0, 3, "0.000"),
        (-0.0, 3, "0.000"),
        (0.00042, 3, "0.0004"),
        (-0.004, 2, "-0.004"),
        (-1.234e-9, 3, "-1.23e-09"),
        (1.5e300, 3, "1.50e+300"),
        (np.float32(0.5), 1, "0.5"),
        (np.int64(12), 3, "12"),
        (-np.inf, 3, "-inf"),
        (np.True_, 3, "True"),
    ],
)
def test_numbers(value, digits, text):
    assert printed(value, digits) == text


def test_a_cell_may_fix_its_decimals():
    assert printed(5.04, 6, digits=1, suffix="%") == "5.0%"
    assert printed(-0.01, digits=1) == "0.0"
    assert printed(2e-12, digits=3) == "2.00e-12"


def test_no_number_prints_as_zero_or_runs_on():
    for power in range(-300, 300, 3):
        text = printed(-3.3 * 10.0**power)
        assert float(text) == pytest.approx(-3.3 * 10.0**power, rel=0.1, abs=0)
        assert len(text) <= 12


def test_points_line_up_whatever_the_stars():
    rows = [Row("x", [Cell((-7.0) ** i, i % 4, 3.0**-i, bold=i == 2)]) for i in range(12)]
    lines = repr(Table("", ["c"], [Section(rows)])).splitlines()[3:-2]
    assert len(lines) == 24
    assert len({line.index(".") for line in lines}) == 1


@pytest.mark.parametrize("seed", range(25))
def test_any_table_fits_and_loses_no_number(seed):
    rng = np.random.default_rng(seed)

    def words():
        return "".join(rng.choice(list("abcdefg_ "), rng.choice([0, 3, 12, 60, 250])))

    counts = rng.integers(1, 9, rng.integers(1, 5))
    values = rng.normal(size=(4, counts.sum())) * 100
    rows = [Row(words(), [Cell(v, 3, (v - 1, v + 1)) for v in row]) for row in values]
    rows.append(Row("", [Cell(words()) for _ in values.T]))
    table = Table(
        words(),
        [words() for _ in values.T],
        [Section(rows, words())],
        [(words(), words())],
        [words()],
        words(),
        [(words(), int(count)) for count in counts],
    )
    assert max(map(len, repr(table).splitlines())) <= 100
    shown = re.findall(r"(-?[\d.]+)\*\*\*", repr(table))
    assert sorted(shown) == sorted(f"{value:.3f}" for value in values.ravel())


def test_marks_stand_apart_in_their_own_columns():
    cells = [Cell(0.911, 3, bold=True, suffix="†"), Cell(1.0, suffix="†"), Cell(0.5, 1, bold=True)]
    table = Table("", ["c"], [Section([Row("x", [cell]) for cell in cells])])
    lines = [line[1:].lstrip() for line in repr(table).splitlines()[3:6]]
    assert lines == ["0.911*** † <", "1.000    †", "0.500*     <"]
    assert r"**0.911**\*\*\* †" in table.to_markdown()
    assert "Bold marks the best." in table.to_latex()


def test_a_wide_table_breaks_between_groups():
    row = Row("x", [Cell(100.0, 3)] * 10)
    table = Table("", list("abcdefghij"), [Section([row])], spanners=[("P", 5), ("Q", 5)])
    first, second = repr(table).split("\n\n")
    assert re.findall("[a-jPQ]", first) == list("Pabcde")
    assert re.findall("[a-jPQ]", second) == list("Qfghij")


def test_wide_letters_and_control_characters_do_not_shift_columns():
    rows = [Row(name, [Cell(1.0)]) for name in ("国内", "a\n\x1bbc")]
    first, second = repr(Table("", ["c"], [Section(rows)])).splitlines()[3:5]
    assert first.replace("国内", "a bc") == second
