"""The names under which vintages of FRED-MD and FRED-QD appear, singly and in zip archives."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from urllib.parse import unquote, urlsplit

import pandas as pd

from tailreg.errors import DataError

# As in 2025-04.csv, fred-md_2025m04.csv and 2026-rev-08-md.csv.
_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:[-_]?m|[-_]rev[-_]|[-_])(0?[1-9]|1[0-2])(?!\d)")
# FRED-MD's archive of the vintages before this one has no months in its name.
_FIRST_DATED = "2015-01"
_LARGEST = 50_000_000  # bytes of one vintage, unpacked


def file_name(address: str) -> str:
    return unquote(urlsplit(address).path).rpartition("/")[2].lower()


def _months(name: str) -> list[str]:
    return [f"{year}-{month:0>2}" for year, month in _MONTH.findall(name)]


def files_of(month: pd.Period, addresses: Iterable[str]) -> list[str]:
    """Those that are this vintage's file. A revised one comes first."""
    own = [
        address
        for address in addresses
        if file_name(address).endswith(".csv") and _months(file_name(address)) == [str(month)]
    ]
    return sorted(own, key=lambda address: "rev" not in file_name(address))


def archives_of(kind: str, month: pd.Period, addresses: Iterable[str]) -> list[str]:
    """Those whose names say that they are an archive with this vintage in it."""

    def holds(name: str) -> bool:
        if not re.search(rf"fred[-_ ]?{kind}.*\.zip$", name):
            return False
        if span := _months(name):
            return span[0] <= str(month) <= span[-1]
        return "historical" in name and str(month) < _FIRST_DATED

    return [address for address in addresses if holds(file_name(address))]


def unpack(month: pd.Period, archive: bytes) -> bytes:
    """This vintage's file. Nothing is written to disk under a member's name."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as members:
            # A Mac adds a hidden twin of each file.
            names = [name for name in members.namelist() if not file_name(name).startswith(".")]
            for name in files_of(month, names):
                if members.getinfo(name).file_size > _LARGEST:
                    raise DataError(f"{name} in it has more than {_LARGEST:,} bytes")
                return members.read(name)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise DataError(f"it is not a readable zip file: {error}") from None
    raise DataError(f"it has no file for {month}")
