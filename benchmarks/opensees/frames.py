"""Plane moment frames: plain, with a wall, on a podium, on isolators, and yielding."""

import itertools

import numpy as np
import openseespy.opensees as ops

from benchmarks.opensees.model import TAGS, Model, add_member, add_node, apply_load, set_analysis
from benchmarks.opensees.motions import G
from benchmarks.opensees.sizing import SPAN, E, inertias, size


def build_frame(rng, design, bays, wall=0.0, material=None, strength=None, weak=None, isolator=None):
    """Build a moment frame with `bays` in each storey. `strength` is each storey's yield shear."""
    mass, height, _, spring = design
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("PDelta" if material else "Linear", 1)
    ops.geomTransf("Linear", 2)
    column, beam = inertias(spring, height, bays, rng.uniform(1, 2.5))
    below = [add_node(SPAN * i, 0, fixed=(int(not isolator), 1, 1)) for i in range(bays[0] + 1)]
    floors, hinges, gravity = [], [[] for _ in mass], {}
    if isolator:
        ops.uniaxialMaterial("Steel01", tag := next(TAGS), *isolator)
        ops.element("zeroLength", tag, add_node(0, 0, fixed=(1, 1, 1)), below[0], "-mat", tag, "-dir", 1)
        for other in below[1:]:
            ops.equalDOF(below[0], other, 1)
        ops.mass(below[0], mass[0], 0.0, 0.0)
    slab, core = below[0], add_node(-SPAN, 0, fixed=(1, 1, 1))
    moment = np.r_[strength * height / (2 * bays + 2), 0] if material else np.zeros(len(mass) + 1)
    for i, level in enumerate(np.cumsum(height)):
        above = [add_node(SPAN * j, level) for j in range(bays[i] + 1)]
        floors.append(above[0])
        ops.mass(above[0], mass[i], 0.0, 0.0)
        gravity |= {joint: (0, -G * mass[i] / len(above), 0) for joint in above}
        # Columns are stronger than beams, except in a weak storey, which then forms a mechanism of its own.
        in_column, in_beam = (0.85, 1.4) if i + 1 == weak else (2.0, 1.4) if weak else (1.5, 1.0)
        for ends in zip(below, above, strict=False):
            hinges[i] += add_member(
                ends, column[i] / 0.22**2, column[i], 1, material, in_column * moment[i], i == 0
            )
        for ends in itertools.pairwise(above):
            own = add_member(ends, 5.0, beam[i], 2, material, in_beam * (moment[i] + moment[i + 1]))
            for storey in hinges[i : i + 2]:
                storey += own
        if wall:
            add_member((core, core := add_node(-SPAN, level)), 5.0, wall / E, 2)
            ops.equalDOF(above[0], core, 1)
        below = above
    if material:
        set_analysis("Static", False)
        apply_load(gravity)
    damping = rng.uniform(0.02, 0.05)
    if isolator:
        return Model(
            [slab, *floors], np.r_[mass[0], mass], np.r_[1.0, height], damping, linear=False, isolated=True
        )
    return Model(floors, mass, height, damping, hinges if material else (), linear=not material)


def moment_frame(seed, ground, storeys):
    """An elastic three-bay frame with flexible beams and columns that stretch."""
    rng = np.random.default_rng(seed)
    return build_frame(rng, size(rng, storeys, 0.08 * (3.6 * storeys) ** 0.8), np.full(storeys, 3)).shake(
        ground
    )


def frame_wall(seed, ground, storeys=12):
    """An elastic frame tied to a wall, with H sqrt(GA / EI) of 1.5 to 4."""
    rng = np.random.default_rng(seed)
    _, height, _, spring = design = size(rng, storeys, 0.13 * storeys)
    wall = np.mean(spring * height) * (height.sum() / rng.uniform(1.5, 4)) ** 2
    return build_frame(rng, design, np.full(storeys, 3), wall).shake(ground)


def podium(seed, ground, storeys=12):
    """An elastic two-bay tower on three five-bay storeys that are three times as heavy and stiff."""
    rng = np.random.default_rng(seed)
    bays = np.where(np.arange(storeys) < 3, 5, 2)
    return build_frame(rng, size(rng, storeys, 0.11 * storeys, podium=3), bays).shake(ground)


def isolated(seed, ground, storeys=5):
    """An elastic frame on a bilinear isolator: storey 1, of height 1 m, whose drift ratio is in metres."""
    rng = np.random.default_rng(seed)
    design = size(rng, storeys, 0.1 * storeys)
    total = design[0].sum() + design[0][0]
    sliding = total * (2 * np.pi / rng.uniform(2.3, 3)) ** 2
    isolator = (rng.uniform(0.04, 0.07) * G * total, 10 * sliding, 0.1)
    return build_frame(rng, design, np.full(storeys, 2), isolator=isolator).shake(ground)


def yielding(seed, ground, material, weak=None, storeys=8, aftershock=None):
    """A one-bay frame of "steel" or "concrete" with plastic hinges and P-Delta, and perhaps a `weak` storey.

    `aftershock(case)` may return a further ground motion. The damaged frame's response to it has
    the keys "post_...".
    """
    rng = np.random.default_rng(seed)
    period, yield_drift = {"steel": (0.16, 0.009), "concrete": (0.12, 0.006)}[material]
    _, height, shear, spring = design = size(rng, storeys, period * storeys)
    strength = (
        yield_drift
        * np.mean((spring * height / shear**0.8)[:-2])
        * shear**0.8
        * rng.lognormal(0, 0.07, storeys)
    )
    model = build_frame(rng, design, np.full(storeys, 1), material=material, strength=strength, weak=weak)
    case = model.shake(ground) | {"weak": weak or 0}
    if aftershock and (later := aftershock(case)) is not None:
        case |= prefixed("post", model.shake(later))
    return case


def prefixed(prefix, case):
    """Return the response in `case` under the keys of a further event."""
    return {f"{prefix}_{key}": case[key] for key in ("acceleration", "displacement", "peak_drift")}


def yielding_to(target, seed, ground, later, **frame):
    """Scale `ground` until the largest drift ratio is within 15 % of `target`, and follow it with `later`."""
    low, high = 0.0, np.inf
    scale = target / yielding(seed, ground[:1600] / 50, **frame)["peak_drift"].max() / 50
    scale *= 0.6 if frame["weak"] and target > 0.01 else 1

    def near(case):
        return later if abs(np.log(case["peak_drift"].max() / target)) < 0.15 else None

    for _ in range(8):
        try:
            case = yielding(seed, scale * ground, aftershock=near, **frame)
        except ArithmeticError:
            case = {"peak_drift": np.array([3 * target])}
        if "post_acceleration" in case:
            return case
        ratio = target / case["peak_drift"].max()
        low, high = (scale, high) if ratio > 1 else (low, scale)
        scale = scale * ratio**0.8 if low < scale * ratio**0.8 < high else (low + high) / 2
    raise ArithmeticError("the drift was not reached")
