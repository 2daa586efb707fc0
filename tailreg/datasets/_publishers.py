"""Where the St. Louis and Chicago Feds publish their files, and how to recognise each."""

from __future__ import annotations

import contextlib
import html
import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import Any
from urllib.parse import urljoin, urlsplit

import pandas as pd

from tailreg._support import notices
from tailreg.datasets import _file_names
from tailreg.datasets._cache import Source
from tailreg.datasets._databases import DATABASES, parse_database
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._layout import DAMAGE
from tailreg.io.reader._reader import parse

DATABASE_PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
DATABASE_FILES = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
SERIES = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
NFCI = "https://api.data.chicagofed.org/NFCI/nfci-data-series-csv.csv"

_FOLDERS = {"md": "monthly", "qd": "quarterly"}
_LINK = re.compile(
    r"""<a\s[^<>]*?href\s*=\s*["']([^"'<>]+)["'][^<>]*>(.{0,300}?)</a""", re.I | re.S
)
_MONTHS_BACK = 4
# Tried after those that the page links to.
_ARCHIVES = (
    "historical_fred-md.zip",
    "historical-vintages-of-fred-md-2015-01-to-2025-12.zip",
    "historical-vintages-of-fred-qd-2018-05-to-2025-12.zip",
)


def database(kind: str, vintage: Any) -> Source:
    """FRED-MD or FRED-QD, of one month or the newest."""
    title, check = DATABASES[kind].title, partial(_is_database, kind)
    if vintage is None or (isinstance(vintage, str) and vintage == "current"):
        return Source(title, f"fred-{kind}.csv", DATABASE_PAGE, partial(_newest, kind), check)
    month = _vintage_month(vintage)
    return Source(
        f"The {month} vintage of {title}",
        f"fred-{kind}-{month}.csv",
        DATABASE_PAGE,
        partial(_vintage_addresses, kind, month),
        check,
        is_fixed=True,
        archives=partial(_file_names.archives_of, kind, month),
        unpack=partial(_file_names.unpack, month),
    )


def series(code: Any) -> Source:
    if not isinstance(code, str) or not re.fullmatch(r"[A-Za-z0-9_]{1,64}", code.strip()):
        raise ArgumentError(
            f"{code!r} is not a FRED series ID, which has letters and digits, as 'GDPC1' has."
        )
    code = code.strip().upper()
    url = SERIES + code
    return Source(f"FRED's {code}", f"fred/{code}.csv", url, lambda: [url], partial(_holds, code))


def nfci() -> Source:
    return Source("The NFCI", "nfci.csv", NFCI, lambda: [NFCI], partial(_holds, "NFCI"))


def _holds(column: str, content: bytes) -> None:
    if column not in _strictly(lambda: parse(content, "the answer")).frame.columns.str.upper():
        raise DataError(f"it has no column {column}")


def _is_database(kind: str, content: bytes) -> None:
    _strictly(lambda: parse_database(kind, content, "the answer"))


def _strictly(parsing: Callable[[], Any]) -> Any:
    """Signs of a damaged file are errors in a download. Doubts about its values are not."""
    with notices.held() as doubts:
        parsed = parsing()
    for cause, (message, _) in doubts.items():
        if cause.startswith(DAMAGE):
            raise DataError(message)
    return parsed


def _vintage_month(vintage: Any) -> pd.Period:
    match = re.fullmatch(r"(\d{4})[-mM/]?(0?[1-9]|1[0-2])(-\d\d.*)?", str(vintage).strip())
    if not match or int(match[1]) < 1999:
        raise ArgumentError(f"vintage must be a month such as '2025-08', not {vintage!r}.")
    return pd.Period(year=int(match[1]), month=int(match[2]), freq="M")


def _usual_addresses(kind: str, month: pd.Period) -> list[str]:
    year, number = month.year, f"{month.month:02}"
    names = [
        f"{month}-{kind}",
        f"{year}-rev-{number}-{kind}",
        f"{month}",
        f"fred-{kind}_{year}m{number}",
    ]
    return [f"{DATABASE_FILES}/{_FOLDERS[kind]}/{name}.csv" for name in names]


def _vintage_addresses(kind: str, month: pd.Period) -> list[str]:
    """The page's link, the usual names, and then the archives, which are large."""
    links = [address for address, _ in _page_links()]
    linked = _file_names.files_of(month, (address for address in links if _is_of(kind, address)))
    known = [f"{DATABASE_FILES}/{name}" for name in _ARCHIVES]
    archives = _file_names.archives_of(kind, month, links + known)
    return list(dict.fromkeys(linked + _usual_addresses(kind, month) + archives))


def _newest(kind: str) -> Iterator[str]:
    """The page's link to the current file; failing that, the latest months' usual names."""
    for address, text in _page_links():
        if "current.csv" in (text + address).lower() and _is_of(kind, address):
            yield address
    for back in range(_MONTHS_BACK):
        yield from _usual_addresses(kind, pd.Period(date.today(), "M") - back)


def _is_of(kind: str, address: str) -> bool:
    name = _file_names.file_name(address)
    return f"/{_FOLDERS[kind]}/" in address.lower() or kind in re.split(r"[^a-z]", name)


def _page_links() -> Iterator[tuple[str, str]]:
    """The address and text of each link on the databases' page, if that can be had."""
    from tailreg.datasets._download import Unavailable, Unreachable, fetch

    try:
        page = fetch(DATABASE_PAGE).decode(errors="replace")
    except Unreachable:
        raise
    except Unavailable:
        return
    for target, text in _LINK.findall(page):
        with contextlib.suppress(ValueError):  # a malformed address
            address = urljoin(DATABASE_PAGE, html.unescape(target)).replace(" ", "%20")
            if urlsplit(address).scheme in ("http", "https") and address.isascii():
                yield address, text
