"""MkDocs hooks. They add the pages that have their source outside docs/.

Those are the README, the guide for contributors, the vignettes and the API reference.
"""

from __future__ import annotations

import inspect
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from markdown.extensions.toc import slugify_unicode
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import tailreg as tr

ROOT = Path(__file__).parents[2]
VIGNETTES = sorted((ROOT / "vignettes").glob("*.py"))
# Each file of the repository that becomes a page, and that page.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "licence.md",
    **{f"vignettes/{path.name}": f"vignettes/{path.stem}.md" for path in VIGNETTES},
}
# The parts of the reference, and the packages whose public names each holds.
TOPICS = {
    "Data": ("io", "data", "datasets", "dates"),
    "Models": ("models", "priors", "solvers"),
    "Results": ("results", "density", "report"),
    "Forecasts": ("backtest", "comparison", "study"),
    "Errors": ("errors",),
    "Other": (),
}


def on_config(config: MkDocsConfig) -> None:
    config.mdx_configs["toc"]["slugify"] = slugify_unicode  # as GitHub spells anchors
    sections = {title: pages for entry in config.nav for title, pages in entry.items()}
    sections["Gallery"] += [f"vignettes/{path.stem}.md" for path in VIGNETTES]
    sections["Reference"] += [
        {topic: [{name: f"reference/{name}.md"} for name in names]}
        for topic, names in names_by_topic().items()
    ]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for source, page in OUTSIDE.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        if source.endswith(".py"):
            introduction, *rest = cells(text)
            figure = f"docs/figures/gallery/{Path(source).stem}.png"
            shown = [f"![From its output](../{figure})"] if (ROOT / figure).exists() else []
            text = "\n\n".join([introduction, *shown, *rest])
        files.append(File.generated(config, page, content=text))
    for name, value in public_names().items():
        files.append(File.generated(config, f"reference/{name}.md", content=entry(name, value)))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Turn what GitHub reads into what MkDocs does."""
    here = page.file.src_uri
    if here == "reference.md":
        markdown += contents()
    source = {page: source for source, page in OUTSIDE.items()}.get(here, f"docs/{here}")

    def on_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        target = OUTSIDE.get(target, target.removeprefix("docs/"))
        return posixpath.relpath(target, posixpath.dirname(here) or ".")

    markdown = re.sub(r"(?<=\]\()[\w./-]+\.?\w+(?=[#)])", on_site, markdown)
    # GitHub wants a bar escaped in a table's code, where MkDocs would print the backslash.
    markdown = re.sub(r"`[^`\n]*`", lambda code: code[0].replace(r"\|", "|"), markdown)
    return re.sub(r"^(```\w+) (no-run|output)$", r"\1", markdown, flags=re.M)


def cells(script: str) -> Iterator[str]:
    """A script in Jupytext's percent format, cell by cell as Markdown."""
    for kind, text in re.findall(r"^# %%(.*?)\n(.*?)(?=^# %%|\Z)", script, re.M | re.S):
        if "[markdown]" in kind:
            yield re.sub(r"^# ?", "", text, flags=re.M)
        else:
            yield f"```python\n{text.strip()}\n```"


def public_names() -> dict[str, Any]:
    names = {name: getattr(tr, name) for name in tr.__all__}
    for prefix in [name for name, value in names.items() if inspect.ismodule(value)]:
        module = names.pop(prefix)
        names |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    return names


def names_by_topic() -> dict[str, list[str]]:
    """Functions come before classes."""
    topic_of = {package: topic for topic, packages in TOPICS.items() for package in packages}
    groups: dict[str, list[str]] = {topic: [] for topic in TOPICS}
    names = public_names()
    for name in sorted(names, key=lambda name: ("." in name, inspect.isclass(names[name]), name)):
        package = names[name].__module__.split(".")[1]
        groups[topic_of.get(package, "Other")].append(name)
    return groups


def entry(name: str, value: Any) -> str:
    """A name's page. A class lists what it inherits, unless that has a page of its own."""
    if not inspect.isclass(value):
        return f"::: tailreg.{name}"
    shown = {base: label for label, base in public_names().items() if base in value.__mro__[1:]}
    members = [
        member
        for member in dir(value)
        if not member.startswith("_")
        and (member in vars(value) or not any(hasattr(base, member) for base in shown))
    ]
    options = f"{{inherited_members: true, members: {members or False}}}"
    bases = [f"It is also a [`{label}`][tailreg.{label}]." for label in shown.values()]
    return "\n\n".join([f"::: tailreg.{name}\n    options: {options}", *bases])


def contents() -> str:
    """Each public name with the first line of its docstring."""
    values, lines = public_names(), []
    for topic, names in names_by_topic().items():
        lines += ["", f"## {topic}", "", "| Name | Purpose |", "|---|---|"]
        for name in names:
            purpose = values[name].__doc__.strip().splitlines()[0].replace("|", r"\|")
            lines.append(f"| [`{name}`](reference/{name}.md) | {purpose} |")
    return "\n".join(lines)
