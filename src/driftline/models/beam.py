"""A building as a uniform cantilever that deforms in both flexure and shear (Miranda and Taghavi 2005).

Equation numbers are those of Appendix A of the Atwood Building report.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from driftline._arrays import Array, frozen
from driftline.errors import InputError
from driftline.models.line import Line, Modes, modal_gains, per_part
from driftline.models.simulation import respond


def _frequency_equation(root: float, alpha: float) -> float:
    """The characteristic equation, scaled so that no term exceeds 3 for any alpha or mode."""
    decay = np.hypot(alpha, root)
    ratio, shear = root / decay, (alpha / decay) ** 2
    secant = 2 * np.exp(-decay) / (1 + np.exp(-2 * decay))
    waves = (2 * ratio**2 + shear**2) * np.cos(root) + shear * ratio * np.sin(root) * np.tanh(decay)
    return float(2 * ratio**2 * secant + waves)


def _integral(rate: Array, shift: Array) -> Array:
    """Integrate ``exp(rate * s + shift)`` over s from 0 to 1."""
    flat = rate == 0
    return np.where(flat, np.exp(shift), (np.exp(rate + shift) - np.exp(shift)) / np.where(flat, 1, rate))


class FlexureShearBeam(Line):
    """A flexural and a shear cantilever, tied together over their height and fixed at the base.

    Parameters
    ----------
    alpha : float
        H sqrt(GA/EI), equation A.1: about 0 to 1.5 for walls or bracing, 1.5 to 5 for dual systems, and 5
        to 20 for moment frames.
    frequency : float
        Of the first mode, Hz.
    heights : array_like, shape (level,)
        Where the motion is wanted, as rising parts of the whole height, above 0 and at most 1. The base is
        added as the first level of every result.
    damping : float or array_like, shape (mode,)
        Ratios of critical damping.
    mode_count : int
        How many modes are kept.

    Attributes
    ----------
    roots : ndarray, shape (mode,)
        Of the characteristic equation: the wavenumbers of the modes times the height.
    frequencies : ndarray, shape (mode,)
        Hz.
    shapes : ndarray, shape (level, mode)
        Scaled to 1 at the roof.
    participation : ndarray, shape (mode,)
        The participation factors of those shapes.
    """

    def __init__(
        self,
        alpha: float,
        frequency: float,
        heights: ArrayLike = 1.0,
        damping: ArrayLike = 0.05,
        mode_count: int = 3,
    ) -> None:
        if not 0 <= alpha < np.inf:
            raise InputError(f"alpha must be finite and not negative, but is {alpha}")
        if not isinstance(mode_count, int | np.integer) or mode_count < 1:
            raise InputError(f"mode_count must be a whole number above zero, but is {mode_count}")
        self.heights = frozen(np.append(0.0, heights))
        if not (np.all(np.diff(self.heights) > 0) and 0 < self.heights[-1] <= 1):
            raise InputError("heights must rise from above 0 to at most 1: divide them by the roof's height")
        self.alpha = float(alpha)
        self.damping = per_part("damping", damping, mode_count)
        # The equation changes sign once between consecutive multiples of pi.
        brackets = [(max(mode * np.pi, 1.0), (mode + 1) * np.pi) for mode in range(mode_count)]
        self.roots = frozen(
            [scipy.optimize.brentq(_frequency_equation, *ends, (alpha,), 1e-14) for ends in brackets]
        )
        squares = self.roots * np.hypot(alpha, self.roots)
        self.frequencies = frozen(per_part("frequency", frequency, 1) * squares / squares[0])

        weight, rate, shift = self._exponentials()
        shapes = (weight * np.exp(rate * self.heights[1:, None, None] + shift)).sum(axis=1).real
        self.shapes = frozen(np.vstack([np.zeros(mode_count), shapes]))
        area = (weight * _integral(rate, shift)).sum(axis=0)
        products = weight * weight[:, None] * _integral(rate + rate[:, None], shift + shift[:, None])
        self.participation = frozen((area / products.sum(axis=(0, 1))).real)

    @property
    def positions(self) -> Array:
        """Height of each level as a part of the whole, from 0 at the base."""
        return self.heights

    def modes(self) -> Modes:
        """Return the modes that are kept."""
        return Modes.from_eigen(2 * np.pi * self.frequencies, self.damping, self.shapes[1:])

    def transfer(self, frequency: ArrayLike) -> Array:
        """Return the absolute motion of each level over that of the ground, shape (frequency, level)."""
        gains = modal_gains(np.atleast_1d(frequency), self.frequencies, self.damping)
        return 1 + gains @ (self.participation * self.shapes).T

    def peak_displacements(self, spectral_accelerations: ArrayLike) -> Array:
        """Combine the modes' peaks by the square root of the sum of squares, equations A.2 to A.4.

        Parameters
        ----------
        spectral_accelerations : array_like, shape (mode,)
            The pseudo-acceleration response spectrum at `frequencies`, m/s2.

        Returns
        -------
        ndarray, shape (level,)
            Relative to the base, m.
        """
        spectrum = np.atleast_1d(np.asarray(spectral_accelerations, dtype=float))
        if spectrum.shape != self.roots.shape or not np.all(np.isfinite(spectrum) & (spectrum >= 0)):
            raise InputError(f"give {len(self.roots)} spectral accelerations, one a mode and none negative")
        peaks = self.participation * spectrum / (2 * np.pi * self.frequencies) ** 2
        return np.linalg.norm(self.shapes * peaks, axis=1)

    def floor_accelerations(self, ground_acceleration: ArrayLike, dt: float) -> Array:
        """Return the absolute acceleration from rest, equation A.5.

        Parameters
        ----------
        ground_acceleration : array_like, shape (time,)
            m/s2.
        dt : float
            Step in s.

        Returns
        -------
        ndarray, shape (time, level)
            m/s2.
        """
        return respond(self, ground_acceleration, dt).acceleration

    def _exponentials(self) -> tuple[Array, Array, Array]:
        """Write each shape as four terms ``weight * exp(rate * s + shift)``; each array is (term, mode).

        The usual form subtracts hyperbolic functions that grow as exp(alpha), and loses every digit near
        alpha = 35 or the twelfth mode. Here no term is larger than the shape.
        """
        root, decay = self.roots, np.hypot(self.alpha, self.roots)
        ratio, small = root / decay, np.exp(-decay)
        denominator = 2 * small * ratio**2 * np.cos(root) + 1 + small**2
        cosine = (2 * small * ratio**2 * np.sin(root) + ratio * (1 - small**2)) / denominator
        at_roof = (ratio**2 * np.sin(root) - ratio**3 * np.cos(root) - ratio * small) / denominator
        weight = np.array([(-cosine - 1j) / 2, (-cosine + 1j) / 2, (cosine + ratio) / 2, at_roof])
        rate = np.array([1j * root, -1j * root, -decay, decay])
        shift = np.array([0, 0, 0, -1])[:, None] * decay
        return weight / (weight * np.exp(rate + shift)).sum(axis=0).real, rate, shift
