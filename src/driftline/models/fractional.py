"""H-fractional spectral moments: any load spectrum as a sum of fractional integrals of white noise.

The method and the equation numbers are those of Runtemund, Cottone and Müller. The noise has unit
intensity, so the load's transfer function is ``H = sqrt(2 pi S)``.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.load_filters import (
    LoadFilter,
    cosine_transform,
    moving_average,
    sampled_autocorrelation,
)
from driftline.models.spectra import Spectrum, check_positive

Scheme = Literal["direct", "centred", "grunwald"]

_LOG_STEP = 0.005
_LOG_OMEGA = _LOG_STEP * np.arange(-14000, 14001)
_FALLING = 1 - 1e-6  # a ratio of neighbouring terms that is below 1 by more than rounding
_LONGEST_DEFAULT = 600
_TAIL_ENERGY = 1e-5


def spectral_moments(spectrum: Spectrum, orders: ArrayLike) -> Array:
    """Return ``2 * integral of H(w) w**order`` over positive w, for real or complex `orders` (eq. 11).

    The integral is taken by the trapezoid rule in log frequency, which converges geometrically. Beyond
    the ends of the grid H follows a power law, so the terms there are summed as geometric series.

    Parameters
    ----------
    spectrum : callable
        Two-sided, against rad/s. H is ``sqrt(2 pi spectrum)``.
    orders : array_like

    Returns
    -------
    complex ndarray, of the shape of `orders`

    Raises
    ------
    InputError
        If the integral does not exist for one of the orders.
    """
    exponents = np.asarray(orders, dtype=complex)
    log_transfer = _log_transfer(spectrum)
    moments = []
    for order in exponents.ravel():
        terms = np.exp(log_transfer + (1 + order) * _LOG_OMEGA)
        if not max(abs(terms[0]), abs(terms[-1])) < 1e-4 * np.abs(terms).max():
            low, high = _strip(log_transfer)
            raise InputError(
                f"This spectrum has no moment of order {order.real:g}: the real part of the order must lie "
                f"well between {-high:.3g} and {-low:.3g}, so 'rho' between {low:.3g} and {high:.3g}."
            )
        ends = (terms[[0, 1]], terms[[-1, -2]])
        tails = sum(last**2 / (inner - last) for last, inner in ends if abs(last) < _FALLING * abs(inner))
        moments.append(2 * _LOG_STEP * (terms.sum() + tails))
    return np.reshape(moments, exponents.shape)


class FractionalLoad:
    """A load given by its moments of the orders ``-(rho + i k step)``, for k from -`terms` to `terms`.

    Parameters
    ----------
    spectrum : callable
        Two-sided, against rad/s.
    rho : float, optional
        Between 0 and 2, where the moments exist. By default it is the middle of that range.
    step : float
        The smaller it is, the wider the range of frequencies that is rebuilt.
    terms : int
        The larger ``terms * step``, the sharper the features that are rebuilt.

    Attributes
    ----------
    exponents, moments : complex ndarray, shape (2 * terms + 1,)
        The moments are those of the orders ``-exponents``.
    """

    def __init__(
        self, spectrum: Spectrum, rho: float | None = None, step: float = 0.15, terms: int = 200
    ) -> None:
        check_positive(step=step, terms=terms)
        if rho is None:
            rho = float(np.clip(_strip(_log_transfer(spectrum)), 0, 2).mean())
        if not 0 < rho < 2:
            raise InputError(f"'rho' must lie between 0 and 2, but is {rho:g}.")
        if terms != int(terms) or terms * step > 200:
            raise InputError("'terms' must be a whole number, and 'terms' times 'step' at most 200.")
        self.exponents = rho + 1j * step * np.arange(-terms, terms + 1)
        upper = spectral_moments(spectrum, -self.exponents[int(terms) :])
        self.moments = np.concatenate([upper[:0:-1].conj(), upper])
        self._terms = step / (4 * np.pi) * self.moments

    def transfer(self, omega: ArrayLike) -> Array:
        """Return H at `omega` (rad/s, not zero), rebuilt from the moments (eq. 13b)."""
        return self._sum(self._terms, 1 - self.exponents, omega)

    def spectrum(self, omega: ArrayLike) -> Array:
        """Return the spectrum at `omega` (rad/s, not zero), rebuilt from the moments."""
        return self.transfer(omega) ** 2 / (2 * np.pi)

    def impulse_response(self, time: ArrayLike) -> Array:
        """Return the even impulse response at `time` (s, not zero) (eq. 13a, divided by 2 pi)."""
        factors = special.gamma(self.exponents) * np.cos(np.pi * self.exponents / 2) / np.pi
        return self._sum(self._terms * factors, self.exponents, time)

    def autocorrelation(self, dt: float, count: int) -> Array:
        """Return the autocorrelation of the rebuilt spectrum up to pi / `dt`, at 0 to `count` - 1 steps."""
        return sampled_autocorrelation(self.spectrum, dt, count)

    def moving_average(
        self, dt: float, half_length: int | None = None, scheme: Scheme = "direct"
    ) -> LoadFilter:
        """Return the load as a moving average of 2 `half_length` + 1 noise increments (eqs. 33-36).

        Parameters
        ----------
        dt : float
            s.
        half_length : int, optional
            The paper's p. By default it is enough for the weights to die away, up to 600.
        scheme : {"direct", "centred", "grunwald"}
            How each fractional integral is sampled. "grunwald" is the paper's pair of one-sided differences,
            which adds power at high frequencies. "centred" takes centred differences. "direct" is exact up to
            the Nyquist frequency.
        """
        if half_length is not None and not (0 <= half_length <= 10**6 and half_length == int(half_length)):
            raise InputError(
                f"'half_length' must be a whole number from 0 to a million, but is {half_length}."
            )
        count = 1 + (_LONGEST_DEFAULT if half_length is None else int(half_length))
        if scheme == "direct":
            side = cosine_transform(self.transfer, dt, count) / (2 * np.pi)
        elif scheme in ("centred", "grunwald"):
            side = self._differences(dt, count, scheme == "centred")
        else:
            raise InputError(f"There is no scheme '{scheme}'. The schemes are: direct, centred, grunwald.")
        if half_length is None:
            tail = np.cumsum(side[::-1] ** 2)[::-1]
            side = side[tail > _TAIL_ENERGY * tail[0]]
        return moving_average(np.concatenate([side[:0:-1], side]), dt)

    def _differences(self, dt: float, count: int, centred: bool) -> Array:
        """Return the weights from the centre outwards (eqs. 30 and 34)."""
        check_positive(dt=dt)
        order, lag = 1 - self.exponents, np.arange(1, count)[:, None]
        if centred:
            first = np.exp(special.loggamma(1 - order) - 2 * special.loggamma(1 - order / 2))
            ratios = (lag - 1 + order / 2) / (lag - order / 2)
        else:
            first, ratios = 0.5 / np.cos(np.pi * order / 2), (lag - 1 + order) / lag
        side = (np.cumprod(np.vstack([first * dt ** (order - 1), ratios]), axis=0) @ self._terms).real
        side[0] *= 1 if centred else 2
        return side

    @staticmethod
    def _sum(terms: Array, exponents: Array, points: ArrayLike) -> Array:
        """Return the sum of ``terms * abs(points) ** -exponents``, whose exponents are evenly spaced."""
        logs = np.log(np.abs(np.asarray(points, dtype=float)))
        powers = np.polynomial.polynomial.polyval(np.exp((exponents[0] - exponents[1]) * logs), terms)
        return (powers * np.exp(-exponents[0] * logs)).real


def _log_transfer(spectrum: Spectrum) -> Array:
    density = np.asarray(spectrum(np.exp(_LOG_OMEGA)), dtype=float)
    if not (np.isfinite(density).all() and density.min() >= 0 and density.max() > 0):
        raise InputError(
            "A spectrum must be finite and not negative at every frequency, and not always zero."
        )
    with np.errstate(divide="ignore"):
        return 0.5 * np.log(2 * np.pi * density)


def _strip(log_transfer: Array) -> tuple[float, float]:
    """Return the range of rho in which the moments exist, from the slopes of H at both ends."""
    with np.errstate(invalid="ignore"):
        slopes = (log_transfer[[-1, 1]] - log_transfer[[-2, 0]]) / _LOG_STEP
    low, high = 1 + np.where(np.isfinite(slopes), slopes, [-np.inf, np.inf])
    return float(np.round(low, 6)), float(np.round(high, 6))
