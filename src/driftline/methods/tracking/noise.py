"""What the model leaves unexplained: sensor noise, and a misfit that grows with the signal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.tracking import thresholds as limit
from driftline.signals.fourier import hats

_KNOTS = np.log([0.4, 1, 1.7, 3, 5, 9, 20])  # frequency over that of the first mode
_FIRST_MISFIT = np.full(len(_KNOTS), 0.005)
_LEAST_MISFIT, _MOST_MISFIT = 1e-6, 3.0


@dataclass(frozen=True, eq=False)
class WindowNoise:
    """A line's variance is its channel's white `floor`, plus `misfit` times the power around the line.

    `misfit` has a value at each of a few multiples of the first frequency of the sway that the channel reads.
    """

    floor: Array
    misfit: Array

    @classmethod
    def first(cls, floor: Array) -> Self:
        """Return a cautious guess."""
        return cls(floor, _FIRST_MISFIT)

    def mode_misfit(self, ratio: Array) -> Array:
        """Return the RMS of the misfit over that of the signal, at these multiples of the first frequency."""
        return np.sqrt(np.interp(np.log(ratio), _KNOTS, self.misfit))

    @property
    def first_mode_misfit(self) -> float:
        """The same at the first frequency, but not far below that of the next modes.

        A few lines can be fitted closely by a model that is wrong.
        """
        hidden = min(0.5 * max(self.misfit[2], self.misfit[3] / 16), limit.FLAWED**2)
        return float(np.sqrt(max(self.misfit[1], hidden)))

    @property
    def reach(self) -> float:
        """The multiple of the first frequency up to which the model follows the records closely."""
        poor = np.flatnonzero(self.misfit[1:] > limit.TRUSTED**2)
        return float(np.exp(_KNOTS[poor[0] : poor[0] + 2].mean())) if len(poor) else np.inf

    def shares(self, ratio: Array) -> Array:
        """Return what each knot adds to the misfit at these multiples of the first frequency."""
        return hats(np.log(ratio).ravel(), _KNOTS).reshape(*ratio.shape, -1) * self.misfit

    def learned(
        self, by_floor: Array, by_knot: Array, found: Array, expected: Array, rate: float
    ) -> "WindowNoise":
        """Move each term towards the size that the residuals show where that term matters.

        `found` and `expected` are squared whitened residuals, shape (line, channel). `by_floor` is the share
        of their variance that is floor, and `by_knot`, shape (line, channel or 1, knot), divides the rest.
        """
        pair = np.stack([np.minimum(found, 30 * max(np.median(found), 1)), expected])
        floor = (pair * by_floor**2).sum(axis=1) + 0.5
        rest = (pair * (1 - by_floor) ** 2).reshape(2, *by_knot.shape[:2], -1).sum(axis=3)
        misfit = rest.reshape(2, -1) @ by_knot.reshape(-1, len(_KNOTS)) + 0.02
        # The steps are not in the logarithm, which would settle below the mean when few lines count.
        values = self.misfit * (1 + rate * ((misfit[0] / misfit[1]).clip(0.02, 10) - 1))
        # A model that misses a mode cannot be trusted further with the higher ones.
        values[1:] = np.maximum.accumulate(values[1:])
        values[0] = max(values[0], values[1])
        # Sensor noise hardly changes, and must not stand in for a misfit that grows with the shaking.
        growth = rate**2 / (2 - rate) * ((floor[0] / floor[1]).clip(0.02, 10) - 1)
        return WindowNoise(self.floor * (1 + growth), values.clip(_LEAST_MISFIT, _MOST_MISFIT))
