"""One resonance, measured from the transfer between a force and the floors.

Near the peak each channel is ``force * (residue * resonance + other modes) + ringing + noise``. The noise has
a resonant part, which stands for unmeasured loads and for the noise of the force's own record.
"""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.lines import FloorSpectra
from driftline.methods.ambient.peaks import Peak
from driftline.methods.ambient.shapes import IdentifiedMode, leading_rows
from driftline.methods.ambient.whittle import LEAST_DAMPING, MOST_DAMPING
from driftline.models.parameters import Parameters
from driftline.signals.fourier import smooth

_NOISE_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Driven:
    """A mode, the `residue` that multiplies its shape in the transfer, and its relative `deviation`."""

    identified: IdentifiedMode
    residue: float
    deviation: float


def drive(lines: FloorSpectra, peak: Peak, others: list[Peak]) -> Driven | None:
    """Measure `peak` again on lines whose last channel is the force; None if the force does not drive it."""
    omega, force, values = lines.omega[peak.band], lines.values[peak.band, -1], lines.values[peak.band, :-1]
    coordinate, position = values @ peak.spatial_filter, np.log(omega / peak.omega)
    background = [force, force * position, np.ones(len(omega)), position]
    if len(omega) > 40:
        background += [force * position**2, *(force * other.response(omega) for other in others)]
    rings = _rings(lines.samples[:, :-1])

    def linear_fit(logs: Array) -> tuple[Peak, Array, Array, Array]:
        """Return the peak with these logs of frequency and damping, its basis, and their least squares."""
        moved = replace(peak, omega=peak.omega * float(np.exp(logs[0])), damping=float(np.exp(logs[1])))
        own = moved.response(omega)
        basis = np.column_stack([force * own, *([own] if rings else []), *background])
        rows = leading_rows(basis * whitening[:, None])
        return moved, basis, rows, rows @ (coordinate * whitening)

    def normal(logs: Array) -> NormalEquations:
        """Differentiate by the two logs, less what the linear terms can take up."""
        moved, basis, rows, terms = linear_fit(logs)
        residual, loss = (coordinate - basis @ terms) * whitening, 2j * moved.damping * moved.omega * omega
        resonant = (terms[0] * force + rings * terms[1]) * (moved.response(omega) / omega) ** 2 * whitening
        jacobian = resonant[:, None] * np.column_stack([2 * moved.omega**2 + loss, loss])
        adjoint = (jacobian - whitening[:, None] * basis @ (rows @ jacobian)).conj().T
        cost = float(np.vdot(residual, residual).real)
        return NormalEquations(cost, -2 * (adjoint @ residual).real, 2 * (adjoint @ adjoint.conj().T).real)

    logs, variance = np.array([0, np.log(peak.damping)]), peak.total
    bounds = [-1, np.log(LEAST_DAMPING)], [1, np.log(MOST_DAMPING)]
    prior = Parameters.block("resonance", 2, 100.0, logs, bounds, stride=[peak.damping / 2, 0.25])
    for _ in range(_NOISE_ROUNDS):
        whitening = variance**-0.5
        posterior = minimise(FunctionLikelihood(normal), prior, logs, 5, 1e-4)
        fitted, basis, rows, terms = linear_fit(logs := posterior.values)
        gain, correction = np.abs(fitted.response(omega)) ** 2, len(omega) / (len(omega) - len(terms) - 1)
        unexplained, variance = _noise(coordinate - basis @ terms, gain, correction)
    scatter = np.linalg.norm(rows[0]) / abs(terms[0])
    moved = abs(np.log(fitted.omega / peak.omega)) > 2 * peak.damping + 4 * peak.deviation[0]
    if moved or scatter > 1 / limit.LEAST_CLARITY:
        return None

    shape = rows[0] @ (values * whitening[:, None]) / terms[0]
    for _ in range(2):
        rest = values - coordinate[:, None] * shape
        rest -= basis @ (rows @ (rest * whitening[:, None]))
        level = smooth((np.abs(rest) ** 2).sum(axis=1), max(len(omega) // 12, 5))
        whitening = (level + 1e-14 * np.mean(np.abs(values) ** 2)) ** -0.5
        rows = leading_rows(basis * whitening[:, None])
        weight = rows[0] * whitening / (rows[0] * whitening @ coordinate)
        shape = weight @ values
    errors = 1.3 * weight[:, None] * rest

    # Noise in the force lowers the residue, by at most the incoherent share. Other loads do not.
    incoherent = unexplained / (abs(terms[0]) ** 2 * np.mean(np.abs(force) ** 2))
    uneven = min(incoherent, 1) * np.log(smooth(np.abs(force) ** 2, 15)).std()
    decay = fitted.damping * fitted.omega
    widening = lines.broadening(decay) / decay if lines.window.min() < 1 else 0.0
    bias = np.array([0.3 * fitted.damping * uneven + 1e-4, np.hypot(0.5 * uneven + widening, 0.01)])
    deviation = np.hypot(1.2 * np.sqrt(posterior.spread.diagonal()), bias)
    fitted = replace(fitted, deviation=deviation, steady=False)
    floor = np.hypot(5e-4, 0.5 * lines.filled[:-1])
    identified = IdentifiedMode.of(fitted, shape, errors, floor, exposure=0.6)
    residue = terms[0] * (identified.shape @ shape) * np.sqrt(1 + incoherent)
    error = np.hypot(scatter, np.log1p(incoherent) / 3)
    return Driven(identified, np.copysign(abs(residue), residue.real), error)


def _rings(samples: Array) -> bool:
    """Return whether the building is moving at either end of the record."""
    power = (samples**2).sum(axis=1)
    end = max(len(power) // 100, 4)
    return bool(max(power[:end].mean(), power[-end:].mean()) > 0.02 * power.mean())


def _noise(residual: Array, gain: Array, correction: float) -> tuple[float, Array]:
    """Fit ``resonant * gain + level`` to the power of the residual. Return the first factor, and the sum."""
    power = correction * np.abs(residual) ** 2 + 1e-200
    shapes = np.stack([gain, np.ones(len(gain))])
    sizes = 0.5 * np.array([np.mean(power / gain), power.mean()])
    for _ in range(20):
        variance = sizes @ shapes
        sizes *= (shapes @ (power / variance / variance)) / (shapes @ (1 / variance))
    return float(sizes[0]), sizes @ shapes
