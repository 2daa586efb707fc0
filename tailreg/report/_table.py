"""The one table structure behind every printed result."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tailreg._support.checks import suggestion, whole_number
from tailreg._support.files import atomic_write
from tailreg.errors import ArgumentError
from tailreg.report._contents import TableContents, chosen, renamed
from tailreg.report.formats import _console, _frame, _html, _latex, _markdown, _sheets, _text

_MOST_DIGITS = 15
_OPTIONS = ("caption", "label", "notes", "digits", "keep", "drop", "rename")
_SUFFIXES = (".tex", ".html", ".md", ".txt", ".csv", ".xlsx")
_OBJECT_SUFFIXES = (".pkl", ".pickle", ".joblib", ".rds", ".rda", ".rdata", ".tailreg")


class Tabular:
    """A result that prints, and exports, as its summary."""

    def summary(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return _console.render(self.summary())

    def _repr_html_(self) -> str:
        return _html.render(self.summary())

    def to_text(self, **options: Any) -> str:
        """The table as plain text, at most 100 columns wide.

        Parameters
        ----------
        **options
            `caption`, `notes`, `digits`, `keep`, `drop` and `rename`, as in `Table.edit`.

        Examples
        --------
        >>> text = tr.rq("gdp_h4 ~ spread", df).to_text(caption="Growth at risk", digits=2)
        >>> text.splitlines()[0]
        'Growth at risk'
        """
        table = self._edited(options)
        return _console.printable(_text.render(table), lambda: _console.render(table))

    def to_markdown(self, **options: Any) -> str:
        """The table in GitHub's Markdown.

        Parameters
        ----------
        **options
            `caption`, `notes`, `digits`, `keep`, `drop` and `rename`, as in `Table.edit`.

        Examples
        --------
        >>> text = tr.rq("gdp_h4 ~ spread", df).to_markdown(rename={"spread": "Baa less Aaa"})
        >>> "| Baa less Aaa" in text
        True
        """
        return _console.printable(_markdown.render(self._edited(options)))

    def to_html(self, **options: Any) -> str:
        """The table as an HTML element that needs no style sheet.

        Parameters
        ----------
        **options
            `caption`, `label`, `notes`, `digits`, `keep`, `drop` and `rename`, as in `Table.edit`.

        Examples
        --------
        >>> 'id="growth"' in tr.rq("gdp_h4 ~ spread", df).to_html(label="growth")
        True
        """
        return _console.printable(_html.render(self._edited(options)))

    def to_latex(
        self, *, standalone: bool = False, long: bool | None = None, **options: Any
    ) -> str:
        r"""The table in LaTeX. Its first line names the packages that it needs.

        Parameters
        ----------
        standalone : bool
            Give a whole document, ready for pdflatex.
        long : bool, optional
            Use a longtable, which breaks across pages, in place of a float. By default, only a
            table too long for one page does.
        **options
            `caption`, `label`, `notes`, `digits`, `keep`, `drop` and `rename`, as in `Table.edit`.

        Examples
        --------
        >>> r"\label{tab:gar}" in tr.rq("gdp_h4 ~ spread", df).to_latex(label="tab:gar")
        True
        """
        return _latex.render(self._edited(options), standalone, long)

    def to_frame(self, **options: Any) -> pd.DataFrame:
        """The table's numbers, unrounded, without stars or what stands in brackets.

        Parameters
        ----------
        **options
            `keep`, `drop` and `rename`, as in `Table.edit`.

        Returns
        -------
        DataFrame
            Titled panels are the outer level of the index, and groups of columns that of the
            columns.

        Examples
        --------
        >>> "spread" in tr.rq("gdp_h4 ~ spread", df).to_frame().index
        True
        """
        return _frame.render(self._edited(options, whole=True))

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the table to a file. A failure leaves an earlier file as it was.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: tex, html, md, txt, csv or xlsx.
        **options
            Those of `Table.edit`; for LaTeX, also `standalone` and `long`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).save("growth.xlsx", drop="Intercept")
        """
        suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
        if suffix == ".tex":
            content = self.to_latex(**options).encode() + b"\n"
        elif suffix in (".html", ".htm"):
            content = _html.page(self._edited(options)).encode()
        elif suffix == ".md":
            content = self.to_markdown(**options).encode() + b"\n"
        elif suffix == ".txt":
            content = self.to_text(**options).encode() + b"\n"
        elif suffix == ".csv":
            content = _sheets.as_csv(self._edited(options, whole=True))
        elif suffix == ".xlsx":
            content = _sheets.as_xlsx(self._edited(options, whole=True))
        elif suffix in _OBJECT_SUFFIXES:
            raise ArgumentError(
                f"save writes this result's table ({', '.join(_SUFFIXES)}), not the object: "
                "refit it when needed, or keep its forecasts for tr.load with "
                'fit.backtest(start).save("name.tailreg").'
            )
        else:
            raise ArgumentError(
                f"A table cannot be saved as {str(path)!r}. "
                f"End the file's name with one of {', '.join(_SUFFIXES)}."
            )
        with atomic_write(path) as temporary:
            temporary.write_bytes(content)

    def _whole(self) -> Table:
        """The summary without its cuts, for formats whose numbers are read by a program."""
        return self.summary()

    def _edited(self, options: dict[str, Any], whole: bool = False) -> Table:
        for name in options:
            if name not in _OPTIONS:
                raise ArgumentError(
                    f"This format has no option {name!r}.{suggestion(name, _OPTIONS)} "
                    f"The options are {', '.join(_OPTIONS)}."
                )
        whole |= options.get("keep") is not None
        return (self._whole() if whole else self.summary()).edit(**options)


@dataclass(frozen=True, repr=False)
class Table(Tabular, TableContents):
    """A finished table, as `summary()` and `tr.table` return.

    It prints as text, shows as HTML in a notebook, and exports to LaTeX, HTML, Markdown, csv and
    xlsx. Names are treated as text in each.

    Examples
    --------
    >>> table = tr.rq("gdp_h4 ~ gdp + spread", df).summary()
    >>> table.save("growth.tex", caption="Growth at risk", label="tab:gar", digits=2)
    """

    def summary(self) -> Table:
        """The table itself, so that it can stand wherever a result does.

        Examples
        --------
        >>> table = tr.rq("gdp_h4 ~ spread", df).summary()
        >>> table.summary() is table
        True
        """
        return self

    def edit(
        self,
        *,
        caption: str | None = None,
        label: str | None = None,
        notes: str | Sequence[str] | bool | None = None,
        digits: int | None = None,
        keep: str | Sequence[str] | None = None,
        drop: str | Sequence[str] | None = None,
        rename: Mapping[str, str] | None = None,
    ) -> Table:
        """A changed copy. Every export method takes the same options.

        Parameters
        ----------
        caption : str, optional
            Replaces the title.
        label : str, optional
            The key for cross-references, in LaTeX and HTML.
        notes : str, list of str or False, optional
            Added after the table's own notes. False leaves out the notes, and the lines that
            describe the model above the table.
        digits : int, optional
            Decimals. A number that would show as zero gets more, or an exponent.
        keep, drop : str or list of str, optional
            Labels of rows to keep, in that order, or to leave out. In a name that is no label,
            `*` stands for any text. Statistics at the foot stay unless they are dropped.
        rename : dict, optional
            New names for rows, columns and panels. `keep` and `drop` use the old ones.

        Examples
        --------
        >>> table = tr.rq("gdp_h4 ~ gdp + spread", df).summary()
        >>> table.edit(keep="spread", rename={"spread": "Credit"}).to_frame().index[0]
        'Credit'
        """
        table = renamed(replace(self, sections=chosen(self.sections, keep, drop)), rename, self)
        if caption is not None:
            table = replace(table, title=str(caption))
        if label is not None:
            table = replace(table, label=str(label))
        if notes is False:
            table = replace(table, notes=(), header=())
        elif notes is not None and notes is not True:
            added = notes if isinstance(notes, list | tuple) else [notes]
            table = replace(table, notes=(*table.notes, *map(str, added)))
        if digits is not None:
            if whole_number(digits, "digits", 0) > _MOST_DIGITS:
                raise ArgumentError(f"digits must be at most {_MOST_DIGITS}, not {digits}.")
            table = replace(table, digits=int(digits))
        return table
