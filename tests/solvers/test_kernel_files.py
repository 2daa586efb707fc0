"""A fault in the cache of kernels costs a compilation and nothing else."""

import importlib.util
import linecache
import os
import sys

import numba
import pytest

SOURCE = """
from tailreg.solvers._compile import kernel

@kernel
def shifted(x):
    return x + {step}
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """The kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    path = tmp_path / "shifting.py"

    def load(step=None):
        if step is not None:
            path.write_text(SOURCE.format(step=step))
        spec = importlib.util.spec_from_file_location("shifting", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "shifting", module)
        linecache.checkcache(str(path))
        spec.loader.exec_module(module)
        return module.shifted

    return load


def is_cached(function):
    return bool(function.stats.cache_hits)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 4]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:-20]),
        ("*.nbi", lambda content: b"not a pickle"),
        ("*.nbc", lambda content: b""),
        ("*.nbc", lambda content: bytes(len(content))),
        ("*.nbc", flipped),
    ],
)
def test_a_damaged_file_is_replaced(fresh, tmp_path, pattern, damage):
    assert fresh(1)(2) == 3
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    second, third = fresh(), fresh()
    assert second(2) == 3 and not is_cached(second)
    assert third(2) == 3 and is_cached(third)


def fail_to_write(patch, ending):
    replace = os.replace

    def full(source, target):
        if str(target).endswith(ending):
            raise OSError(28, "No space left on device")
        replace(source, target)

    patch.setattr(os, "replace", full)


def test_a_full_disk(fresh, tmp_path, monkeypatch):
    fail_to_write(monkeypatch, (".nbi", ".nbc"))
    assert fresh(1)(2) == 3
    assert not list(tmp_path.rglob("*.nb*"))


def test_half_a_write_never_revives_older_code(fresh, monkeypatch):
    assert fresh(1)(2) == 3
    fail_to_write(monkeypatch, ".nbc")
    assert fresh(1000)(2) == 1002
    assert fresh()(2) == 1002


def test_half_a_write_never_serves_other_types(fresh, tmp_path, monkeypatch):
    assert fresh(1)(2) == 3
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    fail_to_write(monkeypatch, ".nbc")
    assert fresh()(0.5) == 1.5
    assert fresh()(0.5) == 1.5
