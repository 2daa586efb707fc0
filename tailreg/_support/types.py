"""Array type aliases."""

from typing import Any

from numpy.typing import NDArray

# The names say what an array holds; numpy's stubs are too narrow to check it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Mask = NDArray[Any]
# Of datetime64[D].
Days = NDArray[Any]
