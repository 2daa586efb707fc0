"""The one table structure behind every printed result."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from tailreg._support.checks import suggestion, switch, whole_number
from tailreg._support.files import atomic_write
from tailreg.errors import ArgumentError
from tailreg.report._contents import TableContents, chosen, renamed
from tailreg.report._extra import with_extra_rows
from tailreg.report._inference import with_below, with_stars
from tailreg.report._labels import labelled
from tailreg.report._math import marked
from tailreg.report._notes import for_paper, quoting
from tailreg.report.formats import _console, _frame, _html, _latex, _markdown, _sheets, _text, _word
from tailreg.report.formats._layout import plain

_MOST_DIGITS = 15
_OPTIONS = (
    *("caption", "label", "notes", "digits", "keep", "drop", "rename"),
    *("below", "level", "stars", "extra", "math"),
)
_SUFFIXES = (".tex", ".docx", ".html", ".md", ".txt", ".csv", ".xlsx")
_OBJECT_SUFFIXES = (".pkl", ".pickle", ".joblib", ".rds", ".rda", ".rdata", ".tailreg")


class Tabular:
    """A result that prints, and exports, as its summary."""

    def summary(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return _console.render(labelled(self.summary()))

    def _repr_html_(self) -> str:
        return _html.render(labelled(self.summary()))

    def to_text(self, **options: Any) -> str:
        """The table as plain text, at most 100 columns wide.

        Parameters
        ----------
        **options
            Those of `Table.edit`.

        Returns
        -------
        str
            The table and its notes.

        Examples
        --------
        >>> text = tr.rq("gdp_h4 ~ spread", df).to_text(caption="Growth at risk", digits=2)
        >>> print(next(line for line in text.splitlines() if line.startswith("spread")))
        spread      -3.08    -0.85     -0.21      -0.38       0.58
        """
        table = self._edited(options)
        return _console.printable(_text.render(table), lambda: _console.render(table))

    def to_markdown(self, **options: Any) -> str:
        """The table in GitHub's Markdown.

        Parameters
        ----------
        **options
            Those of `Table.edit`.

        Returns
        -------
        str
            The table and its notes.

        Examples
        --------
        >>> text = tr.rq("gdp_h4 ~ spread", df).to_markdown(rename={"spread": "Baa less Aaa"})
        >>> print(next(line for line in text.splitlines() if "Baa" in line))
        | Baa less Aaa | -3.081  | -0.850     | -0.205       | -0.385       |  0.579       |
        """
        return _console.printable(_markdown.render(self._edited(options)))

    def to_html(self, **options: Any) -> str:
        """The table as an HTML element that needs no style sheet.

        Parameters
        ----------
        **options
            Those of `Table.edit`.

        Returns
        -------
        str
            The element's source.

        Examples
        --------
        >>> html = tr.rq("gdp_h4 ~ spread", df, 0.5).to_html(label="growth", digits=2)
        >>> 'id="growth"' in html, html.count("<table")
        (True, 1)
        """
        return _console.printable(_html.render(for_paper(self._edited(options))))

    def to_latex(
        self,
        *,
        standalone: bool = False,
        long: bool | None = None,
        bare: bool = False,
        **options: Any,
    ) -> str:
        r"""The table in LaTeX. Its first line names the packages that it needs.

        Parameters
        ----------
        standalone : bool
            Give a whole document, ready for pdflatex.
        long : bool, optional
            Use a longtable, which breaks across pages, in place of a float. By default, only a
            table too long for one page does.
        bare : bool
            Give one tabular and nothing else, for a float, caption and notes of your own.
        **options
            Those of `Table.edit`.

        Returns
        -------
        str
            The source, to ``\input`` or to paste.

        Examples
        --------
        >>> text = tr.rq("gdp_h4 ~ spread", df, [0.1, 0.5]).to_latex(label="tab:gar", digits=2)
        >>> print(next(line for line in text.splitlines() if line.strip().startswith("spread")))
        spread & $-$2&.09 & $-$0&.21 \\*
        """
        return _latex.render(for_paper(self._edited(options)), standalone, long, bare)

    def to_frame(self, **options: Any) -> pd.DataFrame:
        """The table's numbers, unrounded, without stars or what stands in brackets.

        Parameters
        ----------
        **options
            `keep`, `drop`, `rename` and `extra`, as in `Table.edit`.

        Returns
        -------
        DataFrame
            Titled panels are the outer level of the index, and groups of columns that of the
            columns.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).to_frame(keep="spread").round(2)
                   0.05  0.25   0.5  0.75  0.95
        tau
        spread    -3.08 -0.85 -0.21 -0.38  0.58
        Pseudo R²  0.07  0.01  0.00  0.00  0.02
        """
        return _frame.render(self._edited(options, whole=True, is_read=False))

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the table to a file. A failure leaves an earlier file as it was.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: tex, docx, html, md, txt, csv or xlsx.
        **options
            Those of `Table.edit`; for LaTeX, also `standalone`, `long` and `bare`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).save("growth.xlsx", drop="Intercept")
        """
        suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""
        if suffix == ".tex":
            content = self.to_latex(**options).encode() + b"\n"
        elif suffix in (".html", ".htm"):
            content = _html.page(for_paper(self._edited(options))).encode()
        elif suffix == ".docx":
            content = _word.as_docx(for_paper(self._edited(options)))
        elif suffix == ".md":
            content = self.to_markdown(**options).encode() + b"\n"
        elif suffix == ".txt":
            content = self.to_text(**options).encode() + b"\n"
        elif suffix == ".csv":
            content = _sheets.as_csv(self._edited(options, whole=True, is_read=False))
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

    def _edited(self, options: dict[str, Any], whole: bool = False, is_read: bool = True) -> Table:
        """`is_read` is false for the formats that programs take, which get no labels."""
        for name in options:
            if name not in _OPTIONS:
                raise ArgumentError(
                    f"This format has no option {name!r}.{suggestion(name, _OPTIONS)} "
                    f"The options are {', '.join(_OPTIONS)}."
                )
        whole |= options.get("keep") is not None
        table = (self._whole() if whole else self.summary()).edit(**options)
        return labelled(table) if is_read else table


@dataclass(frozen=True, repr=False)
class Table(Tabular, TableContents):
    """A finished table, as `summary()` and `tr.table` return.

    It prints as text, shows as HTML in a notebook, and exports to LaTeX, Word, HTML, Markdown, csv
    and xlsx. Names are treated as text in each.

    Examples
    --------
    >>> table = tr.rq("gdp_h4 ~ gdp + spread", df).summary()
    >>> table.save("growth.tex", caption="Growth at risk", label="tab:gar", digits=2)
    >>> table.to_frame().head(3).round(2)
               0.05  0.25   0.5  0.75  0.95
    tau
    Intercept -0.03  2.03  2.15  3.99  5.97
    gdp        0.22  0.19  0.22  0.18  0.08
    spread    -2.07 -0.54  0.39 -0.12  0.58
    """

    def summary(self) -> Table:
        """The table itself, so that it can stand wherever a result does.

        Returns
        -------
        Table
            This table.

        Examples
        --------
        >>> table = tr.rq("gdp_h4 ~ spread", df).summary()
        >>> table.summary().to_frame().head(2).round(2)
                   0.05  0.25   0.5  0.75  0.95
        tau
        Intercept  2.04  2.77  3.46  4.89  6.00
        spread    -3.08 -0.85 -0.21 -0.38  0.58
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
        below: str | bool | None = None,
        level: float | None = None,
        stars: bool | float | Sequence[float] | None = None,
        extra: Mapping[str, Any] | None = None,
        math: bool = False,
    ) -> Table:
        r"""A changed copy. Every export method takes the same options.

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
            New names for rows, columns and panels. `keep` and `drop` use the old ones. Rows
            that get one name become one row, if no column has a number in both.
        below : {"se", "t", "p", "ci"} or False, optional
            What stands beneath coefficients: standard errors, t statistics, p-values or
            intervals. False shows nothing, in any table.
        level : float, optional
            The intervals' coverage; 0.95 by default.
        stars : False or list of float, optional
            No stars, or up to three p-values below which they are given.
        extra : dict, optional
            Rows to add at the foot, by label. Each is one value for all columns, a list with one
            for each column or group of columns, or a dict by heading. True shows as Yes.
        math : bool
            Read `$...$` as LaTeX's mathematics in this call's `caption`, `notes`, `rename` and
            `extra`, where `\$` is then a dollar sign. Names from the data stay text.

        Returns
        -------
        Table

        Examples
        --------
        >>> table = tr.rq("gdp_h4 ~ gdp + spread", df).summary()
        >>> table.edit(keep="spread", rename={"spread": "Credit"}).to_frame().head(1).round(2)
                0.05  0.25   0.5  0.75  0.95
        tau
        Credit -2.07 -0.54  0.39 -0.12  0.58
        """
        read = text_reader(math)
        whole = with_extra_rows(with_stars(with_below(self, below, level), stars), extra, read)
        table = replace(whole, sections=chosen(whole.sections, keep, drop))
        table = renamed(table, rename, whole, read)
        if caption is not None:
            table = replace(table, title=read(caption))
        if label is not None:
            table = replace(table, label=str(label))
        if notes is False:
            table = replace(table, notes=(), header=(), paper_header=None)
        elif notes is not None and notes is not True:
            added = notes if isinstance(notes, list | tuple) else [notes]
            table = replace(table, notes=(*table.notes, *(quoting(read(note)) for note in added)))
        if digits is not None:
            if whole_number(digits, "digits", 0) > _MOST_DIGITS:
                raise ArgumentError(f"digits must be at most {_MOST_DIGITS}, not {digits}.")
            table = replace(table, digits=int(digits))
        return table


def text_reader(math: Any) -> Callable[[Any], str]:
    """What makes a table's text of the user's."""
    if switch(math, "math"):
        return lambda text: marked(plain(text))
    return lambda text: text if isinstance(text, str) else str(text)
