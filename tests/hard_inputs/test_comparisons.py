"""Hard comparisons, densities and labels, in every model family."""

import csv
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
from scipy.integrate import quad

import tailreg as tr


def test_a_model_against_itself(model, data):
    fit = model("y_h2 ~ x", data)
    result = tr.compare({"one": fit, "same": fit}, start="2020Q1", mcs=0.1)
    np.testing.assert_array_equal(result.ratios["same"], 1)
    np.testing.assert_array_equal(result.pvalues["same"], 1)
    np.testing.assert_array_equal(result.mcs_pvalues, 1)
    assert not any("*" in line for line in str(result).splitlines() if line.startswith("QS 0"))


@pytest.mark.parametrize("test", ["andrews", "hln", "newey-west"])
def test_alternating_loss_differences(test):
    result = tr.dm_test(np.tile([2.0, 0.5], 30), np.ones(60), horizon=2, test=test)
    assert np.isfinite(result.statistic) and 0 <= result.pvalue <= 1


def test_different_targets(model, data):
    with pytest.raises(tr.TailregError, match=r"different targets|targets differ"):
        tr.compare([model("y_h1 ~ x", data), model("z_h1 ~ x", data)], start="2023Q1")


@pytest.mark.parametrize("kind", ["skewt", "kernel", "interp"])
def test_hard_quantiles(kind):
    tau = [0.05, 0.25, 0.75, 0.95]
    lopsided = tr.fit_density(tau, [-15, 1, 2, 2.1], kind)
    pieces = pairwise([-np.inf, -15, 1, 2, 2.1, np.inf])
    assert sum(quad(lopsided.pdf, *piece)[0] for piece in pieces) == pytest.approx(1, abs=1e-5)
    assert kind != "skewt" or lopsided.notes
    crossed, ordered = (tr.fit_density(tau, q, kind) for q in ([0, 2, 1, 4], [0, 1, 2, 4]))
    assert crossed.cdf(1.5) == ordered.cdf(1.5)
    with pytest.raises(tr.TailregError, match="equal"):
        tr.fit_density(tau, [1, 1, 1, 1], kind)


def test_names_stay_text(model, data, tmp_path):
    backtest = model("y_h1 ~ x", data).backtest("2022Q1")
    result = tr.compare(dict.fromkeys(["R&D_50% {x}", "<b>x</b>", "=1+1"], backtest))
    assert r"R\&D\_50\% \{x\}" in result.to_latex()
    assert "<b>x</b>" not in result.to_html() + result.to_markdown()
    result.save(tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)
    result.save(tmp_path / "table.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert {cell.data_type for row in sheet for cell in row if cell.value == "=1+1"} == {"s"}
