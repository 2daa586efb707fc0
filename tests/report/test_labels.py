import pytest

import tailreg as tr

NAMES = {"gdp": ("GDP growth", "%"), "spread": "R&D <b>$x$", "unemp": ("Jobless rate", "%")}


@pytest.fixture(autouse=True)
def _labels():
    with tr.labels(NAMES):
        yield


@pytest.mark.parametrize(
    ("target", "label"),
    [
        ("gdp_h4", "GDP growth, average over 4 quarters (%)"),
        ("gdp_h1", "GDP growth (%)"),
        ("ahead(gdp, 8, span=2)", "GDP growth, average over 2 quarters (%)"),
        ("ahead(gdp, 4, 'min')", "GDP growth, lowest over 4 quarters (%)"),
        ("ahead(unemp, 1, 'change')", "Jobless rate, change over 1 quarter (percentage points)"),
        ("ahead(unemp, 2, 'growth')", "Jobless rate, annualised growth over 2 quarters (%)"),
    ],
)
def test_the_target_is_named_on_the_axis(macro, target, label):
    ax = tr.rq(f"{target} ~ spread", macro[0]).plot("fan")
    assert ax.get_ylabel().replace("\n", " ") == label


def test_terms_are_named_after_their_variables(macro):
    fit = tr.rq("gdp_h4 ~ lag(gdp, 2) + diff(unemp) + gdp:unemp", macro[0])
    assert [ax.get_title() for ax in fit.plot(se="iid").axes[1:]] == [
        "GDP growth, lag 2 (%)",
        "diff(Jobless rate)",
        "GDP growth × Jobless rate",
    ]


def test_other_plots_use_them(macro):
    fit = tr.rq("gdp_h4 ~ unemp", macro[0])
    assert "Jobless rate" in fit.qirf("unemp", se="iid").plot().get_title()
    assert "Jobless rate" in fit.scenario({"unemp": 1}).plot().get_title()
    assert fit.contributions().plot().get_legend().texts[0].get_text() == "Jobless rate"
    assert fit.density().plot().get_xlabel() == "GDP growth, average over 4 quarters (%)"
    assert fit.change(since="2008Q3").plot().get_xlabel().startswith("GDP growth, average over 4 q")
    assert fit.term_structure([1, 2]).plot().get_ylabel().startswith("GDP growth, average over the")


def test_readers_get_labels_as_text_and_programs_get_names(macro, tmp_path):
    table = tr.rq("gdp_h4 ~ gdp + spread", macro[0]).summary(se="iid")
    assert "mean of GDP growth (%) over t+1..t+4" in repr(table)
    assert r"R\&D" in table.to_latex() and "R&amp;D &lt;b&gt;$x$" in table.to_html()
    kept = table.to_text(keep=["gdp", "spread"], rename={"spread": "Credit"})
    assert "\nGDP growth (%)" in kept and "\nCredit" in kept
    table.save(tmp_path / "table.csv")
    assert "gdp" in table.to_frame().index and "GDP" not in (tmp_path / "table.csv").read_text(
        "utf8"
    )


def test_labels_add_up_and_a_block_restores_them():
    with tr.labels(gdp=None, infl="Inflation") as inside:
        assert set(inside) == {"spread", "unemp", "infl"}
    assert set(tr.labels()) == set(NAMES)


@pytest.mark.parametrize("bad", [3, "", ("a", "b", "c"), ("a", None)])
def test_a_bad_label_changes_nothing(bad):
    with pytest.raises(tr.ArgumentError, match="label of 'gdp'"):
        tr.labels(infl="Inflation", gdp=bad)
    assert set(tr.labels()) == set(NAMES)
