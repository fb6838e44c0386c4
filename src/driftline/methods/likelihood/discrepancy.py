"""How real records depart from a model's steady response.

The sensors have small errors of gain and timing. A record that starts or ends in motion leaks free
vibration into every line. And the structure is not the model: its direction differs from the model's by a
*misfit* that is smooth in frequency, vanishes for slow motion and grows with the mode number.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.inference.prior import Prior
from driftline.methods.likelihood.families import Family
from driftline.methods.likelihood.ringing import Ringing
from driftline.methods.readout import Readout
from driftline.signals.fourier import Spectra, hats

_MOST_KNOTS = 18
_INSTRUMENT, _EDGE = 3, 2


def mode_knots(first_frequency: float, highest: float) -> Array:
    """Return frequencies from 0 to `highest`: about one for each mode, and two for each of the first two."""
    ratio = highest / first_frequency
    position = min(ratio, 4) + max(ratio - 4, 0) / 2
    steps = np.linspace(0, position, int(np.clip(np.ceil(position - 1e-6), 1, _MOST_KNOTS)) + 1)
    return first_frequency * (steps + (steps - 4).clip(0))


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """The departures on some lines, built around one model.

    The unknowns are two amplitudes for each ringing mode, and then, each for all channels: gain, delay,
    roll-off, two terms of leakage from outside the band, and the misfit's two parts at each knot.

    Attributes
    ----------
    ringing : Ringing or None
    edge : ndarray, shape (line, 2, channel)
    envelope : ndarray, shape (line, channel)
        The nominal size of the misfit.
    knots : ndarray
        rad/s.
    """

    omega: Array
    dt: float
    ringing: Ringing | None
    edge: Array
    envelope: Array
    knots: Array

    @classmethod
    def around(
        cls, family: Family, values: Array, sensors: Readout, spectra: Spectra, lines: slice, count: int
    ) -> Self:
        """Build them for the model with `values`, of which the lowest `count` modes may ring."""
        omega, dt = 2 * np.pi * spectra.frequency[lines], spectra.dt
        peak = np.abs(spectra.samples).max(axis=0) / np.sqrt(len(spectra.samples))
        ringing = Ringing.around(family, values, sensors, omega, dt, peak, count)
        turn = np.exp(1j * omega * dt)[:, None]
        edge = np.stack([turn / (turn - 1), np.ones_like(turn)], axis=1) * peak
        envelope = misfit_size(family, values, omega)[:, None] * np.abs(sensors.units(omega))
        return cls(omega, dt, ringing, edge, envelope, mode_knots(family.reference, omega[-1]))

    @property
    def amplitudes(self) -> int:
        """The number of unknowns of the ringing, which come first."""
        return 0 if self.ringing is None else self.ringing.unknowns

    def prior(self, sensors: Readout) -> Prior:
        """Return the prior of the unknowns."""
        channels = len(sensors.levels)
        return Prior.block("leakage", self.amplitudes, 1.0).join(
            Prior.block("gain", channels, 0.02, lower=-1, upper=1),
            Prior.block("timing", channels, 0.4, lower=-20, upper=20),
            Prior.block(
                "roll-off", channels, np.where(sensors.levels == 0, 0.1, 1e-6), lower=-0.5, upper=0.5
            ),
            Prior.block("leakage", _EDGE * channels, 3.0),
            Prior.block("misfit", 2 * len(self.knots) * channels, 0.1),
        )

    def distort(self, ideal: Array, values: Array) -> Array:
        """Return the direction that the sensors show, given the model's."""
        return ideal * self.instrument(values) + self.envelope * (self._hats @ self.misfit(values))

    def misfit(self, values: Array) -> Array:
        """Return the misfit at the knots in units of the envelope, shape (knot, channel)."""
        parts = self._own(values)[_INSTRUMENT + _EDGE :]
        return parts[::2] + 1j * parts[1::2]

    def misfit_columns(self, channel: int) -> Array:
        """Return where one channel's misfit is among the unknowns, shape (knot, real or imaginary)."""
        total = self.amplitudes + (_INSTRUMENT + _EDGE + 2 * len(self.knots)) * self.envelope.shape[1]
        return self._own(np.arange(total))[_INSTRUMENT + _EDGE :, channel].reshape(-1, 2)

    def leakage(self, values: Array) -> Array:
        """Return what the ends of the record add to each line."""
        edges = (self.edge * self._own(values)[_INSTRUMENT : _INSTRUMENT + _EDGE]).sum(axis=1)
        return edges if self.ringing is None else self.ringing.lines(values[: self.amplitudes]) + edges

    def instrument(self, values: Array) -> Array:
        """Return the factor of each sensor's gain, delay and roll-off, shape (line, channel)."""
        return np.exp(self._terms @ self._own(values)[:_INSTRUMENT])

    def own_slopes(self, knot: int, part: slice, steady: Array, amplitude: Array, weight: Array) -> Array:
        """Return the derivatives of each channel's lines by its own unknowns, shape (channel, kind, line).

        `part` lies between `knot` and the next. `steady` is the model's lines there as the instruments show
        them. It and `weight`, which multiplies the derivatives, have the shape (channel, line).
        """
        own = np.empty((len(steady), _INSTRUMENT + _EDGE + 4, len(amplitude)), complex)
        own[:, :_INSTRUMENT] = self._terms[part].T * (steady * weight)[:, None]
        own[:, _INSTRUMENT:-4] = self.edge[part].T * weight[:, None]
        signal = self.envelope[part].T * weight * amplitude
        own[:, -4::2] = self._hats[part, knot : knot + 2].T * signal[:, None]
        own[:, -3::2] = 1j * own[:, -4::2]
        return own

    def own_columns(self, knot: int) -> Array:
        """Return where the unknowns of `own_slopes` are among those here, shape (channel, kind)."""
        kinds = np.append(np.arange(_INSTRUMENT + _EDGE), _INSTRUMENT + _EDGE + 2 * knot + np.arange(4))
        channels = self.envelope.shape[1]
        return self.amplitudes + channels * kinds + np.arange(channels)[:, None]

    @cached_property
    def edges(self) -> list[int]:
        """The first line after each knot, and lastly the number of lines."""
        return [*np.searchsorted(self.omega, self.knots[:-1]).tolist(), len(self.omega)]

    @cached_property
    def _hats(self) -> Array:
        return hats(self.omega, self.knots)

    @cached_property
    def _terms(self) -> Array:
        step = self.omega * self.dt
        return np.stack([np.ones_like(step), -1j * step, step**2], axis=1)

    def _own(self, values: Array) -> Array:
        return values[self.amplitudes :].reshape(-1, self.envelope.shape[1])


def misfit_size(family: Family, values: Array, omega: Array) -> Array:
    """Return the nominal size of the misfit, in units of the top level's motion."""
    motion = family.transfer(values, np.arange(len(family.structure.positions)))(omega)[0]
    typical = np.sqrt(np.mean(np.abs(motion) ** 2, axis=1)) / np.abs(motion[:, -1]).clip(1e-100)
    ratio = omega / family.reference
    return typical * np.minimum(ratio**2, ratio)
