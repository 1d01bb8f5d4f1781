"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Draws = NDArray[np.float32]
"""Standard normals, a row per draw and a column per path or scenario."""
Indices = NDArray[np.int64]
Words = NDArray[np.uint32]
