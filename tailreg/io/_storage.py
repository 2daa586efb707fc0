"""One file format for saved results: a zip of a JSON header and plain arrays, with no pickle."""

from __future__ import annotations

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tailreg._support import limits
from tailreg._support.files import atomic_write
from tailreg._version import RELEASE
from tailreg.dates._calendar import Calendar, Frequency
from tailreg.errors import ArgumentError, StorageError

# The newest format of each kind of result; 1 for the others.
_VERSIONS = {"backtest": 2, "comparison": 2, "panel": 2}
_FORMAT = "tailreg"
_HEADER = "header.json"
_TABLE_SUFFIXES = (".tex", ".html", ".htm", ".md", ".txt", ".csv", ".xlsx", ".docx")
_MOST_BYTES = 16 * 2**30
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
)


class Contents(NamedTuple):
    kind: str
    meta: dict[str, Any]
    arrays: dict[str, np.ndarray]


def names_a_table(path: Any) -> bool:
    """Whether a result's `save` should write its summary there, in place of the whole result."""
    return _as_path(path).suffix.lower() in _TABLE_SUFFIXES


def write(
    path: Any,
    kind: str,
    meta: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    version: int = 1,
) -> None:
    """Save JSON-ready `meta` and arrays of numbers, atomically.

    `version` is the oldest format whose readers would take these contents rightly.
    """
    header = {
        "format": _FORMAT,
        "version": version,
        "release": RELEASE,
        "kind": kind,
        "arrays": list(arrays),
        "meta": meta,
    }
    text = json.dumps(header, indent=1, default=lambda value: value.tolist())
    try:
        with atomic_write(_as_path(path)) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            _add(archive, _HEADER, text.encode())
            for name, values in arrays.items():
                buffer = io.BytesIO()
                np.save(buffer, np.asarray(values, order="C"), allow_pickle=False)
                _add(archive, f"{name}.npy", buffer.getvalue())
    except OSError as error:
        raise StorageError(
            f"{path} could not be written ({error.strerror or error}). Choose a file in a folder "
            "that you can write to."
        ) from None


def read(path: Any) -> Contents:
    """Everything in a file, checked against its checksums."""
    try:
        file = _as_path(path).open("rb")
    except OSError as error:
        raise StorageError(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
    with reporting_damage(path), file, zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise ValueError(f"it would unpack to more than {_MOST_BYTES // 2**30} GB")
        header = json.loads(archive.read(_HEADER))
        if header["format"] != _FORMAT or header["version"] < 1:
            raise ValueError("its header is not tailreg's")
        newest = _VERSIONS.get(header.get("kind"), 1)
        if header["version"] > newest:
            raise StorageError(
                f"{path} has format version {header['version']}, and this release reads up to "
                f"version {newest}. Upgrade tailreg to {header.get('release', 'a newer one')}."
            )
        arrays = {name: _array(archive.read(f"{name}.npy")) for name in header["arrays"]}
        return Contents(str(header["kind"]), dict(header["meta"]), arrays)


@contextmanager
def reporting_damage(path: Any) -> Iterator[None]:
    """Turn whatever goes wrong while a file's contents are used into a StorageError."""
    try:
        yield
    except StorageError:
        raise
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise StorageError(
            f"{path} is damaged, or was not saved by tailreg ({cause}). Restore it from a copy, "
            "or compute the result again."
        ) from None


def calendar_record(calendar: Calendar) -> dict[str, Any]:
    """A calendar, ready for JSON."""
    holidays = calendar.frequency.holidays
    return {
        **({"holidays": list(holidays)} if holidays else {}),
        "frequency": calendar.frequency.code,
        "first": int(calendar.first),
        "length": int(calendar.length),
        "step": int(calendar.step),
    }


def calendar_from(record: Mapping[str, Any]) -> Calendar:
    first, length, step = (int(record[key]) for key in ("first", "length", "step"))
    if step < 1 or not 0 < length <= limits.PERIODS:
        raise ValueError("its calendar is impossible")
    calendar = Calendar(
        Frequency(str(record["frequency"]), tuple(map(int, record.get("holidays", ())))),
        first,
        length,
        step,
    )
    calendar.label(length - 1)  # An unknown frequency fails here, not at some later use.
    return calendar


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be a file's name, not {type(path).__name__}.")
    return Path(path).expanduser()


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    # A bare ZipInfo has a fixed date, so equal results give equal files.
    member = zipfile.ZipInfo(name)
    member.external_attr = 0o644 << 16
    archive.writestr(member, data, zipfile.ZIP_DEFLATED, compresslevel=1)


def _array(data: bytes) -> np.ndarray:
    """Parse an .npy member, allocating no more than the bytes that are there."""
    buffer = io.BytesIO(data)
    np.lib.format.read_magic(buffer)
    shape, _, dtype = np.lib.format.read_array_header_1_0(buffer)
    if dtype.hasobject or math.prod(shape) * dtype.itemsize != len(data) - buffer.tell():
        raise ValueError("an array is cut short, or holds Python objects")
    buffer.seek(0)
    return np.lib.format.read_array(buffer, allow_pickle=False)
