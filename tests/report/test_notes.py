"""What a paper gets of a table's notes, stars and names."""

import pytest

import tailreg as tr
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._notes import without_code
from tailreg.report._table import Table


@pytest.mark.parametrize(
    ("note", "left"),
    [
        ('They tend to be too small. Use se="boot".', "They tend to be too small."),
        ('Errors run small; se="boot" is more reliable.', "Errors run small."),
        ('se="boot" is more reliable in the tails, but slow.', ""),
        (
            "Of 9 terms, 3 show. For all, use summary(max_terms=None) or params.",
            "Of 9 terms, 3 show.",
        ),
        ("NOT CONVERGED at tau = 0.05: raise max_iter.", "NOT CONVERGED at τ = 0.05."),
        ("2 NOT MIXED at tau = 0.5: see diagnostics().", "2 NOT MIXED at τ = 0.5."),
        ("It is in sample; for real time, use backtest().density().", "It is in sample."),
        ("The first 5 origins; summary(full=True) shows all.", "The first 5 origins."),
        ("The best 9 are shown; top=None shows all.", "The best 9 are shown."),
        ("It is the lightest tried; give lam= to go lower.", "It is the lightest tried."),
        ('They fail too often; tests(dq="simulated") does not.', "They fail too often."),
        ("It misses one (tau='all' fits all, and kind='interp' too).", "It misses one."),
        ("3 fits failed; see .failures.", "3 fits failed."),
        ("No term moves. To shock a term: qirf('x').", "No term moves."),
        (
            "subset= keeps 2020 in the targets, so use exclude=.",
            "Subset keeps 2020 in the targets.",
        ),
    ],
)
def test_advice_in_code_goes_and_findings_stay(note, left):
    assert without_code(note) == left


@pytest.mark.parametrize(
    "note",
    [
        "p(equal) tests that the effect is the same.",
        "Not known at the origin t, so this is no forecast: lag(x, k=-1), a_b.",
        "2 columns have gaps and sit out: d=1, use_rate.",
        "Log variance: g[t] = mu + phi·(g[t-1] - mu).",
        "For the log score, higher is better.",
        "No later origin works either; use a longer window.",
    ],
)
def test_terms_equations_and_plain_advice_stay(note):
    assert without_code(note) == note


def test_stars_change_in_any_table_and_the_users_notes_do_not():
    rows = [Row("x", [Cell(1.0, stars(0.03))])]
    table = Table(
        "T", ["c"], [Section(rows)], notes=[f"A test. Stars mark a failure: {STARS_NOTE}"]
    )
    table = table.edit(notes="Stars are mine.")
    assert table.edit(stars=False).notes == ["A test.", "Stars are mine."]
    assert "1.000*\n" in table.to_text(stars=0.05) and "failure: * 5%.\n" in table.to_text(
        stars=0.05
    )
    with pytest.raises(tr.ArgumentError, match="only below=False"):
        table.edit(below="t")


def test_mathematics_is_only_what_the_call_gave(hostile):
    table = hostile.edit(math=True, rename={"a|b": r"$\Delta y_{t-1}^2$ <i>"})
    assert r"$\Delta y_{t-1}^2$ ${<}$i" in table.to_latex() and r"\$x\$" in table.to_latex()
    assert "Δ<i>y</i><sub><i>t</i></sub><sub>−1</sub><sup>2</sup> &lt;i&gt;" in table.to_html()
    assert "Δy_(t−1)² <i>" in table.to_text()
    assert r"\$y\$" in hostile.to_latex(caption="$y$")


def test_a_paper_gets_the_predictors_in_words(macro):
    df, X = macro
    fit = tr.rq("gdp_h4 ~ lag(gdp) + spread + pc(X, 2)", df, 0.5, context={"X": X})
    words = "lag 1 of gdp, Credit spread and 2 principal components of X"
    results = [
        fit.scenario({"spread": 1}),
        fit.backtest("2008Q1"),
        tr.compare({"Large": fit, "Small": fit.update(". ~ 1")}, start="2005Q1"),
        tr.combine([fit, fit.update(". ~ 1")]),
    ]
    with tr.labels(spread="Credit spread"):
        for result in results:
            assert words in result.to_html()
            assert "~" not in result.to_html()
    assert "pc(X, 2)" in results[0].to_text()
