"""Random tables, saved in random ways and then damaged."""

import contextlib
import csv
import io
import random
import warnings

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

SPELLINGS = {
    "Y": ["%Y", "%Y-12-31"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y:%q", "%Y-%m-%d", "%m/01/%Y", "%Y|%q", "%Y|Q%q"],
    "M": ["%YM%m", "%Y%m", "%b %Y", "01/%m/%Y", "%Y-%m", "%Y|%m", "%Y|%B"],
    "D": ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"],
}
JUNK = [
    *",;\t\n\r\"' .-:/%()#|0123456789eQM\0é²٣",
    "NA",
    "1e999",
    "9" * 30,
    "date",
    "Total",
    "1990",
    "Jan",
]


def saved_table(rng):
    """A frame, and the rows and separator of a file that holds it."""
    freq = rng.choice(list(SPELLINGS))
    start = pd.Period(f"{rng.randint(1900, 2020)}-{rng.randint(1, 12):02}-01", freq)
    index = pd.period_range(start, periods=rng.randint(14, 30), name="date")
    separator, spelling = rng.choice(",;\t"), rng.choice(SPELLINGS[freq])
    marks = str.maketrans(*rng.choice([(",.", ",."), (",.", ".,"), (",.", " ,")]))
    missing, columns, texts = rng.choice(["", ".", "NA", "#N/A", "..", ":"]), {}, []
    for name in rng.sample(["gdp", "S&P 500", "Δy", "a,b", "m", "rate (%)"], rng.randint(1, 4)):
        scale, digits = 10 ** rng.randint(0, 6), rng.choice([1, 2, 4])
        form = rng.choice(["", ","]) + f".{digits}f"
        values = [round(rng.gauss(0.5, 1) * scale, digits) for _ in index]
        values[rng.randrange(len(index) - 1)] = np.nan
        columns[name] = values
        texts.append([missing if v != v else format(v, form).translate(marks) for v in values])
    if "|" in spelling:
        heading = ["Year", "Quarter" if freq == "Q" else "Month"]
    else:
        heading = [rng.choice(["date", "Period", "DATE"])]
    dates = [period.strftime(spelling).split("|") for period in index]
    rows = [[*date, *cells] for date, *cells in zip(dates, *texts, strict=True)]
    rows = [[*heading, *columns], *rows[:: rng.choice([1, -1])]]
    if rng.random() < 0.3:
        rows = [[str(k or ""), *row] for k, row in enumerate(rows)]
    return pd.DataFrame(columns, index), rows, separator


def text_of(rows, separator, rng):
    def line(row):
        return separator.join(f'"{cell}"' if separator in cell else cell for cell in row)

    above = rng.choice([[], [["Table 1"], []], [["Exported", "2020-01-05"], ["Unit: percent"]]])
    below = rng.choice([[], [[], ["Source: an office, 2020"]], [[""] * 4]])
    return rng.choice(["\n", "\r\n"]).join(map(line, [*above, *rows, *below, []]))


def outcome(content, **options):
    """The frame or None for a tailreg error, and whether there was a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tr.TailregWarning)
        with contextlib.suppress(tr.TailregError):
            return tr.read(io.BytesIO(content), **options), bool(caught)
    return None, False


def check_round_trip(rng):
    frame, rows, separator = saved_table(rng)
    content = text_of(rows, separator, rng).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    pd.testing.assert_frame_equal(tr.read(io.BytesIO(content)), frame, check_exact=True)


def check_other_shapes(rng):
    """Long, on its side, or as tables side by side; in a text file or a workbook."""
    frame = saved_table(rng)[0].assign(other=1.5)
    dated = frame.set_axis(frame.index.strftime("%Y-%m-%d").rename("date"))
    shape = rng.choice(["long", "turned", "beside"])
    if shape == "long":
        table = dated.reset_index().melt("date").sample(frac=1, random_state=rng.randrange(99))
    elif shape == "turned":
        table = dated.T.reset_index()
    else:
        parts = [dated[name].dropna()[:: rng.choice([1, -1])].reset_index() for name in dated]
        table = pd.concat(parts, axis=1)
    if rng.random() < 0.3:
        table.to_excel(stream := io.BytesIO(), index=False, engine="openpyxl")
    else:
        stream = io.BytesIO(table.to_csv(index=False, sep=rng.choice(",;\t")).encode())
    found = tr.read(io.BytesIO(stream.getvalue()))
    pd.testing.assert_frame_equal(found, frame, check_like=True)


def check_pointing(rng):
    """With its lines and columns named, a table is read whatever stands around it."""
    frame, rows, separator = saved_table(rng)
    above, below = (rng.choice([[], saved_table(rng)[1], [["1", "x", "2.5"]]]) for _ in "ab")
    first, last = 1, rng.choice([13, len(rows) - 1])
    names = rng.sample(list(frame), rng.randint(1, frame.shape[1]))
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows([*above, *rows, *below])
    header = len(above) + 1
    options = {"header": header, "rows": (header + first, header + last), "columns": names}
    found = tr.read(io.StringIO(stream.getvalue()), **options)
    assert last - first <= len(found) <= last - first + 1
    pd.testing.assert_frame_equal(found, frame.loc[found.index, names], check_exact=True)


def check_units(rng):
    """An unbalanced country panel in any order of rows and columns."""
    frame, rows, separator = saved_table(rng)
    rows = [row[rows[0][0] == "" :] for row in rows]
    units = rng.choice([["DE", "NA", "US"], ["Chad", "Korea, Rep."], [111, 134, 1990]])
    at = rng.choice([0, len(rows[0])])
    body = [[*row[:at], str(unit), *row[at:]] for unit in units for row in rows[1:]]
    rng.shuffle(body)
    text = text_of([[*rows[0][:at], "who", *rows[0][at:]], *body[3:]], separator, rng)
    found = tr.read(io.StringIO(text), unit="who")
    expected = pd.concat(dict.fromkeys(units, frame), names=["unit", "period"])
    assert found.index.is_monotonic_increasing and len(found) >= len(expected) - 3 - len(units)
    pd.testing.assert_frame_equal(found, expected.loc[found.index], check_exact=True)


def check_clutter(rng):
    """Among the things that people add to a table, it is read as it is or refused."""
    frame, rows, separator = saved_table(rng)
    width, dates = len(rows[0]), len(rows[0]) - frame.shape[1]

    def line(label, cell):
        return [*[""] * (dates - 1), label, *[cell] * (width - dates)]

    for label, cell in rng.sample([("Unit", "%"), (".NT", "12"), ("Source", "BEA"), ("", "")], 2):
        rows.insert(1, line(label, cell))
    rows.insert(rng.randrange(4, len(rows)), rng.choice([line("", ""), line("", "NA"), rows[0]]))
    for label in rng.sample(["Mean", "1990-1999", "Since 2001", "Past 4 years", "Guess"], 2):
        rows.append(line(label, "3"))
    if rng.random() < 0.3:
        rows = [row[:-1] if row[-1] in ("", "NA") else row for row in rows]
    found, _ = outcome(text_of(rows, separator, rng).encode())
    if found is not None:
        pd.testing.assert_frame_equal(found, frame, check_exact=True)


def check_one_bad_cell(rng):
    """It is refused or reported; it never costs a row or a column in silence."""
    _, rows, separator = saved_table(rng)
    row = rng.choice([1, len(rows) - 1, rng.randrange(1, len(rows))])
    column = rng.randrange(rows[0][0] == "", len(rows[0]))
    rows[row][column] = rng.choice(["oops", "x1", "1..2", "19?0", "12x34"])
    text = text_of(rows, separator, rng)
    found, was_warned = outcome(text.encode())
    assert found is None or was_warned, text


def check_damage(rng):
    _, rows, separator = saved_table(rng)
    rows = rows[: rng.choice([2, 3, 5, 99])]
    shape = rng.choice(["plain", "plain", "turned", "beside", "long"])
    if shape == "turned":
        rows = list(zip(*rows, strict=True))
    elif shape == "beside":
        rows = [[*a, "", *b] for a, b in zip(rows, [rows[0], *rows[:0:-1]], strict=True)]
    elif shape == "long":
        rows = [[*rows[0], "country"], *([*row, key] for row in rows[1:] for key in ("US", "UK"))]
    text = text_of(rows, rng.choice([separator, separator, " "]), rng)
    for _ in range(rng.choice([1, 3, 30])):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(JUNK) + text[at + rng.choice([0, 1, 5, 40]) :]
    options = rng.choice(
        [
            {},
            {},
            {"freq": "Q"},
            {"freq": "W"},
            {"date": False},
            {"date": "date"},
            {"dayfirst": True},
            {"header": 1, "columns": [2]},
            {"rows": (3, None)},
            {"steps": True},
            {"unit": "country"},
            {"replace": {"": 0, "NA": 0.5, 1990: None}},
            {"date": ["year", "month"]},
        ]
    )
    found, _ = outcome(text.encode(), **options)
    if found is not None:
        assert found.index.is_unique and found.index.is_monotonic_increasing, text
        assert found.columns.is_unique and (found.dtypes == "float64").all(), text


def check_damaged_workbook(rng):
    frame, *_ = saved_table(rng)
    frame.set_axis(frame.index.to_timestamp()).to_excel(stream := io.BytesIO(), engine="openpyxl")
    content = bytearray(stream.getvalue())
    content[rng.randrange(len(content))] ^= 0xFF
    found, _ = outcome(bytes(content))
    if found is not None:
        pd.testing.assert_frame_equal(found, frame)


@pytest.mark.parametrize(
    ("check", "count"),
    [
        (check_round_trip, 120),
        (check_other_shapes, 50),
        (check_pointing, 60),
        (check_units, 40),
        (check_clutter, 100),
        (check_one_bad_cell, 150),
        (check_damage, 400),
        (check_damaged_workbook, 15),
    ],
)
def test_property(check, count):
    for seed in range(count):
        check(random.Random(seed))
