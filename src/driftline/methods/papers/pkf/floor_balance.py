"""Fit the balance of forces on every floor of a shear building with the parametric Kalman filter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg, ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.filters import KalmanFilter, LinearModel, smooth
from driftline.filters._checks import as_record
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.pkf import floor_kernels as kernels
from driftline.methods.papers.pkf.floor_records import FloorRecords
from driftline.methods.papers.pkf.parametric import Form, parametric_kalman_filter
from driftline.models.damping import rayleigh_coefficients
from driftline.models.line import chain_matrix
from driftline.signals.filtering import Band, band_passed, peak_power, rms, settling_samples, without_offset

# Parts of each record's RMS. They only weigh the floors, as the covariance is scaled to the residuals.
_NOISE, _LEAST_NOISE = 0.05, 1e-4
_REWEIGHTINGS = 3


@dataclass(frozen=True, eq=False)
class BalanceFit:
    """Stiffnesses, dashpots and mass damping, and the covariance of the first two kinds, in their units."""

    chain: Chain
    covariance: Array
    history: Array | None
    band: Band

    @property
    def is_positive(self) -> bool:
        """Whether every stiffness is above zero."""
        return bool(np.all(self.chain.stiffness > 0))


@dataclass(frozen=True, eq=False)
class Balance:
    """The equation ``applied - masses * acceleration = restoring forces + inputs @ unknown``, by floor."""

    records: FloorRecords
    masses: Array
    loaded: Array
    applied: Array
    inputs: Array
    ratios: Array | None

    @classmethod
    def of(
        cls,
        records: FloorRecords,
        masses: Array,
        loaded: Sequence[int],
        forces: ArrayLike | None,
        ratios: Array | None,
    ) -> Self:
        """Return the equation, or refuse loads and damping that it cannot take."""
        samples, size = records.acceleration.shape
        lowest = len(masses) - size + 1
        if len(set(loaded)) < len(loaded) or not set(loaded) <= set(range(lowest, len(masses) + 1)):
            raise InputError(f"The loaded levels must differ, and lie from {lowest} to {len(masses)}.")
        if ratios is not None and (lowest > 1 or size < 2):
            raise AnalysisError(
                "Known damping ratios belong to the first two modes, which needs two storeys and a first "
                "storey that the records can show. Let the damping be estimated."
            )
        places = np.eye(size)[:, np.array(loaded, dtype=int) - lowest]
        applied, inputs = np.zeros((samples, size)), -places
        if forces is not None:
            measured = as_record("forces", forces, len(loaded))
            if len(measured) != samples:
                raise InputError(f"forces has {len(measured)} samples, but the records have {samples}.")
            applied, inputs = np.apply_along_axis(without_offset, 0, measured) @ places.T, places[:, :0]
        masses = masses[lowest - 1 :]
        if records.relative.any():
            inputs = np.column_stack([masses * records.relative, inputs])
        if inputs.shape[1] >= size:
            raise AnalysisError(
                f"{inputs.shape[1]} unknown load(s) could explain any motion of {size} floor(s), whatever "
                "the stiffnesses. PKF-UI needs more floors than unknown loads."
            )
        return cls(records, masses, places, applied, inputs, ratios)

    @property
    def target(self) -> Array:
        """The known side of the equation, shape (time, floor), N."""
        return self.applied - self.masses * self.records.acceleration

    def best_band(self, misfit: Callable[[Chain], float]) -> Band:
        """Return the band in which integrated records give the chain of least `misfit`."""
        records = self.records
        frequency = fft.rfftfreq(len(records.velocity), records.dt)[1:]
        power = ndimage.uniform_filter1d(np.abs(fft.rfft(records.acceleration[:, -1])[1:]) ** 2, 3)
        peak = frequency[np.argmax(power / frequency * (frequency > 5 * frequency[0]))]
        best = self._best([(share * peak, 4 * len(self.masses) * peak) for share in (0.45, 0.9, 1.8)], misfit)
        if not best.is_positive:
            return best.band
        modes = best.chain.omega / (2 * np.pi)
        bands = [(0.9 * mode, max(1.2 * modes[-1], 2 * mode)) for mode in modes[: 2 if len(modes) > 2 else 1]]
        return self._best([best.band, *bands], misfit).band

    def _best(self, bands: list[Band], misfit: Callable[[Chain], float]) -> BalanceFit:
        """Return the best of quick fits in those bands that the records allow."""
        dt, free = self.records.dt, replace(self, ratios=None)
        lowest = 8 / (len(self.applied) * dt)
        usable = [band for band in bands if lowest < band[0] < 0.35 / dt]
        usable = usable or [(lowest, max(bands[0][1], 4 * lowest))]
        fits = [free.fit(band, "batch", max(int(0.3 / (band[1] * dt)), 1)) for band in usable]
        return min(fits, key=lambda fit: misfit(fit.chain) if fit.is_positive else np.inf)

    def fit(self, band: Band, form: Form, stride: int = 1) -> BalanceFit:
        """Fit every `stride`-th sample in `band`."""
        records, size = self.records, len(self.masses)
        if records.integrated and band[0] <= 0:
            raise InputError("Records that are integrated need a band that starts above 0 Hz.")
        skip = 0
        if band[0] > 0 or band[1] < 0.5 / records.dt:
            skip = settling_samples(records.acceleration, band, 1 / (band[0] or band[1]), records.dt)
        if len(self.applied) - skip < max(len(self.applied) // 4, 16 * stride):
            raise AnalysisError(
                f"The record is too short for a band from {band[0]:.3g} Hz: little is left once the filters "
                "have settled. Give a longer window, best one that starts before the shaking."
            )
        target, displacement, velocity = (
            np.ascontiguousarray(band_passed(values, band, records.dt)[skip::stride])
            for values in (self.target, records.displacement, records.velocity)
        )
        known, noise = np.hstack([displacement, velocity]), np.diag((_NOISE * rms(target)) ** 2)
        if not (rms(target).all() and rms(displacement).all()):
            raise AnalysisError("A floor moves exactly with the base. Check which channel each sensor names.")
        omega = float(np.linalg.norm(velocity) / np.linalg.norm(displacement))
        typical = np.full(size, np.mean(self.masses) * (size * omega) ** 2)
        mean = np.concatenate([typical, np.zeros(size + 1)])
        spread = np.diag(np.concatenate([30 * typical, typical / omega, [3 * omega]]) ** 2)

        def run(mean: Array, form: Form, ratios: Array | None = None) -> tuple[Chain, Array, Array | None]:
            fit = parametric_kalman_filter(
                target,
                kernels.free_forces if ratios is None else kernels.rayleigh_forces,
                mean,
                spread if ratios is None else np.diag((0.1 * mean) ** 2),
                noise,
                unknown_inputs=self.inputs.shape[1],
                known=known,
                constants=kernels.pack_constants(self.masses, self.inputs, ratios),
                jacobian=kernels.free_jacobian if ratios is None else kernels.rayleigh_jacobian,
                form=form,
            )
            stiffness = fit.parameters[:size]
            if ratios is None:
                chain = Chain(self.masses, stiffness, fit.parameters[size:-1], fit.parameters[-1])
                return chain, fit.covariance[:-1, :-1], fit.history
            alpha, beta = rayleigh_coefficients(Chain(self.masses, stiffness, stiffness).omega, *ratios)
            covariance = np.kron(np.outer([1, beta], [1, beta]), fit.covariance)
            return Chain(self.masses, stiffness, beta * stiffness, alpha), covariance, fit.history

        free = linalg.null_space(self.inputs.T) if self.inputs.size else np.eye(size)
        # The errors of integrated records are shared between neighbouring floors, so their covariance is
        # taken from the residuals.
        for _ in range(_REWEIGHTINGS * records.integrated):
            residual = _unbalanced(run(mean, "batch")[0], target, known) @ free @ free.T
            noise = residual.T @ residual / len(residual) + _LEAST_NOISE**2 * np.diag(rms(target) ** 2)
            noise += np.trace(noise) * (np.eye(size) - free @ free.T)
        chain, covariance, history = run(mean, form if self.ratios is None else "batch")
        if self.ratios is not None and np.all(chain.stiffness > 0):
            chain, covariance, history = run(chain.stiffness, form, self.ratios)
        residual = _unbalanced(chain, target, known) @ free
        whitened = np.linalg.solve(np.linalg.cholesky(free.T @ noise @ free), residual.T).T
        if history is not None:
            history = np.pad(history[:, :size], ((skip, 0), (0, 0)), constant_values=np.nan)
        return BalanceFit(chain, covariance * peak_power(whitened), history, band)

    def motion(self, chain: Chain) -> tuple[Array, Array]:
        """Return the displacements and velocities side by side, and the unknown inputs, unfiltered.

        The inputs come from a smooth sum over the floors, in which the errors of inner storeys cancel.
        """
        states = np.hstack([self.records.displacement, self.records.velocity])
        if self.records.integrated:
            states = states + self._integration_error(chain, _unbalanced(chain, self.target, states))
        flexibility = np.linalg.inv(chain_matrix(chain.stiffness))
        weights = flexibility @ (self.masses[:, None] * flexibility) @ self.inputs
        unknown = _unbalanced(chain, self.target, states) @ weights @ np.linalg.inv(self.inputs.T @ weights)
        return states, unknown

    def _integration_error(self, chain: Chain, unbalanced: Array) -> Array:
        """Return the error e of integrated states, from unbalanced = [K, C] e + loads + noise."""
        dt, size = self.records.dt, chain.size
        level, forces = rms(self.records.acceleration), rms(self.target)
        loads = self.inputs / np.linalg.norm(self.inputs, axis=0) * np.linalg.norm(forces)
        model = LinearModel(
            np.eye(2 * size) + dt * np.eye(2 * size, k=size),
            -self.masses[:, None] * chain.acceleration_matrix,
            np.kron([[dt**4 / 3, dt**3 / 2], [dt**3 / 2, dt**2]], np.diag((_NOISE * level) ** 2)),
            np.diag((_NOISE * forces) ** 2) + loads @ loads.T,
        )
        spread = np.diag(np.outer(chain.omega[0] ** np.array([-2.0, -1.0]), 10 * level).ravel() ** 2)
        return smooth(KalmanFilter(model, np.zeros(2 * size), spread), unbalanced).means


def _unbalanced(chain: Chain, target: Array, states: Array) -> Array:
    """Return target - K u - C v."""
    return target + chain.masses * (states @ chain.acceleration_matrix.T)
