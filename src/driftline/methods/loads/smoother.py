"""The load and the motion given the whole record: a Wiener smoother with exact ends and gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.methods.loads.plant import Plant, adjoint, chunks
from driftline.methods.loads.spectrum_fit import Curves
from driftline.signals.transients import Completed, FreeVibration, all_lines, complete

_MOST_FREE_MODES, _MOST_JUMPS = 30, 6
# Two complex decays let the load's slope and curvature differ at the record's ends, as well as its value.
# Without them a smooth load is explained by a ramp through the whole record, which accelerations cannot show.
_JUMP_RATES, _JUMP_SIZES = np.array([1, 4]) * (-1 + 1j), np.array([1, 0.5])[:, None, None]


@dataclass(frozen=True, eq=False)
class Record:
    """Readings (time, station) of unit variance with their gaps bridged, and the `fitted` range of lines."""

    samples: Array
    missing: Array
    dt: float
    fitted: slice

    @cached_property
    def omega(self) -> Array:
        """The circular frequency of every line."""
        return 2 * np.pi * fft.rfftfreq(len(self.samples), self.dt)


@dataclass(frozen=True, eq=False)
class Errors:
    """The variance of one line's error at some frequencies, far from the record's ends and gaps.

    `load`, `prior` (its variance before the record is seen) and `profile` (what a wrong spread over the
    height adds) have the shape (line, column), and `motion` (3, line, level): acceleration, displacement and
    drift.
    """

    load: Array
    prior: Array
    profile: Array
    motion: Array


@dataclass(frozen=True, eq=False)
class Smoother:
    """The estimator for one plant and one set of curves."""

    record: Record
    plant: Plant
    curves: Curves

    @cached_property
    def precision(self) -> Array:
        """The inverse covariance of every line. Outside the fitted range the readings count as noise."""
        record = self.record
        power = np.abs(all_lines(record.samples)) ** 2
        level = ndimage.uniform_filter1d(power, 15, axis=0).clip(0) + 1e-6
        precision = (np.eye(level.shape[1]) / level[:, None]).astype(complex)
        precision[0] *= 1e-6  # the mean is unknown
        omega = record.omega[record.fitted]
        inverse = np.linalg.inv(self.curves.covariance(omega, self.plant.signatures(omega)))
        precision[record.fitted] = (inverse + adjoint(inverse)) / 2
        return precision

    @cached_property
    def vibration(self) -> FreeVibration:
        """The free vibration, with amplitudes well above those that the load keeps up."""
        record, poles = self.record, self.plant.model.poles
        omega = record.omega[record.fitted]
        kept = np.flatnonzero((poles.rate.imag >= 0) & (np.abs(poles.rate) < np.pi / record.dt))
        kept = kept[:_MOST_FREE_MODES]
        drive = self.plant.participation[kept]
        shares = np.einsum("pmi,mi->mp", drive @ self.plant.kernels, drive.conj()).real
        gains = 1 / np.abs(1j * omega - poles.rate[kept, None]) ** 2
        spectra = self.curves.at(omega)[0] / len(record.samples)
        shape = poles.shape[:, kept] * 6 * np.sqrt(np.sum(shares @ spectra * gains, axis=1))

        squares, patterns = np.linalg.eigh(np.tensordot(2 * spectra.sum(axis=1), self.plant.kernels, 1))
        jumps = (patterns * 2.5 * np.sqrt(squares.clip(0)))[:, -_MOST_JUMPS:]
        power = np.cumsum(spectra.sum(axis=0))
        decay = min(omega[np.searchsorted(power, power[-1] / 2)], np.abs(poles.rate[0]) / 2)
        rates = decay * _JUMP_RATES
        following = self.plant.receptance(-1j * rates, np.arange(len(shape))) @ jumps
        rate = np.append(poles.rate[kept], np.repeat(rates, jumps.shape[1]))
        shape = np.hstack([shape, *(_JUMP_SIZES * following)])
        inputs = np.pad(np.hstack(list(_JUMP_SIZES * jumps)), ((0, 0), (len(kept), 0)))
        return FreeVibration(rate, shape, inputs, len(record.samples), record.dt)

    def complete(self, draws: int) -> Completed:
        """Return the record's periodic part and free vibration, and `draws` draws of their error."""
        plant, record = self.plant, self.record
        shape = self.vibration.seen(plant.floors, plant.derivatives, plant.carried) / plant.unit[:, None]
        return complete(record.samples, record.missing, self.precision, self.vibration, shape, draws)

    def inputs(self, lines: Array) -> Array:
        """Return S_f H* S_y^-1 y, the periodic inputs (line, input, case), up to the last fitted line."""
        record, plant = self.record, self.plant
        omega = record.omega[record.fitted]
        weighed = self.precision[record.fitted] @ lines[record.fitted]
        inputs = np.zeros((record.fitted.stop, plant.forces.shape[1], lines.shape[2]), complex)
        for rows in chunks(len(omega), plant.width):
            inputs[record.fitted][rows] = adjoint(self._shared(omega[rows])[1]) @ weighed[rows]
        return inputs

    def whole(self, inputs: Array, amplitudes: Array, lines: int | None = None) -> Array:
        """Return the lines (line, input) of one case's periodic `inputs` together with their decay."""
        whole = self.vibration.lines(self.vibration.inputs, amplitudes[:, None], lines)[:, :, 0]
        whole[: len(inputs)] += inputs
        return whole

    def motion(self, inputs: Array, amplitudes: Array, derivative: int, lines: int | None = None) -> Array:
        """Return a time derivative of every level's relative displacement, as lines (line, level).

        `inputs` (line, input) and `amplitudes` (2 mode,) are those of one case.
        """
        poles, omega = self.plant.model.poles, self.record.omega[: len(inputs)]
        shape = self.vibration.shape * self.vibration.rate**derivative
        motion = self.vibration.lines(shape, amplitudes[:, None], lines)[:, :, 0]
        for rows in chunks(len(omega), len(poles.rate)):
            modal = inputs[rows] @ self.plant.participation.T * poles.gain(omega[rows])
            motion[: len(inputs)][rows] += (1j * omega[rows, None]) ** derivative * (modal @ poles.shape.T)
        return np.pad(motion, ((0, 0), (1, 0)))

    def errors(self, omega: Array) -> Errors:
        """Return the variances that follow from S_f - S_f H* S_y^-1 H S_f at these circular frequencies."""
        plant, floors = self.plant, np.arange(len(self.plant.building.elevation))
        load, prior, profile, motion = [], [], [], []
        for rows in chunks(len(omega), 8 * len(floors) ** 2):
            some = omega[rows]
            before = np.tensordot(self.curves.at(some)[0].T, plant.kernels, 1)
            transfer, shared = self._shared(some)
            covariance = self.curves.covariance(some, plant.spread(transfer) @ adjoint(transfer))
            gain = adjoint(np.linalg.solve(covariance, shared))
            after = before - gain @ shared
            load.append(np.sum(plant.reported @ after.real * plant.reported, axis=2))
            missed = plant.reported - plant.reported @ gain @ transfer
            profile.append(np.sum(missed @ (before * plant.profile_doubt) * missed.conj(), axis=2).real)
            prior.append(np.sum(plant.reported @ before * plant.reported, axis=2))
            displacement = np.pad(plant.receptance(some, floors), ((0, 0), (1, 0), (0, 0)))
            pair = np.array([displacement, displacement @ after])
            acceleration = -(some[:, None, None] ** 2) * pair
            if plant.is_ground:
                acceleration += np.array([np.ones(after.shape), after])
            outputs = acceleration, pair, np.diff(pair, axis=2, prepend=0)
            motion.append([np.einsum("lfi,lfi->lf", plain.conj(), spread).real for plain, spread in outputs])
        return Errors(
            np.vstack(load).clip(0),
            np.vstack(prior),
            np.vstack(profile).clip(0),
            np.concatenate(motion, axis=1).clip(0),
        )

    def _shared(self, omega: Array) -> tuple[Array, Array]:
        """Return the transfer, and the covariance of the readings with the inputs: (line, station, input)."""
        transfer = self.plant.transfer(omega)
        return transfer, np.einsum("pl,plsi->lsi", self.curves.at(omega)[0], self.plant.spread(transfer))
