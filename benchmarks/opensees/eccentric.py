"""Three-dimensional frames that twist."""

import itertools

import numpy as np
import openseespy.opensees as ops

from benchmarks.opensees.model import TAGS, Model, add_node
from benchmarks.opensees.sizing import E, inertias, size


def eccentric(seed, ground, eccentricity, storeys=7):
    """Four elastic frames under rigid floors, stiffest off centre by a share of the plan in x and y.

    `ground` has the shape (time, 2). `edge_drift` is (storey, edge): along x at -y and +y, then along y
    at -x and +x.
    """
    rng = np.random.default_rng(seed)
    mass, height, _, spring = size(rng, storeys, 0.12 * storeys)
    plan, inset = np.array([36.0, 22.0]), rng.uniform(0.65, 0.85)
    half, along = inset * plan / 2, (1, rng.uniform(0.7, 1.4))
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)  # columns: Iy resists sway along x
    ops.geomTransf("Linear", 2, 0.0, 0.0, 1.0)
    corners = list(itertools.product((-1, 1), repeat=2))
    below, floors = {corner: add_node(*half * corner, 0, fixed=[1] * 6) for corner in corners}, []
    for i, level in enumerate(np.cumsum(height)):
        shift = 2 * eccentricity * rng.lognormal(0, 0.15) / inset
        sizes = {  # of the frame along an axis, on one side
            (axis, side): inertias(
                spring[i] * along[axis] * (1 + side * shift) / 2, height[i], 1, 1.5, 2 * half[axis]
            )
            for axis, side in itertools.product((0, 1), (-1, 1))
        }
        above = {corner: add_node(*half * corner, level) for corner in corners}
        floors.append(add_node(0, 0, level, fixed=(0, 0, 1, 1, 1, 0)))
        ops.mass(floors[-1], mass[i], mass[i], 0.0, 0.0, 0.0, mass[i] * (plan**2).sum() / 12)
        ops.rigidDiaphragm(3, floors[-1], *above.values())
        for x, y in corners:
            iy, iz = sizes[0, y][0], sizes[1, x][0]
            ends = below[x, y], above[x, y]
            ops.element("elasticBeamColumn", next(TAGS), *ends, 10 * (iy + iz), E, E / 2.6, 1e-5, iy, iz, 1)
        for (axis, side), (_, beam) in sizes.items():
            ends = [above[(side, end) if axis else (end, side)] for end in (-1, 1)]
            ops.element("elasticBeamColumn", next(TAGS), *ends, 0.05, E, E / 2.6, 1e-5, beam, 1e-5, 2)
        below = above
    case = Model(floors, mass, height, rng.uniform(0.02, 0.05), spatial=True).shake(ground)
    x, y, twist = np.moveaxis(np.diff(case["displacement"], axis=1) / height[:, None], 2, 0)
    edges = [
        x + twist * plan[1] / 2,
        x - twist * plan[1] / 2,
        y - twist * plan[0] / 2,
        y + twist * plan[0] / 2,
    ]
    peaks = np.abs([x, y, *edges]).max(axis=1).T
    return case | {
        "plan": plan,
        "eccentricity": eccentricity,
        "peak_drift": peaks[:, :2],
        "edge_drift": peaks[:, 2:],
    }
