"""What is known of one resonance, which may or may not be a mode of the structure."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.modal import thresholds as limit


@dataclass(frozen=True, eq=False)
class Peak:
    """A pole of the records' spectra.

    Attributes
    ----------
    omega, damping : float
        rad/s, and a ratio.
    deviation : ndarray, shape (2,)
        Standard deviations of the logs of those two.
    band : int ndarray
        The lines that were fitted.
    spatial_filter : complex ndarray, shape (channel,)
        The sum of the channels with these weights isolates the peak.
    strength : float
        Log likelihood ratio against the same spectrum without the peak; a lower limit if that is large.
    energy : float
        The sum over the channels of the variance of its velocity.
    steady : bool
        Whether its amplitude is too even for a randomly loaded mode.
    driven : float
        The share of its power that the measured inputs cause.
    """

    omega: float
    damping: float
    deviation: Array
    band: Array
    spatial_filter: Array
    strength: float
    energy: float
    steady: bool
    driven: float

    @property
    def frequency(self) -> float:
        """Hz."""
        return self.omega / (2 * np.pi)

    @property
    def log_plausibility(self) -> float:
        """The log density of its log damping among the modes of buildings, less if it is steady."""
        deviation = np.hypot(limit.DAMPING_SCATTER, self.deviation[1])
        distance = np.log(self.damping / limit.USUAL_DAMPING) / deviation
        return float(
            np.log((0.05 if self.steady else 1) / (np.sqrt(2 * np.pi) * deviation)) - distance**2 / 2
        )


@dataclass(frozen=True, eq=False)
class IdentifiedMode:
    """A peak and its real `shape`, of unit length, with the `covariance` of that shape.

    `residue` multiplies the shape and the mode's gain in the transfer from the first measured input. It comes
    with its relative deviation, and is None unless that input clearly drives the mode.
    """

    peak: Peak
    shape: Array
    covariance: Array
    residue: tuple[float, float] | None = None

    @classmethod
    def of(cls, peak: Peak, shape: Array, errors: Array, floor: Array) -> Self:
        """Build from a complex shape.

        `errors`, shape (source, channel), are independent contributions to its error, and `floor` is a
        further relative error of each channel. What is out of phase, through clocks or dampers, counts as
        error too.
        """
        turn = np.exp(-0.5j * np.angle(shape @ shape))
        turned = shape * turn
        length, count = np.linalg.norm(turned.real), len(shape)
        covariance = 0.5 * (errors.T @ errors.conj()).real / length**2
        phase = (turned.imag / length) ** 2
        own = 0.1 * covariance.diagonal() + floor**2 / count + phase * (0.05 + phase * count)
        return cls(peak, turned.real / length, covariance + np.diag(own))

    @property
    def exposure(self) -> float:
        """How much modes that overlap the peak would bias it: 1 if its load was not measured."""
        return 1.0 if self.residue is None else 0.6
