"""The spectra of the latent load and of the noise, fitted to the records by Whittle's likelihood.

The cross-spectral matrix of the readings is ``L + misfit diag(L) + diag(noise)``, where L is the sum over the
load's parts of each one's spectrum times its signature. All these *curves* are linear between knots on
logarithmic axes, under a prior that they are smooth.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from driftline._arrays import Array
from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.methods.loads.plant import CORRELATION_LENGTHS, NO_PEAKS, Plant
from driftline.models.parameters import Parameters
from driftline.signals.fourier import hats

TUNING_DEVIATION = np.array([0.2, 0.7, 0.2])
_KNOTS_AN_OCTAVE = 3
_NOISE_FLOOR = 1e-6  # share of a record's variance
_USUAL_MISFIT = 1e-3


def stretched(omega: Array, width: float, peaks: Array) -> Array:
    """Return a coordinate that grows by 1 over the relative `width`, and by 2 over a peak's half-width."""
    return np.log(omega / omega[0]) / width + 2 * np.arcsinh(
        (omega[:, None] - peaks[:, 0]) / peaks[:, 1]
    ).sum(axis=1)


@dataclass(frozen=True, eq=False)
class CrossPeriodogram:
    """The mean cross-products (bin, station, station) of the `count` lines around each `omega` (rad/s)."""

    omega: Array
    count: Array
    products: Array

    @classmethod
    def of(cls, omega: Array, lines: Array, width: float, peaks: Array = NO_PEAKS) -> Self:
        """Gather lines of shape (line, station) into bins of relative `width`, and finer at `Plant.peaks`."""
        _, first, count = np.unique(
            np.floor(stretched(omega, width, peaks)), return_index=True, return_counts=True
        )
        products = np.array([block.T @ block.conj() for block in np.split(lines, first[1:])])
        return cls(np.add.reduceat(omega, first) / count, count, products / count[:, None, None])


@dataclass(frozen=True, eq=False)
class Curves:
    """The logs of the curves at the `knots` (log rad/s), shape (curve, knot): parts, misfit, then noises.

    The parts from `broad` on are multiplied by the sum of the resonance curves of `peaks`, which are a
    plant's.
    """

    knots: Array
    values: Array
    parts: int
    broad: int
    peaks: Array

    def at(self, omega: Array) -> tuple[Array, Array, Array]:
        """Return the parts' spectra (part, line), the misfit (line,) and the noise (station, line)."""
        curves = np.exp([np.interp(np.log(omega), self.knots, row) for row in self.values])
        centre, width, height = self.peaks.T[:, :, None]
        curves[self.broad : self.parts] *= np.sum(
            height / (1 + ((omega**2 - centre**2) / (2 * width * omega)) ** 2), axis=0
        )
        return curves[: self.parts], curves[self.parts], curves[self.parts + 1 :]

    def covariance(self, omega: Array, signatures: Array) -> Array:
        """Return the cross-spectral matrix of the readings, shape (line, station, station)."""
        spectra, misfit, noise = self.at(omega)
        total = _with_misfit(np.einsum("pl,plst->lst", spectra, signatures), misfit)
        return total + (noise.T + _NOISE_FLOOR)[:, None] * np.eye(len(noise))


@dataclass(frozen=True, eq=False)
class SpectrumFit:
    """Fitted curves and tuning, minus the log of their posterior density, and the tuning's deviations.

    `checked` is False if the records could not test the model.
    """

    plant: Plant
    curves: Curves
    cost: float
    deviation: Array
    checked: bool = True


def _with_misfit(matrices: Array, misfit: Array) -> Array:
    return matrices * (1 + misfit[:, None, None] * np.eye(matrices.shape[-1]))


def first_guess(plant: Plant, data: CrossPeriodogram) -> Curves:
    """Return curves under which the load explains the strongest motion and noise the weakest."""
    span = np.log(data.omega[[0, -1]])
    knots = np.linspace(span[0], span[1], max(round(np.ptp(span) * _KNOTS_AN_OCTAVE / np.log(2)), 3) + 1)
    weights = ndimage.gaussian_filter1d(hats(np.log(data.omega), knots), 1.0, axis=1).T * data.count
    weights /= weights.sum(axis=1, keepdims=True)
    power = np.einsum("lss->ls", data.products).real
    gains = np.einsum("plss->pl", plant.signatures(data.omega)).real
    ratio = weights @ np.log(power.sum(axis=1) / gains.sum(axis=0))
    strongest = np.argmax(weights @ (power.sum(axis=1) * data.omega))
    load = np.minimum(ratio, ratio[strongest])
    noise = np.log(np.maximum((weights @ power).min(axis=0), _NOISE_FLOOR) / 2)
    flat = np.append(np.log(_USUAL_MISFIT), noise)[:, None] + 0 * knots
    return Curves(
        knots, np.vstack([np.tile(load, (len(gains), 1)), flat]), len(gains), plant.broad_parts, plant.peaks
    )


def _slow(plant: Plant, curves: Curves) -> Array:
    return curves.knots < np.log(plant.building.model.omega[0] / 4)


def cautious(fit: SpectrumFit) -> SpectrumFit:
    """Return the fit with no noise falling towards zero frequency, where a few lines could fake that."""
    values, rows = fit.curves.values.copy(), slice(fit.curves.parts + 1, None)
    last = min(int(_slow(fit.plant, fit.curves).sum()), len(fit.curves.knots) - 1)
    values[rows, last::-1] = np.maximum.accumulate(values[rows, last::-1], axis=1)
    return replace(fit, curves=replace(fit.curves, values=values))


def _prior(plant: Plant, curves: Curves, freedom: float) -> tuple[Array, Array]:
    """Return the precision of the flattened curves, and their mean. The overall levels are free."""
    count, parts, narrow = len(curves.knots), curves.broad, curves.parts - curves.broad
    identity = np.eye(count)
    slope, bend = np.diff(identity, axis=0), np.diff(identity, 2, axis=0)
    level = np.full((count, count), 1 / count**2)
    # Far below the first mode, a rise is more likely the drift of a sensor than a load.
    slow = _slow(plant, curves)[1:, None]

    def penalty(rows: Array, deviation: Array | float) -> Array:
        return (rows / deviation).T @ (rows / deviation)

    load = penalty(slope, np.where(slow & plant.is_wind, 0.3, 1.0)) + penalty(bend, 0.7 * freedom)
    loads = np.kron(np.eye(parts), load)
    if plant.is_wind:
        common = np.full((parts, parts), 1 / parts)
        loads = np.kron(common / parts, load)
        loads += np.kron(np.eye(parts) - common, penalty(slope, 0.4) + level / 2**2)
    noises = [penalty(slope, np.where(slow, 0.5, 0.2))] * len(plant.stations)
    peaked = [penalty(slope, 2.0)] * narrow
    precision = linalg.block_diag(loads, *peaked, penalty(slope, 0.3) + level / 2**2, *noises)
    mean = np.zeros(curves.values.shape)
    mean[curves.parts] = np.log(_USUAL_MISFIT)
    if plant.is_wind:
        # Gusts are stronger and larger the slower they are; at the first mode, about a tenth of the height.
        speed = curves.knots - np.log(plant.building.model.omega[0])
        unlikely = np.abs(np.log(CORRELATION_LENGTHS)[:, None] - np.minimum(np.log(0.1) - speed, 0))
        mean[:parts] = -0.75 * (unlikely - unlikely.mean(axis=0)) - 0.75 * speed
    return precision, mean.ravel()


def _score(
    data: CrossPeriodogram, curves: Curves, signatures: Array, inverse: Array, by_tuning: list[Array]
) -> tuple[Array, Array]:
    """Return trace(A_a (I - S^-1 products)) and trace(A_a A_b), A_a = S^-1 dS/dx_a, summed over the lines.

    They are the gradient and Fisher's information, by the flattened curves and then the tuning.
    `by_tuning` are the derivatives of the covariance by each free entry of the tuning.
    """
    spectra, misfit, noise = curves.at(data.omega)
    parts = spectra[:, :, None, None] * signatures
    by_misfit = misfit[:, None, None] * parts.sum(axis=0) * np.eye(len(noise))
    full = inverse @ np.array([*_with_misfit(parts, misfit), by_misfit, *by_tuning])
    excess = np.eye(len(noise)) - inverse @ data.products
    # A noise changes one entry of the diagonal, which spares it the products of whole matrices.
    gradient = np.vstack(
        [np.einsum("alst,lts->al", full, excess).real, noise * np.einsum("lst,lts->sl", excess, inverse).real]
    )
    flat = full.transpose(1, 0, 2, 3).reshape(len(misfit), len(full), -1)
    turned = full.transpose(1, 3, 2, 0).reshape(len(misfit), -1, len(full))
    mixed = np.einsum("alst,lts->las", full, inverse).real * noise.T[:, None]
    among = np.abs(inverse) ** 2 * noise.T[:, None] * noise.T[:, :, None]
    information = np.block([[(flat @ turned).real, mixed], [mixed.swapaxes(1, 2), among]])

    basis = hats(np.log(data.omega), curves.knots)
    size, knots = len(gradient), len(curves.knots)
    whole = np.zeros((size, knots, size, knots))
    for left in range(knots):
        rows = np.flatnonzero(basis[:, left])
        near = slice(max(left - 1, 0), left + 2)
        weights = (data.count * basis[:, left])[rows, None] * basis[rows, near]
        whole[:, left, :, near] = np.tensordot(information[rows], weights, (0, 0))
    # An entry of the tuning acts like a curve whose knots all move together.
    tuned = np.arange(curves.parts + 1, len(full))
    own = (np.delete(np.arange(size), tuned)[:, None] * knots + np.arange(knots)).ravel()
    by_knot, square = gradient * data.count @ basis, whole.reshape(size * knots, -1)
    across = whole[tuned].sum(axis=1).reshape(len(tuned), size * knots)[:, own]
    corner = whole[tuned][:, :, tuned].sum(axis=(1, 3))
    whole = np.block([[square[np.ix_(own, own)], across.T], [across, corner]])
    return np.append(by_knot.ravel()[own], by_knot[tuned].sum(axis=1)), whole


def fit_curves(
    data: CrossPeriodogram,
    plant: Plant,
    curves: Curves,
    free: Array,
    *,
    freedom: float = 1.0,
    steps: int = 40,
) -> SpectrumFit:
    """Minimise sum count (log det S + trace(S^-1 products)) from `curves` and the plant's tuning.

    The `free` entries of the tuning may move. A `freedom` below 1 holds the load's spectrum smoother.
    """
    roughness, usual = _prior(plant, curves, freedom)
    # The penalty on roughness has no inverse, so it goes with the likelihood.
    prior = Parameters.block("curves", len(usual), 30.0, curves.values.ravel(), stride=2.0).join(
        Parameters.block("tuning", int(free.sum()), TUNING_DEVIATION[free], stride=0.25)
    )
    knots, held = prior.where("curves"), plant.signatures(data.omega)

    def unpacked(values: Array) -> tuple[Plant, Curves]:
        tuning = plant.tuning * ~free + prior.take(values, "tuning") @ np.eye(3)[free]
        moved = replace(curves, values=values[knots].reshape(curves.values.shape))
        return plant.tuned(tuning) if free.any() else plant, moved

    def normal(values: Array) -> NormalEquations:
        trial, moved = unpacked(values)
        signatures = trial.signatures(data.omega) if free.any() else held
        here = moved.covariance(data.omega, signatures)
        inverse, offset = np.linalg.inv(here), values[knots] - usual
        terms = np.linalg.slogdet(here)[1] + np.einsum("lst,lts->l", inverse, data.products).real
        nudged = (trial.tuned(trial.tuning + 1e-5 * row) for row in np.eye(3)[free])
        by_tuning = [
            (moved.covariance(data.omega, one.signatures(data.omega)) - here) / 1e-5 for one in nudged
        ]
        gradient, information = _score(data, moved, signatures, inverse, by_tuning)
        gradient[knots] += roughness @ offset
        information[np.ix_(knots, knots)] += roughness
        cost = float(data.count @ terms + offset @ roughness @ offset / 2)
        return NormalEquations(cost, gradient, information)

    start = np.append(curves.values, plant.tuning[free])
    fitted, deviation = minimise(FunctionLikelihood(normal), prior, start, steps, 0.2), np.zeros(3)
    deviation[free] = np.sqrt(fitted.spread_of(np.eye(len(prior))[prior.where("tuning")]).diagonal())
    return SpectrumFit(*unpacked(fitted.values), fitted.cost, deviation)
