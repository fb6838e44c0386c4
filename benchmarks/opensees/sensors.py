"""The job and the simulated noisy records of a case."""

import zlib

import numpy as np

LEVELS = {
    3: (0, 2, 3),
    6: (0, 1, 3, 6),
    7: (0, 2, 4, 7),
    9: (0, 1, 5, 9),
    12: (0, 3, 7, 12),
    20: (0, 1, 7, 13, 20),
}
# On each instrumented floor of a 3-D building: azimuth, and place as a share of the plan. x points east.
SPOTS = ((90, 0.1, 0.15), (0, -0.45, 0.1), (0, 0.45, 0.1))


def levels_of(name, case):
    """Return the instrumented levels. No weak storey (4 or 3) has a sensor on its floor or ceiling."""
    if "levels" in case:
        return tuple(case["levels"].tolist())
    return LEVELS.get(len(case["mass"])) or (
        (0, 2, 5, 8) if name.endswith(("elcentro", "taft")) else (0, 1, 4, 8)
    )


def random_levels(name, storeys):
    """Return the base and one to three other levels, which need not include the roof."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return np.append(0, np.sort(1 + rng.choice(storeys, rng.integers(1, 4), replace=False)))


def instrument(name, case, event="", tilt=False, seed=None):
    """Return the job and its noisy records, for the main event or for "pre_" or "post_".

    The records get white noise of 1 % of their RMS or the case's own, and the job's masses are 5 % off.
    A `tilt` is a step of about 0.1 % of the peak, at the peak. Without a `seed`, the errors are seeded by
    the case's own bytes, which depend on the platform's rounding.
    """
    motion, levels = case[event + "acceleration"], levels_of(name, case)
    if "plan" in case:
        places = [(azimuth, *case["plan"] * share) for azimuth, *share in SPOTS]
        sensors = [{"level": n, "azimuth": a, "x": x, "y": y} for n in levels for a, x, y in places]
        clean = np.column_stack(
            [motion[:, n] @ ((1, 0, -y) if a else (0, 1, x)) for n in levels for a, x, y in places]
        )
    else:
        sensors, clean = [{"level": n} for n in levels], motion[:, levels]
    seeds = (
        (zlib.crc32(case["mass"]), zlib.crc32(motion[:, -1].tobytes()))
        if seed is None
        else ((seed, 1), (seed, 2))
    )
    weighing, rng = map(np.random.default_rng, seeds)
    mass = case["mass"] * weighing.lognormal(0, 0.05, len(case["mass"]))
    building = {"storeys": len(mass), "height": case["height"].tolist(), "mass": mass.tolist()}
    records = clean + case.get("noise", 0.01) * clean.std(axis=0) * rng.standard_normal(clean.shape)
    if tilt:
        after = np.arange(len(clean))[:, None] > np.abs(clean).argmax(axis=0)
        records += after * 1e-3 * np.abs(clean).max(axis=0) * rng.standard_normal(clean.shape[1])
    if name.startswith("isolated"):
        building["isolated"] = [1]
    if "plan" in case:
        building |= {"azimuth": 90, "plan": case["plan"].tolist()}
    return {"building": building, "sensor": sensors}, records
