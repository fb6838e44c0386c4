"""Concentrically braced steel frames, which resist sway by axial force alone."""

import itertools

import numpy as np
import openseespy.opensees as ops

from benchmarks.opensees.model import TAGS, Model, add_member, add_node
from benchmarks.opensees.sizing import SPAN, E, size

TIER = 3  # storeys between column splices
GYRATION = 0.16  # a column's radius of gyration, m


def sections(rng, design, bracing, bays):
    """Return each storey's brace area and column area, m2.

    The braces alone give the design's storey springs. The columns carry the overturning moment at 60 to 90 %
    of the lowest braces' stress, and keep at least a quarter of their area at the base.
    """
    _, height, shear, spring = design
    reach = {"chevron": SPAN / 2, "x": SPAN}[bracing]
    length = np.hypot(reach, height)
    brace = spring * length**3 / (2 * bays * E * reach**2)
    stress = rng.uniform(0.6, 0.9) * length[0] / (2 * bays * reach * brace[0])
    column = np.cumsum((shear * height)[::-1])[::-1] / (bays * SPAN * stress)
    return brace, np.maximum(column, column[0] / 4)[np.arange(len(height)) // TIER * TIER]


def build_braced(rng, design, bracing, bays):
    """Build adjacent braced bays on pinned bases, tied to one column that stands for the gravity columns."""
    mass, height, _, _ = design
    brace, column = sections(rng, design, bracing, bays)
    gravity = rng.uniform(1, 2) * column * GYRATION**2
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.uniaxialMaterial("Elastic", steel := next(TAGS), E)
    below = [add_node(SPAN * j, 0, fixed=(1, 1, 0)) for j in range(bays + 1)]
    leaning, floors = add_node(-SPAN, 0, fixed=(1, 1, 0)), []
    for i, level in enumerate(np.cumsum(height)):
        above = [add_node(SPAN * j, level) for j in range(bays + 1)]
        floors.append(above[0])
        ops.mass(above[0], mass[i], 0.0, 0.0)
        for ends in zip(below, above, strict=True):
            add_member(ends, column[i], column[i] * GYRATION**2, 1)
        for j, (left, right) in enumerate(itertools.pairwise(above)):
            # Beams are pinned to the columns, and the slab keeps them from stretching.
            middle = add_node(SPAN * (j + 0.5), level)
            for end in (left, right):
                ops.element("elasticBeamColumn", next(TAGS), end, middle, 5.0, E, 1e-3, 1, "-release", 1)
            tops = (middle, middle) if bracing == "chevron" else (right, left)
            for ends in zip(below[j : j + 2], tops, strict=True):
                ops.element("Truss", next(TAGS), *ends, brace[i], steel, "-doRayleigh", 1)
        add_member((leaning, leaning := add_node(-SPAN, level)), 1.0, gravity[i], 1)
        ops.equalDOF(above[0], leaning, 1)
        below = above
    return Model(floors, mass, height, rng.uniform(0.02, 0.05))


def braced(seed, ground, storeys, bracing, bays):
    """An elastic frame with "chevron" or "x" bracing in one or two bays, and continuous columns."""
    rng = np.random.default_rng(seed)
    return build_braced(rng, size(rng, storeys, 0.07 * storeys), bracing, bays).shake(ground)
