"""Run the pages that show their output, and write it in: python docs/site/refresh.py.

What an example prints goes into the `text output` block after it. The figure that it draws, or a
picture of the HTML file that it writes, goes into the file of the image after it.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tailreg as tr

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(\n```text output\n(?P<output>.*?)^```\n)?"
    r"(\n!\[[^]]*\]\((?P<image>[^)]*)\))?",
    re.DOTALL | re.MULTILINE,
)


def photograph(document: Path, image: Path) -> None:
    if not (browser := shutil.which("chromium")):
        print(f"{image.name} stays as it is, since Chromium is not installed.")
        return
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=820,1020"]
    command = [browser, *options, f"--screenshot={image}", document.resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True)


def refresh(page: Path) -> None:
    df, X = tr.datasets.us_macro()
    scope: dict[str, Any] = {"tr": tr, "np": np, "pd": pd, "df": df, "X": X}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(example["code"], str(page), "exec", dont_inherit=True), scope)
        if example["image"] and plt.get_fignums():
            plt.savefig(page.parent / example["image"], dpi=90, bbox_inches="tight")
        elif example["image"] and (document := re.search(r"\w+\.html", example["code"])):
            photograph(Path(document[0]), page.parent / example["image"])
        plt.close("all")
        if example["output"] is None:
            return example[0]
        start, end = (place - example.start() for place in example.span("output"))
        lines = [line.rstrip() + "\n" for line in printed.getvalue().splitlines()]
        return example[0][:start] + "".join(lines) + example[0][end:]

    page.write_text(EXAMPLE.sub(run, page.read_text(encoding="utf-8")), encoding="utf-8")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
            if "```text output" in page.read_text(encoding="utf-8"):
                refresh(page)
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
