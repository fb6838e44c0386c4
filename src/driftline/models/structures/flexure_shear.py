"""Storey springs tied at every floor to a uniform bending wall (Miranda and Taghavi 2005)."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.parameters import Parameters
from driftline.models.structures.shear import ShearModel


class FlexureShearModel(ShearModel):
    """The wall is part of the structure and no discrepancy, so the springs themselves are reported."""

    reports_springs = True

    def blocks(self) -> list[Parameters]:
        guess = 0.0 if self.structure.alpha is None else min(self.structure.alpha**-2, 0.5)
        return [Parameters.block("wall", 1, 0.5, guess, (1e-8, np.inf)), *super().blocks()[1:]]

    def stated(self) -> Array:
        if self.structure.alpha is None:
            raise InputError("[building]: a flexure-shear building needs 'alpha'.")
        values = super().stated()
        values[self.parameters.where("wall")] = self._springs(values) / self.structure.alpha**2
        return values

    def log_alpha(self, values: Array) -> Array:
        return 0.5 * np.log(self._springs(values) / np.abs(self.parameters.take(values, "wall")))

    def _springs(self, values: Array) -> float:
        """Return GA, the mean of stiffness times storey height, over that of the prior."""
        return float(np.mean(np.exp(self.log_value(values)) * self.structure.thickness) / self.rigidity)


model = FlexureShearModel
