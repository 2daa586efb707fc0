"""What a report of a fault should say about the installation."""

from __future__ import annotations

import platform
import re
from importlib import metadata
from pathlib import Path

from tailreg._version import RELEASE

# For a copy that was never installed, and so has no list of its requirements.
_MAIN = ("formulaic", "llvmlite", "matplotlib", "numba", "numpy", "pandas", "scipy")


def show_versions() -> None:
    """Print the versions of tailreg, Python, the dependencies and BLAS, for a report of a fault.

    The processor and the folder of compiled kernels are shown too.

    Examples
    --------
    >>> tr.show_versions()
    tailreg ...
    Python  CPython 3...
    numpy ...
    """
    rows = [
        ("tailreg", f"{RELEASE} in {Path(__file__).parent}"),
        ("Python", f"{platform.python_implementation()} {platform.python_version()}"),
        ("system", platform.platform()),
        *_kernels(),
        *_blas(),
        *((name, _installed(name)) for name in _dependencies()),
    ]
    width = max(len(name) for name, _ in rows)
    for name, value in rows:
        print(f"{name:{width}}  {value}")


def kernel_folder() -> str | None:
    """Where the simplex is cached, or None if no folder can be written."""
    from tailreg.solvers.simplex._simplex import sweep

    return sweep.stats.cache_path  # type: ignore[attr-defined]


def _kernels() -> list[tuple[str, str]]:
    try:
        from llvmlite.binding import get_host_cpu_name

        folder = kernel_folder()
    except Exception as error:  # a broken installation is when this report is needed most
        return [("kernels", f"unusable ({type(error).__name__}: {error})")]
    place = f"rq is cached in {folder}" if folder else "not cached; set NUMBA_CACHE_DIR"
    return [("processor", get_host_cpu_name()), ("kernels", place)]


def _blas() -> list[tuple[str, str]]:
    try:
        import scipy.linalg  # noqa: F401  (it may bring a second BLAS)
        from threadpoolctl import threadpool_info
    except ImportError as error:
        return [("BLAS", f"unknown ({error})")]
    return [
        ("BLAS", f"{Path(one['filepath']).name} {one['version']}, threads: {one['num_threads']}")
        for one in threadpool_info()
        if one["user_api"] == "blas"
    ]


def _dependencies() -> list[str]:
    try:
        required = metadata.requires("tailreg") or []
    except metadata.PackageNotFoundError:
        required = []
    for_users = (line for line in required if not re.search(r"extra == .(test|lint|docs)", line))
    return sorted({*_MAIN, *(re.split(r"[^\w.-]", line)[0] for line in for_users)})


def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
