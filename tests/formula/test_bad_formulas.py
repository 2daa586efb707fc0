"""Any formula gives a fit or a tailreg error."""

import contextlib
import random

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.formula._operator import OPERATORS


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ levle", "Did you mean 'level'"),
        ("levle_h4 ~ x", "Did you mean 'level_h4'"),
        ("y ~ lag(levle)", "Did you mean 'level'"),
        ("y ~ I(2 * levle)", "Did you mean 'level'"),
        ("y ~ lagg(x)", "Did you mean 'lag'"),
        ("y ~ pqr_factor(X, centre=False)", "Did you mean 'center'"),
        ("ahead(y, 2, 'avg') ~ x", "how='avg'"),
        ("y + x", "one ~"),
        ("y ~", "empty side"),
        ("y ~ x z", "Join terms with"),
        ("y ~ lag(x", "closing"),
        ("y ~ x +", "cannot be combined"),
        ("y ~ 0", "no terms"),
        ("y ~ x | z", "tr.lsr"),
        ("ar(y) ~ x", "cannot be the target"),
        ("pqr_factor(X) ~ x", "cannot be the target"),
        ("y ~ midas(X, x, 2)", "one series or predictor set"),
        ("X ~ x", "one numeric series"),
        ("y ~ lag(x, 1.5)", "whole number"),
        ("y ~ lag(x, 200)", r"lag\(x, 200\) is missing at every origin"),
        ("y ~ np.log(x)", r"np.log\(x\) is infinite or undefined.* at 2000Q\d"),
        ("y ~ growth(x)", r"growth\(x\) is infinite or undefined.* at 2000Q\d"),
        ("y ~ pc(X, 9)", "at least 9 columns"),
        ("y ~ lag(X, 0:30)", r"ridge\(X\).*pc\(X\).*brq"),
    ],
)
def test_the_error_names_the_cause(data, panel, formula, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.rq(formula, data, context={"X": panel})


@pytest.mark.parametrize(
    "right",
    [
        "lag(x, 0:1000000000)",
        "lag(x, range(10**30))",
        "lag(x, 10**12)",
        "rollmean(x, 10**9)",
        "bs(x, df=10**9)",
        "X ** 3",
        "X:lag(X, 0:20):diff(X)",
        "(" * 5000 + "x" + ")" * 5000,
        "lag(" * 5000 + "x" + ")" * 5000,
        "I(" + "-" * 5000 + "x)",
        "I(" + "x + " * 5000 + "x)",
        " * ".join(f"lag(x, {k})" for k in range(40)),
    ],
    ids=lambda right: right[:25],
)
def test_past_a_limit(data, right):
    wide = pd.DataFrame(np.ones((96, 300)), data.index)
    with pytest.raises(tr.LimitError, match="the limit is"):
        tr.rq(f"y ~ {right}", data, context={"X": wide})


def test_inf_is_named_with_its_date_unless_left_out(data):
    data.loc["2005Q2", "x"] = np.inf
    with pytest.raises(tr.DataError, match="x is infinite at 2005Q2"):
        tr.rq("y ~ lag(x)", data)
    assert tr.rq("y ~ np.log(z)", data, subset=data.z > 0).nobs == (data.z > 0).sum()


def test_a_numeric_column_read_as_text(data):
    text = data.astype({"x": object})
    text.loc["2005Q2", "x"] = "."
    assert tr.rq("y ~ x", text).params.shape[0] == 2
    text.loc["2005Q3", "x"] = "1.2 (p)"
    numbers = data.copy()
    numbers.loc[["2005Q2", "2005Q3"], "x"] = [np.nan, 1.2]
    assert tr.rq("y ~ x", text).params.equals(tr.rq("y ~ x", numbers).params)
    text.loc["2005Q3", "x"] = "about 1.2"
    with pytest.raises(tr.DataError, match=r"about 1\.2.*2005Q3"):
        tr.rq("y ~ x", text)


def random_term(rng, depth=0):
    leaves = ["x", "z", "X", "g", "level", ".", "y_h2", "`x`", "nope", "flat", "gappy"]
    if depth > 2 or rng.random() < 0.35:
        return rng.choice(leaves)
    inner, other = random_term(rng, depth + 1), random_term(rng, depth + 1)
    option = rng.choice(
        ["", "", "", ", 2", ", 0", ", -1", ", 0:2", ", 'a'", ", None", f", {other}"]
    )
    return rng.choice(
        [
            *[f"{rng.choice(sorted(OPERATORS))}({inner}{option})"] * 5,
            f"I({inner} {rng.choice(['+', '*', '/', '>', '**'])} {other})",
            f"np.{rng.choice(['log', 'abs', 'mean', 'cumsum', 'sum'])}({inner})",
            f"{inner}{rng.choice(['.mean()', '.shift(1)', '[0]', '.nope'])}",
            f"{inner}{rng.choice([':', '*', ' - ', '/'])}{other}",
        ]
    )


@pytest.mark.filterwarnings("ignore::tailreg.TailregWarning")
@pytest.mark.parametrize("seed", range(4))
def test_random_formulas(data, panel, seed):
    rng = random.Random(seed)
    data = data.assign(g=list("pqr") * 32, flat=1.0, gappy=data.x.where(data.z > -1)).iloc[:48]
    fitted = 0
    for _ in range(120):
        formula = f"{rng.choice(['y', 'y_h1', 'y_h1', 'lead(y, 2)'])} ~ {random_term(rng)}"
        if rng.random() < 0.15:
            at = rng.randrange(len(formula))
            formula = formula[:at] + rng.choice("()[]{}`'\",.:|~^%@#$\\ 1") + formula[at:]
        with contextlib.suppress(tr.TailregError):
            fit = tr.rq(formula, data, 0.5, context={"X": panel})
            assert np.isfinite(fit.fittedvalues).all(axis=None), formula
            fitted += 1
            assert np.isfinite(fit.backtest("2011Q3").quantiles).all(axis=None), formula
    assert fitted > 25
