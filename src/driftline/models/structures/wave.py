"""Soil layers under vertically travelling shear waves."""

import numpy as np

from driftline._arrays import Array
from driftline.models.chain import ChainModel
from driftline.models.damping import DampingLaw
from driftline.models.model import MOST_MODES_FITTED, Model
from driftline.models.profile import ProfileModel
from driftline.models.structure import Structure
from driftline.models.structures.lumped import SlicedSoil

_SLICES = 40


class WaveModel(ChainModel):
    """Exact propagation through each layer."""

    waves = True

    def highest_frequency(self, values: Array) -> float:
        """Return the mode after the last that so few layers can be expected to follow."""
        return float(self.modes(values).frequency[min(max(len(self.spread), 3), MOST_MODES_FITTED)])


def model(structure: Structure, first_frequency: float | None, law: DampingLaw | None) -> Model:
    """Return the exact column; or for a law of modal damping, thin slices with corrected frequencies."""
    if law is None:
        return (ProfileModel if structure.sublayers else WaveModel)(structure, first_frequency)
    slices = np.ceil(_SLICES * structure.thickness / structure.thickness.sum()).astype(int).clip(2)
    sliced = SlicedSoil(structure, first_frequency, law, slices)
    sliced.dispersion = np.sinc((np.arange(slices.sum()) + 0.5) / (2 * slices.sum()))
    return sliced
