"""How real records depart from a model's steady response: the model-discrepancy parameters.

The sensors have small errors of gain and timing. A record that starts or ends in motion leaks free
vibration into every line. And the structure is not the model: its transmissibility differs from the model's
by a *misfit* that is smooth in frequency, vanishes for slow motion and grows with the mode number.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.inference.projection import invert
from driftline.methods.likelihood.ringing import Ringing
from driftline.models.model import Model
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.signals.fourier import Spectra, hats

_MOST_KNOTS = 18
# In samples. A borehole has one recorder, and where scattering hides the falling wave, a free delay would
# pass for travel time.
_TIMING, _SOIL_TIMING = 0.4, 0.1
_INSTRUMENT = ("gain", "timing", "roll-off")


def mode_knots(first_frequency: float, highest: float) -> Array:
    """Return frequencies from 0 to `highest`: about one for each mode, and two for each of the first two."""
    ratio = highest / first_frequency
    position = min(ratio, 4) + max(ratio - 4, 0) / 2
    steps = np.linspace(0, position, int(np.clip(np.ceil(position - 1e-6), 1, _MOST_KNOTS)) + 1)
    return first_frequency * (steps + (steps - 4).clip(0))


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """G = G_model exp(gain - i timing omega dt + roll-off (omega dt)^2) + envelope misfit(omega).

    The leakage is the `ringing` of the modes, and two `edge` terms a channel from outside the band.

    Attributes
    ----------
    at_base : bool ndarray, shape (channel,)
    edge : ndarray, shape (line, 2, channel)
    envelope : ndarray, shape (line, channel, input)
        The nominal size of the misfit, which is complex and linear between the `knots` (rad/s).
    timing : float
        The nominal size of a sensor's delay, in samples.
    """

    omega: Array
    dt: float
    at_base: Array
    ringing: Ringing | None
    edge: Array
    envelope: Array
    knots: Array
    timing: float

    @classmethod
    def steady(cls, model: Model, values: Array, sensors: Readout, omega: Array, dt: float) -> Self:
        """Build it around the model with `values`, for records that start and end at rest."""
        envelope = misfit_size(model, values, omega)[:, None] * np.abs(sensors.units(omega))[:, :, None]
        edge, at_base = np.zeros((len(omega), 2, len(sensors.levels))), sensors.levels == model.dofs.level[0]
        timing = _SOIL_TIMING if model.structure.sublayers else _TIMING
        return cls(omega, dt, at_base, None, edge, envelope, mode_knots(model.reference, omega[-1]), timing)

    @classmethod
    def around(
        cls, model: Model, values: Array, sensors: Readout, spectra: Spectra, lines: slice, count: int
    ) -> Self:
        """Build it for some `lines` of a record in which the lowest `count` modes may ring."""
        omega, dt = 2 * np.pi * spectra.frequency[lines], spectra.dt
        peak = np.abs(spectra.samples).max(axis=0) / np.sqrt(len(spectra.samples))
        ringing = Ringing.around(model, values, sensors, omega, dt, peak, count)
        turn = np.exp(1j * omega * dt)[:, None]
        edge = np.stack([turn / (turn - 1), np.ones_like(turn)], axis=1) * peak
        return replace(cls.steady(model, values, sensors, omega, dt), ringing=ringing, edge=edge)

    @property
    def amplitudes(self) -> int:
        """The number of unknowns of the ringing, which come first."""
        return 0 if self.ringing is None else self.ringing.unknowns

    @cached_property
    def parameters(self) -> Parameters:
        """The unknowns."""
        channels = len(self.at_base)
        return Parameters.block("ringing", self.amplitudes, 1.0).join(
            Parameters.block("gain", channels, 0.02, bounds=(-1, 1)),
            Parameters.block("timing", channels, self.timing, bounds=(-20, 20)),
            Parameters.block("roll-off", channels, np.where(self.at_base, 0.1, 1e-6), bounds=(-0.5, 0.5)),
            Parameters.block("edge", 2 * channels, 3.0),
            Parameters.block("misfit", 2 * len(self.knots) * self.envelope[0].size, 0.1),
        )

    @cached_property
    def misfit_columns(self) -> Array:
        """Where the misfit is among the unknowns, shape (knot, input, real or imaginary, channel)."""
        return self.parameters.where("misfit").reshape(len(self.knots), -1, 2, len(self.at_base))

    def misfit(self, values: Array) -> Array:
        """Return the misfit at the knots in units of the envelope, shape (knot, channel, input)."""
        return np.array([1, 1j]) @ values[self.misfit_columns].transpose(0, 3, 2, 1)

    def distort(self, ideal: Array, values: Array) -> Array:
        """Return the G that the sensors show, given the model's."""
        misfit = np.tensordot(self._hats, self.misfit(values), 1)
        return ideal * self.instrument(values)[:, :, None] + self.envelope * misfit

    def leakage(self, values: Array) -> Array:
        """Return what the ends of the record add to each line."""
        edges = (self.edge * values[self._channel_columns[len(_INSTRUMENT) :]]).sum(axis=1)
        return edges if self.ringing is None else self.ringing.lines(values[: self.amplitudes]) + edges

    def instrument(self, values: Array) -> Array:
        """Return the factor of each sensor's gain, delay and roll-off, shape (line, channel)."""
        return np.exp(self._terms @ values[self._channel_columns[: len(_INSTRUMENT)]])

    def own_jacobian(self, knot: int, part: slice, signal: Array, amplitude: Array, weight: Array) -> Array:
        """Return the derivatives of each channel's weighted lines by its own unknowns, (channel, kind, line).

        `part` lies between `knot` and the next. `signal` is the model's lines there as the instruments show
        them, times `weight`; both have the shape (channel, line).
        """
        first, inputs = len(self._channel_columns), amplitude.shape[1]
        own = np.empty((len(signal), first + 4 * inputs, len(amplitude)), complex)
        own[:, : len(_INSTRUMENT)] = self._terms[part].T * signal[:, None]
        own[:, len(_INSTRUMENT) : first] = self.edge[part].T * weight[:, None]
        size = (self.envelope[part] * amplitude[:, None]).transpose(1, 2, 0) * weight[:, None]
        real = self._hats[part, knot : knot + 2].T[:, None] * size[:, None]
        own[:, first::2] = real.reshape(len(signal), 2 * inputs, -1)
        own[:, first + 1 :: 2] = 1j * own[:, first::2]
        return own

    def own_columns(self, knot: int) -> Array:
        """Return where the unknowns of `own_jacobian` are among those here, shape (channel, kind)."""
        misfit = self.misfit_columns[knot : knot + 2].reshape(-1, len(self.at_base))
        return np.vstack([self._channel_columns, misfit]).T

    @cached_property
    def edges(self) -> list[int]:
        """The first line after each knot, and lastly the number of lines."""
        return [*np.searchsorted(self.omega, self.knots[:-1]).tolist(), len(self.omega)]

    @cached_property
    def _channel_columns(self) -> Array:
        columns = [self.parameters.where(name) for name in (*_INSTRUMENT, "edge")]
        return np.concatenate(columns).reshape(-1, len(self.at_base))

    @cached_property
    def _hats(self) -> Array:
        return hats(self.omega, self.knots)

    @cached_property
    def _terms(self) -> Array:
        step = self.omega * self.dt
        return np.stack([np.ones_like(step), -1j * step, step**2], axis=1)


def misfit_size(model: Model, values: Array, omega: Array) -> Array:
    """Return RMS(G over the height) min(r^2, r), r = omega / reference: the nominal misfit, (line, input)."""
    dofs, ratio = model.dofs, omega[:, None] / model.reference
    transfer = model.system(values).transfer(dofs.every, omega)
    shapes = np.einsum("ldi,lij->ldj", transfer, invert(transfer[:, dofs.top.argmax(axis=1)]))
    squares = np.mean(np.abs(shapes) ** 2, axis=1) * np.sum(dofs.level == dofs.level[-1])
    return np.sqrt(squares) * np.minimum(ratio**2, ratio)
