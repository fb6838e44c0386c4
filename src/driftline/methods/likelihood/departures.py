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
from driftline.methods.likelihood.families import Family
from driftline.methods.likelihood.prior import Prior
from driftline.methods.likelihood.spectra import Sensors, Spectra, hats

_MOST_KNOTS = 18
_INSTRUMENT, _EDGE = 3, 2


def mode_knots(first_frequency: float, highest: float) -> Array:
    """Return frequencies from 0 to `highest`: about one for each mode, and two for each of the first two."""
    ratio = highest / first_frequency
    position = min(ratio, 4) + max(ratio - 4, 0) / 2
    steps = np.linspace(0, position, int(np.clip(np.ceil(position - 1e-6), 1, _MOST_KNOTS)) + 1)
    return first_frequency * (steps + (steps - 4).clip(0))


@dataclass(frozen=True, eq=False)
class Departures:
    """The departures on some lines, built around one model.

    The unknowns are two amplitudes for each ringing mode, and then, each for all channels: gain, delay,
    roll-off, two terms of leakage from outside the band, and the misfit's two parts at each knot.

    Attributes
    ----------
    ringing : ndarray, shape (line, channel, 2 * mode)
    edge : ndarray, shape (line, 2, channel)
    envelope : ndarray, shape (line, channel)
        The nominal size of the misfit.
    knots : ndarray
        rad/s.
    """

    omega: Array
    dt: float
    ringing: Array
    edge: Array
    envelope: Array
    knots: Array

    @classmethod
    def around(
        cls, family: Family, values: Array, sensors: Sensors, spectra: Spectra, lines: slice, count: int
    ) -> Self:
        """Build them for the model with `values`, of which the lowest `count` modes may ring."""
        omega, dt = 2 * np.pi * spectra.frequency[lines], spectra.dt
        peak = np.abs(spectra.samples).max(axis=0) / np.sqrt(len(spectra.samples))
        modes = family.modes(values)
        damping = modes.damping[:count].clip(max=0.9)
        poles = 2 * np.pi * modes.frequency[:count] * (1j * np.sqrt(1 - damping**2) - damping)
        shapes = modes.shape[sensors.levels, :count] * poles ** -sensors.integrations[:, None]
        shapes /= (np.abs(shapes) / peak[:, None]).max(axis=0).clip(1e-300)
        turn = np.exp(1j * omega * dt)[:, None]
        unit = sensors.read(family.transfer(values, np.arange(len(modes.shape)))(omega)[0], omega) / peak
        unit /= np.linalg.norm(unit, axis=1, keepdims=True)
        ringing = np.empty((len(omega), len(peak), 2 * count), complex)
        for mode, (pole, shape) in enumerate(zip(poles, (shapes / peak[:, None]).T, strict=True)):
            forward = shape * turn / (turn - np.exp(pole * dt))
            backward = shape.conj() * turn / (turn - np.exp(pole.conj() * dt))
            for column, term in ((mode, forward + backward), (count + mode, 1j * (forward - backward))):
                # What lies along the direction is only more base motion. Without it the terms are smooth and
                # small, and stay valid while the model's resonances move.
                ringing[:, :, column] = peak * (term - unit * (unit.conj() * term).sum(axis=1, keepdims=True))
        edge = np.stack([turn / (turn - 1), np.ones_like(turn)], axis=1) * peak
        envelope = misfit_size(family, values, omega)[:, None] * np.abs(sensors.units(omega))
        return cls(omega, dt, ringing, edge, envelope, mode_knots(family.reference, omega[-1]))

    def prior(self, sensors: Sensors) -> Prior:
        """Return the prior of the unknowns."""
        channels = len(sensors.levels)
        return Prior.block("leakage", self.ringing.shape[2], 1.0).join(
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
        return ideal * self._instrument(values) + self.envelope * (self._hats @ self.misfit(values))

    def misfit(self, values: Array) -> Array:
        """Return the misfit at the knots in units of the envelope, shape (knot, channel)."""
        parts = self._own(values)[_INSTRUMENT + _EDGE :]
        return parts[::2] + 1j * parts[1::2]

    def misfit_columns(self, channel: int) -> Array:
        """Return where one channel's misfit is among the unknowns, shape (knot, real or imaginary)."""
        total = self.ringing.shape[2] + (_INSTRUMENT + _EDGE + 2 * len(self.knots)) * self.envelope.shape[1]
        return self._own(np.arange(total))[_INSTRUMENT + _EDGE :, channel].reshape(-1, 2)

    def leakage(self, values: Array) -> Array:
        """Return what the ends of the record add to each line."""
        edges = (self.edge * self._own(values)[_INSTRUMENT : _INSTRUMENT + _EDGE]).sum(axis=1)
        return self.ringing @ values[: self.ringing.shape[2]] + edges

    def slopes(
        self, part: slice, ideal: Array, slopes: Array, amplitude: Array, values: Array
    ) -> tuple[Array, Array, Array]:
        """Return the derivatives of the modelled lines in `part`, which lies between two knots.

        The first array is by the family's unknowns and the ringing, the second by each channel's own
        unknowns, and the third says which of the unknowns here those are.
        """
        factor = self._instrument(values, part) * amplitude[:, None]
        knot = int(np.searchsorted(self.edges, part.start, side="right")) - 1
        signal = self.envelope[part] * amplitude[:, None]
        pair = np.repeat(self._hats[part, knot : knot + 2], 2, axis=1) * np.array([1, 1j, 1, 1j])
        instrument = self._terms[part, :, None] * (ideal * factor)[:, None]
        own = np.concatenate([instrument, self.edge[part], pair[:, :, None] * signal[:, None]], axis=1)
        channels = ideal.shape[1]
        common = self.ringing.shape[2] + (_INSTRUMENT + _EDGE) * channels
        columns = np.append(np.arange(common), common + 2 * knot * channels + np.arange(4 * channels))
        return np.concatenate([slopes * factor[:, :, None], self.ringing[part]], axis=2), own, columns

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
        return values[self.ringing.shape[2] :].reshape(-1, self.envelope.shape[1])

    def _instrument(self, values: Array, part: slice = slice(None)) -> Array:
        return np.exp(self._terms[part] @ self._own(values)[:_INSTRUMENT])


def misfit_size(family: Family, values: Array, omega: Array) -> Array:
    """Return the nominal size of the misfit, in units of the top level's motion."""
    motion = family.transfer(values, np.arange(len(family.structure.positions)))(omega)[0]
    typical = np.sqrt(np.mean(np.abs(motion) ** 2, axis=1)) / np.abs(motion[:, -1]).clip(1e-100)
    ratio = omega / family.reference
    return typical * np.minimum(ratio**2, ratio)
