"""The shape of each resonance at the sensors, with its covariance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.ambient.lines import FloorSpectra
from driftline.methods.ambient.peaks import Peak, neighbours
from driftline.signals.fourier import smooth


@dataclass(frozen=True, eq=False)
class IdentifiedMode:
    """A peak and its real `shape`, of unit length, with the `covariance` of that shape.

    `exposure` is how much modes that overlap the peak would bias it: 1 if the load was not measured.
    """

    peak: Peak
    shape: Array
    covariance: Array
    exposure: float

    @classmethod
    def of(cls, peak: Peak, shape: Array, errors: Array, floor: Array, exposure: float = 1.0) -> Self:
        """Build from a complex shape.

        `errors`, shape (line, channel), are independent contributions to its error, and `floor` is a further
        relative error of each channel. What is out of phase, through clocks or dampers, counts as error too.
        """
        turned = shape * np.exp(-0.5j * np.angle(shape @ shape))
        length, count = np.linalg.norm(turned.real), len(shape)
        covariance = 0.5 * (errors.T @ errors.conj()).real / length**2
        energy = (np.abs(errors) ** 2).sum(axis=1) + 1e-100
        shrinkage = min(0.05 + count / 2 * (energy @ energy) / energy.sum() ** 2, 1.0)
        phase = (turned.imag / length) ** 2
        own = shrinkage * covariance.diagonal() + floor**2 / count + phase * (0.05 + phase * count)
        return cls(peak, turned.real / length, covariance + np.diag(own), exposure)


def identify_modes(lines: FloorSpectra, peaks: list[Peak]) -> list[IdentifiedMode]:
    """Return the peaks with their shapes, from the response alone."""
    return [_identify_mode(lines, peak, neighbours(peak, peaks)) for peak in peaks]


def leading_rows(basis: Array) -> Array:
    """Return the rows that give the least-squares coefficients of the columns of `basis` from the data."""
    size = np.linalg.norm(basis, axis=0)
    return np.linalg.pinv(basis / size, rcond=1e-9) / size[:, None]


def _identify_mode(lines: FloorSpectra, peak: Peak, others: list[Peak]) -> IdentifiedMode:
    """Find a shape as the residue, at the pole, of the channels' cross-spectra with the filtered peak.

    Unlike the motion at the peak, the residue holds no part of other modes, however the load correlates them.
    """
    omega, values = lines.omega[peak.band], lines.values[peak.band]
    coordinate, own = values @ peak.spatial_filter, peak.response(omega)
    detuning = (omega**2 - peak.omega**2) / (2 * peak.damping * peak.omega * omega)
    columns = [peak.mode, peak.mode * detuning, np.ones(len(omega)), np.log(omega / peak.omega)]
    reach = np.log(omega[-1] / omega[0])
    for other in others:
        if abs(np.log(other.omega / peak.omega)) < reach and len(omega) > 60:
            columns.append(peak.mode * other.response(omega) / own)
    basis = np.column_stack(columns)
    shape = (peak.mode * coordinate.conj()) @ values / (peak.mode @ np.abs(coordinate) ** 2)
    for _ in range(2):
        rest = (np.abs(values - coordinate[:, None] * shape) ** 2).sum(axis=1)
        rest = smooth(rest, max(len(omega) // 12, 5)) + 1e-12 * np.mean(np.abs(values) ** 2)
        whitening = 1 / np.sqrt(peak.total * rest)
        rows = leading_rows(basis * whitening[:, None])
        weight = (rows[0] + 1j * rows[1]) * whitening * coordinate.conj()
        weight /= weight @ coordinate
        shape = weight @ values
    errors = weight[:, None] * (values - coordinate[:, None] * shape) * np.sqrt(peak.inflation)
    return IdentifiedMode.of(peak, shape, errors, np.hypot(0.001, 0.5 * lines.filled))
