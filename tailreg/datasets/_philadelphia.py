"""The Philadelphia Fed's Real-Time Data Set, and where that bank publishes its files."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import Any

from tailreg._support.facade import wrap
from tailreg.datasets._cache import Source, folder
from tailreg.datasets._locations import Location, chosen_file, is_folder
from tailreg.datasets._vintage_tables import TableOptions, read_table
from tailreg.datasets._vintages import Vintages
from tailreg.errors import ArgumentError
from tailreg.io.reader._files import file_content

FILES = "https://www.philadelphiafed.org/-/media/FRBP/Assets/Surveys-And-Data"
PAGES = "https://www.philadelphiafed.org/surveys-and-data/real-time-data-research"
CACHE = "real-time"

# The bank's own spelling of some files. A variable alone stands for its file here.
_USUAL = ("ROUTPUTQvQd", "rucQvMd", "iptMvMd", "ipmMvMd", "employMvMd", "pcpiMvMd", "pQvQd")


def philadelphia_vintages(
    name: str = "ROUTPUT", path: Location = None, *, refresh: bool = False
) -> Vintages:
    """A series of the Real-Time Data Set for Macroeconomists (Croushore and Stark 2001).

    Parameters
    ----------
    name : str
        "ROUTPUT" (real GNP, then GDP), "P" (its price index), "RUC" (unemployment), "IPT" and
        "IPM" (total and manufacturing production), "EMPLOY" (payrolls) or "PCPI". Any other series
        goes by its file's name, such as "rconQvQd": quarterly vintages of quarterly data.
    path : str or path, optional
        A file to read in the place of the cache's, or a folder that is laid out as the cache.
    refresh : bool
        Download the file again.

    Returns
    -------
    Vintages
        Levels, dated as `tailreg.read_vintages` dates them.

    Examples
    --------
    >>> gdp = tr.datasets.philadelphia_vintages("ROUTPUT")  # doctest: +SKIP
    >>> growth = gdp.apply(lambda level: 400 * np.log(level).diff())  # doctest: +SKIP
    >>> round(float(growth.release(1)["2008Q4"]), 1)  # doctest: +SKIP
    -3.9
    """
    file = _as_saved(_file_name(name), path)
    source = workbook(
        f"The Philadelphia Fed's {file}",
        file,
        f"real-time-data/data-files/xlsx/{file}",
        "real-time-data-set-for-macroeconomists",
        lambda content: _read(content, "the answer"),
    )
    return _read(*file_content(chosen_file(source, path, refresh)))


def workbook(
    title: str, name: str, address: str, page: str, check: Callable[[bytes], object]
) -> Source:
    addresses = [f"{FILES}/{address}"]
    return Source(title, f"{CACHE}/{name}", f"{PAGES}/{page}", lambda: addresses, check)


def _read(content: bytes, name: str) -> Vintages:
    return wrap(Vintages, read_table(content, name, None, TableOptions({})))


def _file_name(name: Any) -> str:
    stem = name.strip().lower().removesuffix(".xlsx") if isinstance(name, str) else ""
    for usual in _USUAL:
        if stem in (usual.lower(), usual[:-4].lower()):
            return f"{usual}.xlsx"
    if match := re.fullmatch(r"([a-z0-9_]{1,32})([qm])v([qm])d", stem):
        return f"{match[1]}{match[2].upper()}v{match[3].upper()}d.xlsx"
    raise ArgumentError(
        f"name={name!r} is not known. Give one of {', '.join(u[:-4].upper() for u in _USUAL)}, or "
        "the name of a file of the Real-Time Data Set, such as 'rconQvQd'."
    )


def _as_saved(file: str, path: Location) -> str:
    """The bank's files come in either case, so a copy in the cache may be spelled otherwise."""
    place = os.path.join(os.path.expanduser(path) if path and is_folder(path) else folder(), CACHE)
    saved = sorted(os.listdir(place)) if os.access(place, os.R_OK) and is_folder(place) else []
    return next((name for name in saved if name.lower() == file.lower()), file)
