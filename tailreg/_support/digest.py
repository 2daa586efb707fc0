"""A fingerprint that is the same in every process."""

import hashlib
from typing import Any

import numpy as np


def digest(*items: Any) -> str:
    """Arrays count by their bytes, all else by its repr."""
    hasher = hashlib.sha256()
    for item in items:
        hasher.update(item.tobytes() if isinstance(item, np.ndarray) else repr(item).encode())
        hasher.update(b"\0")
    return hasher.hexdigest()[:32]
