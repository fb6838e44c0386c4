"""The misfit of a yielding frame to the motion across each span, in the time domain.

Dashpots between the instrumented levels draw the model towards the records, as in an observer. They do
nothing to a right model. A wrong one they keep in step, so that its error stays small and its cost smooth.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.spans import Spans
from driftline.models.hinged import HingedResponse, Observer
from driftline.models.structure import Structure
from driftline.models.yielding import YieldingFrame
from driftline.signals.filtering import band_passed
from driftline.signals.fourier import hats, taper

_NUDGE, _SWEEPS = 2e-3, 4
_FALLEN = 1e6  # a nudge that multiplies the cost by this has toppled the frame, and gives no slope
_QUIET = 5e-4  # share of the energy at each end of a record that is not fitted


@dataclass(frozen=True, eq=False)
class Shaking:
    """What drives the model: the base's acceleration, shape (time, 1), and the observer."""

    base: Array
    observer: Observer
    dt: float

    def response(self, model: YieldingFrame, values: Array) -> HingedResponse:
        """Return the motion of the model with these unknowns."""
        return model.hinged(values).respond(self.base, self.dt, self.observer, _SWEEPS)


@dataclass(frozen=True, eq=False)
class SpanMisfit(Likelihood):
    """Half the sum of squares of the lines of each span's error in acceleration, times `weight`."""

    model: YieldingFrame
    shaking: Shaking
    measured: Array
    weight: Array

    def lines(self, modelled: Array) -> Array:
        """Return the lines of what the displacements `modelled` leave of the records."""
        error = np.diff(self.measured - modelled @ self.shaking.observer.rows.T, 2, axis=0)
        error = (error - error.mean(axis=0)) * taper(len(error), 0.04)
        return np.asarray(fft.rfft(error, axis=0)[1 : len(self.weight) + 1])

    def error(self, values: Array) -> Array:
        """Return `lines` for these unknowns."""
        with np.errstate(all="ignore"):
            return self.lines(self.shaking.response(self.model, values).displacement)

    def cost(self, values: Array) -> float:
        return self._sum(self.error(values))

    def normal(self, values: Array) -> NormalEquations:
        with np.errstate(all="ignore"):
            response = self.shaking.response(self.model, values)
            error = self.lines(response.displacement)
        jacobian, cost = np.zeros((len(values), 2 * error.size)), self._sum(error)
        if not cost < _FALLEN**2:
            return NormalEquations(np.inf, 0 * values, jacobian @ jacobian.T)
        for index in self.model.acting(response):
            step = _NUDGE * (-1 if values[index] + _NUDGE > self.model.parameters.upper[index] else 1)
            moved = self.error(values + step * (np.arange(len(values)) == index))
            if self._sum(moved) < _FALLEN * (1 + cost):
                jacobian[index] = ((moved - error) * self.weight / step).ravel().view(float)
        whitened = (error * self.weight).ravel().view(float)
        return NormalEquations(cost, jacobian @ whitened, jacobian @ jacobian.T)

    def _sum(self, error: Array) -> float:
        with np.errstate(all="ignore"):
            return float(
                np.nan_to_num(0.5 * np.sum(np.abs(error * self.weight) ** 2), nan=np.inf, posinf=np.inf)
            )

    def power(self, error: Array) -> Array:
        """Return the smoothed power of lines, which is linear in its log between bands."""
        count = len(error)
        edges = np.unique(np.append(0, np.geomspace(4, count, max(int(2.5 * np.log(count / 4)), 2)).round()))
        power = np.add.reduceat(np.abs(error) ** 2, edges[:-1].astype(int)) / np.diff(edges)[:, None]
        middles = np.log((edges[1:] + edges[:-1] + 1) / 2)
        return np.exp(hats(np.log(np.arange(1, count + 1)), middles) @ np.log(power + 1e-300))

    def weighed_by(self, error: Array) -> Self:
        """Return this misfit with noise like `error`, and with as much information as its lines are worth."""
        least = limit.LEAST_MISFIT**2 * self.power(self.lines(0 * self.measured @ self.shaking.observer.rows))
        worth = min(limit.INDEPENDENT_ERRORS / len(error), 2)
        return replace(self, weight=np.sqrt(worth / (self.power(error) + least)))

    def unexplained(self, values: Array) -> float:
        """Return the RMS of the error in velocity over that of the records, above the slowest lines."""
        omega = np.arange(1, len(self.weight) + 1)[:, None]
        slowest = len(omega) / limit.HIGHEST / 4
        shape = omega / (omega**2 + slowest**2)
        whole, error = self.lines(0 * self.measured @ self.shaking.observer.rows), self.error(values)
        # Most of the white noise is taken off. The rest keeps the ratio of two such figures steady.
        squares = np.abs(error) ** 2 - 0.8 * self.power(error).min(axis=0)
        return float(np.sqrt(max(np.sum(shape**2 * squares), 0)) / np.linalg.norm(shape * whole)) + 1e-3


def starting_stiffness(spans: Spans, structure: Structure) -> Array:
    """Return each storey's stiffness, by regression of its span's velocity on the rate of inertial shear.

    Weak cycles count as much as strong ones, so that those which yield do not decide. Only the first mode
    counts: the floors' inertia is interpolated between the sensors, which fails for higher ones.
    """
    mass, elevation = structure.mass, structure.elevation
    floors = spans.acceleration @ hats(elevation[1:], elevation[spans.levels]).T
    design = np.cumsum((mass * elevation[1:])[::-1])[::-1] ** 0.7
    shape = design if structure.guess is None else structure.guess
    drifts = -np.cumsum((floors * mass)[:, ::-1], axis=1)[:, ::-1] / shape
    band = 0.5 * spans.frequency, 2 * spans.frequency
    expected, found = (
        band_passed(np.gradient(one, axis=0), band, spans.dt, causal=False)
        for one in (drifts @ spans.members(len(mass)).T, spans.relative)
    )
    power = ndimage.uniform_filter1d(found**2, max(round(2 / spans.frequency / spans.dt), 1), axis=0)
    weight = 1 / (power + 0.02 * power.max(axis=0))
    factor = np.sqrt((weight * expected**2).sum(axis=0) / (weight * found**2).sum(axis=0))
    span = np.searchsorted(spans.levels, np.arange(len(mass)), "right").clip(max=len(factor)) - 1
    return np.asarray(shape * factor[span])


def shaking_of(spans: Spans, moved: Array, model: YieldingFrame, values: Array) -> Shaking:
    """Return the whole record, with an observer that follows the spans' displacements `moved`."""
    count = len(model.isolated)
    members, springs = spans.members(count), model.cells(values)[1]
    rows = members @ (np.eye(count) - np.eye(count, k=-1))
    dashpots = 2 * limit.OBSERVER_DAMPING / model.system(values).omega[0] / (members @ (1 / springs))
    return Shaking(spans.acceleration[:, :1], Observer(rows, dashpots, moved - moved[0]), spans.dt)


def misfit_of(spans: Spans, moved: Array, model: YieldingFrame) -> SpanMisfit:
    """Return the misfit over the strong shaking, at a coarser step and with loose weights."""
    start = model.parameters.mean
    whole, first = shaking_of(spans, moved, model, start), model.modes(start).frequency[0]
    energy = np.cumsum((np.gradient(moved, axis=0) ** 2).sum(axis=1))
    begin, end = np.searchsorted(energy, energy[-1] * np.array([_QUIET, 1 - 20 * _QUIET]))
    cycle = round(1 / (first * spans.dt))
    stride = max(int(cycle / (4 * limit.HIGHEST)), 1)
    kept = slice(max(begin - 2 * cycle, 0), end + 2 * cycle, stride)

    def coarse(values: Array) -> Array:
        sections = scipy.signal.butter(8, 0.8 / stride, output="sos")
        return np.asarray(
            (scipy.signal.sosfiltfilt(sections, values, axis=0) if stride > 1 else values)[kept]
        )

    followed, measured, dt = coarse(moved), coarse(spans.relative), stride * spans.dt
    shaking = Shaking(coarse(whole.base), replace(whole.observer, measured=followed - followed[0]), dt)
    frequency = fft.rfftfreq(len(measured) - 2, dt)[1:]
    frequency = frequency[frequency < min(limit.HIGHEST * first, 0.3 / dt), None]
    misfit = SpanMisfit(model, shaking, measured, 1 / np.hypot(frequency, first))
    size = np.linalg.norm(misfit.weight * misfit.lines(0 * measured @ whole.observer.rows), axis=0)
    return replace(misfit, weight=misfit.weight * np.sqrt(limit.INDEPENDENT_ERRORS) / (0.2 * size))
