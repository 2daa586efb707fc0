"""The examples in the README and the docs run, and so does each vignette at its tiny size."""

import re
import runpy
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg.formula._operator import OPERATORS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
VIGNETTES = sorted((ROOT / "vignettes").glob("*.py"))
OFFLINE = {"quickstart", "your_own_data"}

pytestmark = pytest.mark.filterwarnings("ignore::tailreg.TailregWarning")


def examples(page):
    """Each ```python block and its shown output. Padding gives tracebacks the page's lines."""
    text = page.read_text(encoding="utf-8")
    pattern = r"^```python\n(.*?)^```(?:\n\n```text output\n(.*?)^```)?"
    blocks = re.finditer(pattern, text, re.DOTALL | re.MULTILINE)
    return [("\n" * text.count("\n", 0, found.start(1)) + found[1], found[2]) for found in blocks]


def decimals(text):
    return [float(number) for number in re.findall(r"-?\d+\.\d+|\d+(?=%)", text)]


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, macro, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scope = {"tr": tr, "np": np, "pd": pd, "df": macro[0], "X": macro[1]}
    # The page on architecture registers an operator.
    with mock.patch.dict(OPERATORS):
        for code, shown in examples(page):
            exec(compile(code, str(page), "exec", dont_inherit=True), scope)
            printed = capsys.readouterr().out
            if shown is not None:
                same = decimals(printed) == pytest.approx(decimals(shown), abs=0.0015)
                assert same, "The output is stale. Run python docs/site/refresh.py."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.filterwarnings("ignore:More than 20 figures")
@pytest.mark.parametrize("vignette", VIGNETTES, ids=lambda vignette: vignette.stem)
def test_a_vignette_runs(vignette, request, tmp_path, monkeypatch, capsys):
    if vignette.stem not in OFFLINE:
        monkeypatch.setenv("TAILREG_DATA", str(request.getfixturevalue("real_data")))
    monkeypatch.setenv("TAILREG_SIZE", "tiny")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(vignette), run_name="__main__")
    assert capsys.readouterr().out
    assert [path for path in (tmp_path / "output").rglob("*") if path.is_file()]


def test_every_class_that_a_call_returns_is_public():
    results = runpy.run_path(str(ROOT / "tests/released/release_0_1.py"))["results"]()
    kinds = {type(result) for result in results}
    assert [kind for kind in kinds if getattr(tr, kind.__name__, None) is not kind] == []
