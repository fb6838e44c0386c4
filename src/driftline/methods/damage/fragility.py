"""What a peak drift ratio says of damage, for each kind of structure.

The medians are the storey drift ratios at the thresholds of the four damage states of low-rise buildings in
the Hazus Earthquake Model Technical Manual (FEMA, version 5.1). They were taken, with the dispersion, from
the storey-level tables of the NHERI SimCenter's Damage and Loss Model Library.
"""

import re

import numpy as np
from scipy import special

from driftline._arrays import Array

STATES = ("none", "slight", "moderate", "extensive", "complete")
DESIGN_LEVELS = ("high", "moderate", "low", "pre")
DISPERSION = 0.4

SYSTEMS = {
    "W1": "wood-light-frame",
    "W2": "wood-commercial",
    "S1": "steel-moment-frame",
    "S2": "steel-braced-frame",
    "S3": "steel-light-frame",
    "S4": "steel-frame-concrete-wall",
    "S5": "steel-frame-masonry-infill",
    "C1": "concrete-moment-frame",
    "C2": "concrete-shear-wall",
    "C3": "concrete-frame-masonry-infill",
    "PC1": "precast-tilt-up",
    "PC2": "precast-frame",
    "RM1": "reinforced-masonry-flexible-floors",
    "RM2": "reinforced-masonry-rigid-floors",
    "URM": "unreinforced-masonry",
}
_SHORT = {"steel": "S1", "concrete": "C1", "wood": "W1", "timber": "W1", "reinforced-masonry": "RM2"}
_SHORT |= {"steel-frame": "S1", "concrete-frame": "C1", "concrete-wall": "C2", "masonry": "URM"}
# In per cent, for high, moderate and low code. Hazus gives the last kinds only for low code and before.
_MEDIANS = {
    "W1 W2": ((0.4, 1.2, 4, 10), (0.4, 0.99, 3.06, 7.5), (0.4, 0.99, 3.06, 7.5)),
    "S1": ((0.6, 1.2, 3, 8), (0.6, 1.04, 2.35, 6), (0.6, 0.96, 2.03, 5)),
    "S2 C1": ((0.5, 1, 3, 8), (0.5, 0.87, 2.33, 6), (0.5, 0.8, 2, 5)),
    "C2": ((0.4, 1, 3, 8), (0.4, 0.84, 2.32, 6), (0.4, 0.76, 1.97, 5)),
    "S3 S4 PC1 PC2 RM1 RM2": ((0.4, 0.8, 2.4, 7), (0.4, 0.69, 1.87, 5.25), (0.4, 0.64, 1.61, 4.38)),
    "S5 C3 URM": ((0.3, 0.6, 1.5, 3.5),) * 3,
}
_PRE_CODE = 0.8  # times the values for low code

# The prior on the drift ratio at first yield is lognormal. Hazus puts slight damage at 0.24 to 0.6 %, and
# steel frames yield at up to about 1.2 %.
USUAL_YIELD_DRIFT, _YIELD_DEVIATION = 0.005, 0.5
# However far a structure drifted, it may be a flexible one that stayed elastic. So drift alone is no alarm.
_MOST_PRIOR = 0.8


def hazus_label(system: str) -> str:
    """Return the label of a kind of structure, given that or its name, or raise ValueError."""
    key = re.sub(r"[\s_-]+", "-", system.strip().casefold())
    known = {label.casefold(): label for label in SYSTEMS} | {name: label for label, name in SYSTEMS.items()}
    if label := (known | _SHORT).get(key) or known.get(re.sub(r"(?<=[\dm])[lmh]$", "", key)):
        return label
    raise ValueError(
        f"'system' is {system!r:.60}. Give a Hazus label, or one of: {', '.join(SYSTEMS.values())}"
    )


def medians(system: str, design_level: str) -> Array:
    """Return the median drift ratio at which each damage state but the first begins."""
    rows = next(rows for labels, rows in _MEDIANS.items() if hazus_label(system) in labels.split())
    level = DESIGN_LEVELS.index(design_level)
    return np.array(rows[min(level, 2)]) / 100 * (_PRE_CODE if level == 3 else 1)


def damage_states(
    drift: tuple[float, float, float], thresholds: Array, dispersion: float
) -> dict[str, float]:
    """Return the probability of each state, given a drift ratio's value and the ends of its 95 % interval.

    P(state or worse) = Phi(log(drift / median) / sqrt(dispersion^2 + s^2)), with s the deviation of the
    drift's log on the side of that median.
    """
    value, low, high = np.log(np.maximum(drift, (1e-12, 1e-12 + drift[0] / 10, 1e-12)))
    deviation = np.where(np.log(thresholds) > value, high - value, value - low) / 1.96
    reached = np.minimum.accumulate(
        special.ndtr((value - np.log(thresholds)) / np.hypot(dispersion, deviation))
    )
    return dict(zip(STATES, (-np.diff([1, *reached, 0]) + 0.0).tolist(), strict=True))


def yielding_prior(drift_ratio: float, yield_drift: float = USUAL_YIELD_DRIFT) -> float:
    """Return the probability that a storey yields at this drift, if nothing else is known."""
    return _MOST_PRIOR * float(special.ndtr(np.log(max(drift_ratio, 1e-12) / yield_drift) / _YIELD_DEVIATION))
