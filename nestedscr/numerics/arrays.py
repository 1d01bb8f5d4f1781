"""Names for the array types in use, and the layout that kernels take."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Draws = NDArray[np.float32]
"""Standard normals, a row per draw and a column per path or scenario."""
Indices = NDArray[np.int64]
Words = NDArray[np.uint32]


def for_kernel(values: Array) -> Array:
    """As contiguous and writable float64, since a kernel would be compiled again for any other kind of array.

    It copies only if it must, as `np.require` does, but takes a tenth of that function's time.
    """
    is_ready = values.flags.carray and values.dtype == np.float64
    return values if is_ready else np.array(values, np.float64, order="C")
