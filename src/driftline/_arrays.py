"""Array types shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike) -> Array:
    """Return a read-only float64 view of `values`, copying only if the type differs."""
    view = np.asarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view
