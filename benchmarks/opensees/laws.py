"""Buildings whose storeys follow laws that driftline's hinges do not have."""

import numpy as np
import openseespy.opensees as ops

from benchmarks.opensees.model import TAGS, Model, add_member, add_node
from benchmarks.opensees.sizing import E, size

# The drift ratio at which each law is damaged, if it can be, and the drift that shaking aims at.
LAWS = {
    "smooth": (0.006, 0.018),
    "weakening": (0.006, 0.016),
    "fracture": (0.004, 0.007),
    "infill": (0.0015, 0.005),
    "recentring": (0.005, 0.015),
    "core": (0.003, 0.012),
    "dampers": (np.inf, 0.008),
    "partitions": (np.inf, 0.003),
}


def _material(kind, *numbers):
    ops.uniaxialMaterial(kind, tag := next(TAGS), *numbers)
    return tag


def _backbone(spring, reach, points, *pinching):
    """Return a material through `points` of (force, displacement), as multiples of those at first yield."""
    corners = (np.array([(1, 1), *points]) * [spring * reach, reach]).ravel()
    return _material("Hysteretic", *corners.tolist(), *(-corners).tolist(), *pinching)


def _storey(law, spring, height, reach):
    """Return the materials that act side by side in a storey, which is damaged past `reach` m."""
    if law == "smooth":
        return [_material("Steel02", spring * reach, spring, 0.02, 8.0, 0.9, 0.15)]
    if law == "weakening":
        return [_backbone(spring, reach, [(1.1, 2), (0.6, 10)], 0.8, 0.6, 0.0, 0.0, 0.2)]
    if law == "recentring":
        return [_material("SelfCentering", spring, 0.1 * spring, spring * reach, 0.6)]
    if law == "fracture":
        brace = _material("MinMax", _material("Elastic", 0.4 * spring), "-min", -reach, "-max", reach)
        return [_material("Elastic", 0.6 * spring), brace]
    if law == "infill":
        panel = _backbone(0.6 * spring, reach, [(1.3, 2.5), (0.4, 10)], 0.8, 0.2, 0.0, 0.0, 0.3)
        return [_material("Elastic", 0.4 * spring), panel]
    if law == "partitions":
        return [
            _material("Elastic", 0.8 * spring),
            _material("Steel01", 4e-5 * spring * height, 0.2 * spring, 0.0),
        ]
    dashpot = _material("ViscousDamper", 5 * spring, 0.002 * spring * height, 0.4)
    return [_material("Elastic", spring), dashpot]


def _build(seed, law, storeys):
    rng = np.random.default_rng(seed)
    mass, height, _, springs = size(rng, storeys, 0.1 * storeys)
    reach = LAWS[law][0] * height * rng.lognormal(0, 0.1, storeys)
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    nodes, hinges = [add_node(0, 0, fixed=(1, 1, 1))], []
    rigidity = 0.4 * springs[0] * height[0] * height.sum() ** 2
    for level, own in enumerate(np.cumsum(height)):
        if law == "core":  # a cantilever wall that hinges at its foot
            nodes.append(add_node(0, own))
            strength = 3 * LAWS[law][0] * rigidity / height.sum()
            hinge = ("concrete", strength, True) if level == 0 else ()
            hinges += add_member(nodes[-2:], 5.0, rigidity / E, 1, *hinge)
        else:
            nodes.append(add_node(0, 0, fixed=(0, 1, 1)))
            for material in _storey(law, springs[level], height[level], reach[level]):
                ops.element(
                    "zeroLength", next(TAGS), *nodes[-2:], "-mat", material, "-dir", 1, "-doRayleigh", 1
                )
        ops.mass(nodes[-1], mass[level], 0.0, 0.0)
    return Model(nodes[1:], mass, height, 0.03, [hinges] * storeys if hinges else (), linear=False), reach


def unfamiliar(seed, ground, law, storeys):
    """Return the response to `ground`, scaled until the largest drift is within a fifth of the law's aim."""
    aim, scale = LAWS[law][1], 0.02
    for _ in range(8):
        model, reach = _build(seed, law, storeys)
        case = model.shake(scale * ground)
        ratio = aim / case["peak_drift"].max()
        if abs(np.log(ratio)) < 0.2:
            return {"yielded": case["peak_drift"] * case["height"] > reach} | case
        scale *= ratio**0.7
    raise ArithmeticError("the drift was not reached")
