"""The same kernels serve a BLAS whose integers have 64 bits, as the one in numpy's wheels has."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import tailreg as tr

CHILD = """
import ctypes, sys, numpy as np, pandas as pd, numba.extending, tailreg as tr

library, prefix = ctypes.CDLL(sys.argv[1]), sys.argv[2]
def address(module, name):
    return ctypes.cast(getattr(library, f"{prefix}{name}_64_"), ctypes.c_void_p).value
usual = numba.extending.get_cython_function_address
numba.extending.get_cython_function_address = address
import tailreg.solvers.bayes._blas
numba.extending.get_cython_function_address = usual
data = dict(zip("yabcdefghijk", np.load(sys.argv[3])))
for rows in (60, 10):
    frame = pd.DataFrame(data)[:rows]
    print(*tr.brq("y ~ .", frame, 0.3, prior="ridge", method="vb").params.iloc[:, 0])
"""


def test_a_blas_with_wide_integers(tmp_path):
    paths = [library["filepath"] for library in threadpool_info()]
    wide = [path for path in paths if "openblas64_" in path]
    if not wide:
        pytest.skip("numpy's BLAS does not have 64-bit integers")
    values = np.random.default_rng(2).normal(size=(12, 60))
    np.save(tmp_path / "data.npy", values)
    prefix = "scipy_" if "scipy_openblas" in wide[0] else ""
    command = [sys.executable, "-c", CHILD, wide[0], prefix, tmp_path / "data.npy"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    data = pd.DataFrame(values.T, columns=list("yabcdefghijk"))
    for rows, printed in zip((60, 10), done.stdout.splitlines(), strict=True):
        fit = tr.brq("y ~ .", data[:rows], 0.3, prior="ridge", method="vb")
        np.testing.assert_allclose(np.array(printed.split(), float), fit.params[0.3], atol=1e-5)
