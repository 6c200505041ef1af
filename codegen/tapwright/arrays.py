"""Names for the arrays that pass between stages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Codes = NDArray[np.int64]
# int64 where the values are known to fit, else Python integers with dtype object.
Integers = NDArray[Any]
