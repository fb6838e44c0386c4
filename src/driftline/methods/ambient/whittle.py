"""Whittle's likelihood of one resonance under a coloured load.

Near a mode, the filtered channels have the spectrum ``load * gain + background``. The gain is that of one
oscillator. The log of the load is a parabola in log frequency, added to that of a known spectrum if there is
one, and the log of the background (noise and other modes) is a straight line.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.models.parameters import Parameters

LEAST_DAMPING, MOST_DAMPING = 3e-4, 0.3


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The mean `power` of groups of `count` lines at `omega` (rad/s), and the known shape of the `load`.

    `freedom` is the prior standard deviation of the load's slope and of its curvature. `noise` is the
    power that the background is expected to have, if it is the sensors' noise alone.
    """

    omega: Array
    power: Array
    count: Array
    load: Array
    freedom: tuple[float, float]
    noise: float | None = None

    @classmethod
    def of(cls, omega: Array, power: Array, load: Array, group: int, freedom: tuple[float, float]) -> Self:
        """Average each `group` of neighbouring lines."""
        starts = np.arange(0, len(omega), group)
        count = np.diff(starts, append=len(omega))
        omega, power, load = (np.add.reduceat(values, starts) / count for values in (omega, power, load))
        return cls(omega, power, count, load, freedom)


@dataclass(frozen=True, eq=False)
class Resonance:
    """A fitted spectrum.

    Attributes
    ----------
    values : ndarray, shape (7,)
        Log frequency over `centre`, log damping ratio, the load's log level, slope and curvature, and the
        background's log level and slope.
    """

    centre: float
    values: Array
    covariance: Array
    cost: float

    @property
    def omega(self) -> float:
        """The natural frequency, rad/s."""
        return self.centre * float(np.exp(self.values[0]))

    @property
    def damping(self) -> float:
        """The damping ratio."""
        return float(np.exp(self.values[1]))

    def parts(self, omega: Array, load: Array) -> tuple[Array, Array]:
        """Return the power of the mode and of the background."""
        return _spectrum(self.values, np.log(omega / self.centre), load, True)[:2]


def fit_resonance(data: Periodogram, centre: float, damping: float, resonant: bool = True) -> Resonance:
    """Minimise sum count (log S + power / S) from a frequency (rad/s) and a ratio; or with no mode in S."""
    position = np.log(data.omega / centre)
    reach = np.ptp(position) / 2
    start = np.array([0, np.log(damping), 0, 0, 0, 0, 0])
    shape = _spectrum(start, position, data.load, resonant)[0]
    weight = data.count * (shape / shape.max() if resonant else 1)
    start[2] = np.log(weight @ data.power / (weight @ shape))
    start[5] = np.log(0.3 * np.quantile(data.power, 0.2) + 1e-12 * data.power.max())
    mean = np.array([0, np.log(0.02), start[2], 0, 0, start[5], 0])
    deviation = np.array([1, 3, 30, *data.freedom, 4, max(3, 1 / reach)])
    if data.noise is not None:
        start[5] = mean[5] = np.log(data.noise + 1e-12 * data.power.max())
        deviation[5] = 1.5
    bounds = np.full((2, 7), [[-np.inf], [np.inf]])
    bounds[:, 0], bounds[:, 1] = position[[0, -1]], np.log([LEAST_DAMPING, MOST_DAMPING])
    stride = [(damping + 0.05 * reach) / 2, 0.35, 1, 1 / reach, 1 / reach**2, 1, 1 / reach]
    prior = Parameters.block("spectrum", 7, deviation, mean, (bounds[0], bounds[1]), stride=stride)

    def normal(values: Array) -> NormalEquations:
        mode, background, jacobian = _spectrum(values, position, data.load, resonant)
        ratio = data.power / (mode + background)
        cost = float(data.count @ (np.log(mode + background) + ratio))
        weighted = jacobian * data.count
        return NormalEquations(cost, weighted @ (1 - ratio), weighted @ jacobian.T)

    fitted = minimise(FunctionLikelihood(normal), prior, start, 40, 1e-3)
    return Resonance(centre, fitted.values, fitted.spread, fitted.cost)


def _spectrum(values: Array, position: Array, load: Array, resonant: bool) -> tuple[Array, Array, Array]:
    """Return the two parts of the spectrum, and the Jacobian of the log of their sum, shape (7, line)."""
    log_frequency, log_damping, level, slope, curvature, floor, tilt = values
    mode = load * np.exp(np.clip(level + slope * position + curvature * position**2, -200, 200))
    background = np.exp(np.clip(floor + tilt * position, -200, 200))
    jacobian = np.zeros((7, len(position)))
    if resonant:
        square = np.exp(2 * (log_frequency - position))
        loss = 4 * np.exp(2 * log_damping) * square
        gain = 1 / ((square - 1) ** 2 + loss)
        mode = mode * gain
        jacobian[0], jacobian[1] = -gain * (4 * square * (square - 1) + 2 * loss), -2 * gain * loss
    jacobian[2], jacobian[3], jacobian[4], jacobian[5], jacobian[6] = 1, position, position**2, 1, position
    share = mode / (mode + background)
    jacobian[:5] *= share
    jacobian[5:] *= 1 - share
    return mode, background, jacobian
