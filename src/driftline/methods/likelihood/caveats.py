"""What follows for the reader from the sizes of the discrepancies that a fit found."""

import numpy as np

from driftline._arrays import Array
from driftline.methods.likelihood.thresholds import NOTABLE_BENDING, TOTAL_MASS_DEVIATION
from driftline.models.structure import Structure
from driftline.notices import Notice

_BENDING = Notice(
    "bending",
    "The building bends or rocks as well as shears, so a storey has no single stiffness. The values given "
    "are storey shear over drift in the first mode.",
)
_WORTH_NAMING = {
    "mass": (0.1, "masses that differ from those given"),
    "flexure": (0.01, "bending or rocking"),
    "sublayers": (0.01, "Vs that varies inside the layers"),
    "gain": (0.1, "sensor gain errors"),
    "timing": (0.1, "sensor timing errors"),
    "roll-off": (0.1, "a different frequency response of the base sensor"),
    "misfit": (0.01, "a misfit that grows with frequency"),
}


def total_mass_deviation(structure: Structure, sizes: dict[str, float]) -> float:
    """Return the standard deviation that an error common to all masses gives each log stiffness.

    No record can show such an error. It is allowed for as far as the building proves to differ from the ideal
    one of the job, unless the job states the uncertainty of its masses or holds a stiffness.
    """
    if structure.is_site or np.any(structure.unknown < 0):
        return 0.0
    if structure.mass_uncertainty is not None:
        return structure.mass_uncertainty
    size = max(sizes["mass"], 25 * sizes.get("flexure", 0.0), 10 * sizes["misfit"])
    return TOTAL_MASS_DEVIATION * min(size, 1.0)


def bending_notices(ambiguity: Array) -> list[Notice]:
    """Return a notice if the definitions of storey stiffness differ much."""
    return [_BENDING] if np.abs(ambiguity).max() > NOTABLE_BENDING else []


def discrepancies_in_words(sizes: dict[str, float]) -> str:
    """Return the discrepancies that are large enough to mention, or an empty string."""
    return "; ".join(text for kind, (least, text) in _WORTH_NAMING.items() if sizes.get(kind, 0) >= least)
