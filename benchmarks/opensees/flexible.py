"""Frames with floors that deform in their plane, uneven partitions, and dashpots for all their damping.

Each floor is a shear beam of four segments that spans between two equal end frames. By symmetry it has three
lines of nodes: the ends, the quarter points and mid-span. The sensors, the true drifts and the true
stiffnesses belong to mid-span, which is the centre of the plan.
"""

import itertools

import numpy as np
import openseespy.opensees as ops

from benchmarks.opensees.model import TAGS, Model, add_member, add_node
from benchmarks.opensees.sizing import SPAN, inertias, size

SHARES = np.array([0.25, 0.5, 0.25])  # of a floor's mass, on each line
# omega^2 m / k of a floor of mass m between fixed ends, k being the spring from one line to the next.
FLOOR_EIGENVALUE = 4 - 2 * np.sqrt(2)
BAYS = 3


def _link(ends, stiffness=0.0, viscosity=0.0):
    """Join the sways of two nodes by a spring and a dashpot."""
    ops.uniaxialMaterial("Elastic", tag := next(TAGS), float(stiffness), float(viscosity))
    ops.element("zeroLength", tag, *ends, "-mat", tag, "-dir", 1)


def _add_dashpots(rng, lines, mass, spring, omega, damping):
    """Add an uneven dashpot to each storey of each line, to give the first mode the ratio `damping`."""
    shape = np.array([[ops.nodeEigenvector(node, 1, 1) for node in level] for level in lines])
    viscosity = np.outer(spring * rng.lognormal(0, 0.6, len(mass)), SHARES)
    modal_mass = np.sum(np.outer(mass, SHARES) * shape[1:] ** 2)
    viscosity *= 2 * damping * omega * modal_mass / np.sum(viscosity * np.diff(shape, axis=0) ** 2)
    for (i, j), one in np.ndenumerate(viscosity):
        _link((lines[i][j], lines[i + 1][j]), viscosity=one)


def build_flexible(rng, storeys, damping):
    """Build the frame, with the ratio `damping` in its first mode.

    Partitions add a median 35 % to a storey's spring, and a fifth of that in the lobby and in one open
    storey. A floor between fixed ends has a frequency of about 4 to 7 Hz, whatever the building's height.
    """
    mass, height, _, spring = size(rng, storeys, 0.12 * storeys)
    column, beam = inertias(spring, height, np.full(storeys, BAYS), rng.uniform(1, 2.5))
    partition = 0.35 * spring * rng.lognormal(0, 0.5, storeys)
    partition[[0, rng.integers(2, storeys)]] /= 5
    slab = mass.mean() * (2 * np.pi * rng.uniform(4, 7)) ** 2 / FLOOR_EIGENVALUE
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    below = [add_node(SPAN * j, 0, fixed=(1, 1, 1)) for j in range(BAYS + 1)]
    # Links have no length, so every line's nodes lie at the origin, free only to sway.
    lines = [[add_node(0, 0, fixed=(1, 1, 1)) for _ in SHARES]]
    for i, level in enumerate(np.cumsum(height)):
        above = [add_node(SPAN * j, level) for j in range(BAYS + 1)]
        for ends in zip(below, above, strict=True):
            add_member(ends, column[i] / 0.22**2, column[i], 1)
        for ends in itertools.pairwise(above):
            add_member(ends, 5.0, beam[i], 1)
        lines.append([add_node(0, 0, fixed=(0, 1, 1)) for _ in SHARES])
        ops.equalDOF(above[0], lines[-1][0], 1)
        for lower, upper, share in zip(*lines[-2:], SHARES, strict=True):
            ops.mass(upper, share * mass[i], 0.0, 0.0)
            _link((lower, upper), share * partition[i])
        own = slab * rng.lognormal(0, 0.15)
        for ends in itertools.pairwise(lines[-1]):
            _link(ends, own)
        below = above
    lumps = [dict(zip(level, SHARES * one, strict=True)) for level, one in zip(lines[1:], mass, strict=True)]
    model = Model([level[-1] for level in lines[1:]], mass, height, 0.0, lumps=lumps)
    _add_dashpots(rng, lines, mass, spring + partition, 2 * np.pi * model.facts["frequency"][0], damping)
    return model


def flexible(seed, ground, storeys):
    """An elastic frame with flexible floors, partitions, and 2 to 4 % of damping from storey dashpots."""
    rng = np.random.default_rng(seed)
    return build_flexible(rng, storeys, rng.uniform(0.02, 0.04)).shake(ground)
