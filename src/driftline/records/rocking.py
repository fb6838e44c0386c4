"""The tilt of a rigid foundation, from vertical accelerometers on it."""

import numpy as np

from driftline._arrays import Array
from driftline.records.trace import Trace


def rocking(traces: list[Trace], axis: int) -> Array | None:
    """Return the angular acceleration (rad/s2) that leans the building along x (0) or y (1), if it is fixed.

    The sensors must spread along that axis, and in a way that tilt along the other cannot mimic.
    """
    plans = np.array([trace.plan for trace in traces]).reshape(-1, 2)
    if len(plans) < 2:
        return None
    offsets = plans - plans.mean(axis=0)
    slopes = np.linalg.pinv(offsets, rcond=0.05)
    if (slopes @ offsets)[axis, axis] < 0.97:
        return None
    return -np.column_stack([trace.values for trace in traces]) @ slopes[axis]
