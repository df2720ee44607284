"""The array types. `native` has the same, because neither package imports the other."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Signal: TypeAlias = NDArray[np.inexact[Any]]  # It is real or complex, as the profile says.
Mask: TypeAlias = NDArray[np.bool_]
