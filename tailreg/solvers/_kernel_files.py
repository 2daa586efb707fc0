"""The files in which kernels are cached. A fault in them costs a compilation and nothing else.

This wraps a private member of numba's. A release without it gets numba's own behaviour.
"""

from __future__ import annotations

import contextlib
import linecache
import pickle
import zlib
from typing import Any

import numba
from numba.core.serialize import dumps


def guard_cache(dispatcher: Any) -> None:
    cache = getattr(dispatcher, "_cache", None)
    if cache is not None and hasattr(cache, "_cache_file"):
        source = dispatcher.py_func.__code__.co_filename
        cache._cache_file = _CheckedFiles(cache._cache_file, source)  # noqa: SLF001
        cache._guard_against_spurious_io_errors = lambda: contextlib.suppress(OSError)  # noqa: SLF001


class _CheckedFiles:
    """numba's index and data files, where each entry has a checksum and says what it is for.

    Damaged machine code would crash the process. And as numba writes the index first, a write that
    fails can leave it pointing at the code of an older source or of other argument types.
    """

    def __init__(self, files: Any, source: str) -> None:
        self.files, self.source = files, source

    def load(self, key: Any) -> Any:
        # Unpickling damaged bytes can raise any exception.
        with contextlib.suppress(Exception):
            checksum, body = self.files.load(key)
            if checksum == self._checksum(body):
                own_key, kernel = pickle.loads(body)
                return kernel if own_key == key else None
        return None

    def save(self, key: Any, kernel: Any) -> None:
        body = dumps((key, kernel))
        entry = self._checksum(body), body
        try:
            self.files.save(key, entry)
        except Exception:  # saving starts by reading the index, which may be the damaged file
            self.flush()
            self.files.save(key, entry)

    def flush(self) -> None:
        self.files.flush()

    def _checksum(self, body: bytes) -> int:
        made_from = numba.__version__ + "".join(linecache.getlines(self.source))
        return zlib.crc32(body, zlib.crc32(made_from.encode()))
