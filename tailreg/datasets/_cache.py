"""The folder that holds downloads: what goes in, and how old it is."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from tailreg._support.files import atomic_write
from tailreg._support.notices import warn
from tailreg.datasets._file_names import file_name
from tailreg.errors import DownloadError, StaleDataWarning, TailregError

STALE_DAYS = 31
_RECEIPT = ".download.json"


@dataclass(frozen=True)
class Source:
    """A published file."""

    title: str
    # Its place in the cache.
    name: str
    # Where a person can get it.
    page: str
    addresses: Callable[[], Iterable[str]]
    # Raises DataError unless the bytes are this file.
    check: Callable[[bytes], object]
    # A dated vintage never goes out of date.
    is_fixed: bool = False
    # For a file that may come in a zip archive: which of some names may be such an archive, and
    # how to take the file out. Archives are kept, as each holds years of vintages.
    archives: Callable[[Iterable[str]], list[str]] = lambda names: []
    unpack: Callable[[bytes], bytes] = bytes


def folder() -> Path:
    if named := os.environ.get("TAILREG_DATA"):
        return Path(named).expanduser().absolute()
    import platformdirs

    return Path(platformdirs.user_cache_dir("tailreg", appauthor=False)) / "data"


def cached(source: Source, refresh: bool) -> Path:
    """The file's path, after a download if it is absent or `refresh` is set."""
    path = folder() / source.name
    if refresh or not os.path.isfile(path):
        _download(source, path, refresh)
    elif not source.is_fixed and _is_ours(path):
        facts = provenance(path)
        if facts["age_days"] > STALE_DAYS:
            warn(
                f"The copy of {source.title} in {path.parent} dates from {facts['saved']}, "
                f"{facts['age_days']} days ago. Pass refresh=True for the newest data, or "
                "path= to keep using this file.",
                StaleDataWarning,
            )
    return path


def provenance(path: Path) -> dict[str, Any]:
    """Where a file is, and when it was downloaded or else last written."""
    saved = _receipt(path).get("time", path.stat().st_mtime)
    return {
        "file": str(path),
        "saved": datetime.fromtimestamp(saved).date().isoformat(),
        "age_days": max(0, int((time.time() - saved) // 86400)),
    }


def address_of(path: Path) -> str:
    """The address that a file was downloaded from, or "" if a person put it there."""
    return str(_receipt(path).get("address", ""))


def _is_ours(path: Path) -> bool:
    # A file that someone placed in their own folder is the one they chose, whatever its age.
    return not os.environ.get("TAILREG_DATA") or bool(_receipt(path))


def _receipt(path: Path) -> dict[str, Any]:
    """The record of a download, if the file is still the one that was downloaded."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads(path.with_name(path.name + _RECEIPT).read_bytes())
        if receipt["sha256"] == _digest(path.read_bytes()) and 0 < receipt["time"] < 1e11:
            return dict(receipt)
    return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _download(source: Source, path: Path, refresh: bool) -> None:
    from tailreg.datasets._download import Unavailable

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(path.parent, os.W_OK):
            raise PermissionError("it is read-only")
        at_hand = None if refresh else _from_kept_archive(source)
        address, content = at_hand or _first_good(source)
        _keep(path, address, content)
        return
    except Unavailable as fault:
        cause = str(fault)
    except OSError as error:
        cause = (
            f"the cache folder cannot be written ({error.strerror or error}); the environment "
            "variable TAILREG_DATA names another"
        )
    kept = (
        " The earlier copy is kept; leave out refresh= to use it." if os.path.isfile(path) else ""
    )
    if source.is_fixed and not kept:
        kept = " Without vintage=, the undated file in that folder is used, if there is one."
    raise DownloadError(
        f"{source.title} could not be downloaded: {cause}. Get the file from {source.page} and "
        f"save it as {path.name} in the folder {path.parent}, or pass path=.{kept}"
    )


def _from_kept_archive(source: Source) -> tuple[str, bytes] | None:
    for name in source.archives(sorted(path.name for path in folder().glob("*.zip"))):
        with contextlib.suppress(TailregError, OSError):
            content = source.unpack((folder() / name).read_bytes())
            source.check(content)
            return address_of(folder() / name), content
    return None


def _first_good(source: Source) -> tuple[str, bytes]:
    from tailreg.datasets._download import Unavailable, Unreachable, fetch

    faults = []
    for address in source.addresses():
        try:
            sent, is_archive = fetch(address), bool(source.archives([address]))
            content = source.unpack(sent) if is_archive else sent
            source.check(content)
            if is_archive:
                _keep(folder() / re.sub(r"[^a-z0-9._-]", "-", file_name(address)), address, sent)
            return address, content
        except Unreachable:
            raise
        except Unavailable as fault:
            faults.append(str(fault))
        except TailregError as error:
            # What an address did send says more than that a guessed one does not exist.
            faults.insert(0, f"{address} did not send the data ({str(error).partition('. ')[0]})")
    others = f", and {len(faults) - 1} other addresses failed too" if len(faults) > 1 else ""
    raise Unavailable(faults[0] + others)


def _keep(path: Path, address: str, content: bytes) -> None:
    _write_whole(path, content)
    receipt = {"address": address, "time": time.time(), "sha256": _digest(content)}
    _write_whole(path.with_name(path.name + _RECEIPT), json.dumps(receipt).encode())


def _write_whole(path: Path, content: bytes) -> None:
    with atomic_write(path) as temporary:
        temporary.write_bytes(content)
