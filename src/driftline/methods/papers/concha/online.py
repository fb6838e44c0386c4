"""Recursive least squares and the observer of Concha and Alvarez-Icaza (2018), on samples as they arrive."""

from dataclasses import replace

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.methods.outcome import Uncertain
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.recursion import Setup
from driftline.methods.papers.common.stream import State
from driftline.methods.papers.concha.integral_filters import rule_window
from driftline.methods.papers.concha.observer import observer_gain
from driftline.methods.papers.concha.regression import (
    integral_filter,
    ratios_of,
    regression_by,
    remembered,
    solved,
)
from driftline.models.damping import rayleigh_coefficients

_LOW_PASS = 9.0  # times the highest frequency, as the paper's 100 Hz is for its frame
_INTERPOLATED = 16  # samples; a sinc of this length passes all below 0.7 of the Nyquist frequency
_LEAST_SHARE = 1e-3  # of its start, for a stiffness that least squares has made zero or negative


class LeastSquaresObserver:
    """Equation 35 gives the stiffnesses, with the job's masses, and equation 42 the motion under them.

    Attributes
    ----------
    motion : ndarray, shape (3, floor)
        Displacement and velocity at the last sample, and the largest drift in the last block. NaN in gaps.
    """

    def __init__(self, setup: Setup) -> None:
        chain, options, self._dt = setup.chain, setup.options, setup.dt
        self._start, self._rayleigh = chain, rayleigh_coefficients(chain.omega, setup.damping, setup.damping)
        memory = setup.memory or thresholds.REMEMBERED_PERIODS * 2 * np.pi / chain.omega[0]
        self._forgetting = options.get("forgetting") or float(np.exp(-setup.dt / memory))
        self._gain = observer_gain(self._chain(chain.stiffness), options.get("observer_gain"))
        self._taps = _taps(options.get("window") or rule_window(chain.omega, setup.sensors), chain, setup.dt)
        self.band, self.reach = (0.0, _LOW_PASS * chain.omega[-1] / (2 * np.pi)), len(self._taps[0]) - 1
        self.state: State = {
            "sums": np.zeros((chain.size, 3, 3)),
            "count": np.zeros(1),
            "motion": np.zeros(2 * chain.size),
        }
        self.motion = np.full((3, chain.size), np.nan)

    def take(self, motion: Array, sound: Array, learn: bool) -> bool:
        """As `Recursion.take`."""
        state, acceleration = self.state, motion[0]
        if learn := learn and bool(sound.all()):
            problem = regression_by(self._filtered, acceleration, self._rayleigh, self.reach)
            state["sums"] = remembered(problem, self._forgetting, state["sums"])[-1]
            weights = self._forgetting ** np.arange(len(problem.target) + 1)
            state["count"] = weights[-1] * state["count"] + weights[:-1].sum()
        chain, latest = self._chain(np.exp(self.stiffness().value)), acceleration[self.reach - 1 :]
        forcing = -latest[:, :1] - self._gain * latest[:, 1:]
        states = chain.states(forcing, self._dt, state["motion"], self._gain)
        drifts = np.diff(states[1:, : chain.size], axis=1, prepend=0.0)
        state["motion"] = states[-1]
        found = np.array([*np.split(states[-1], 2), np.abs(drifts).max(axis=0)])
        self.motion = np.where(sound.all(), found, np.nan)
        return learn

    def stiffness(self) -> Uncertain:
        """As `Recursion.stiffness`.

        With r the sum of squared residuals and J the information, noise scatters a ratio by r / J for each
        independent sample, in variance. If all of it is in the regressors, it biases the ratio by r / J over
        the ratio itself.
        """
        sums, start = self.state["sums"], self._start
        first, power = ratios_of(start.masses, start.stiffness), sums[:, 0, 0] / self.state["count"].clip(1)
        if not power.all():
            return Uncertain(np.log(start.stiffness), np.full(start.size, thresholds.GUESS_DEVIATION))
        ratios = solved(sums, power, first)
        residual = np.column_stack([ratios, -np.ones(start.size)])
        squares = np.einsum("fi,fij,fj->f", residual, sums, residual).clip(0)
        own = ratios[:, 0].clip(_LEAST_SHARE * first[:, 0])
        share = squares * np.linalg.pinv(sums[:, :2, :2], hermitian=True)[:, 0, 0] / own**2
        # Residuals are alike for as long as the autocorrelation of the target's filter lasts.
        alike = np.correlate(self._taps[2], self._taps[2], "full") / (self._taps[2] @ self._taps[2])
        deviation = np.sqrt(share * (alike @ alike) / self.state["count"] + share**2)
        return Uncertain(np.log(own * start.masses), deviation.clip(max=thresholds.LARGEST_TRACKED_DEVIATION))

    def _filtered(self, values: Array, derivative: int) -> Array:
        return (
            np.lib.stride_tricks.sliding_window_view(values, self.reach + 1, axis=0)
            @ self._taps[derivative - 1, ::-1]
        )

    def _chain(self, stiffness: Array) -> Chain:
        by_mass, by_stiffness = self._rayleigh
        return replace(
            self._start, stiffness=stiffness, dashpots=by_stiffness * stiffness, mass_damping=by_mass
        )


def _taps(window: float, chain: Chain, dt: float) -> Array:
    """Return the integral filters of the first three derivatives, shape (3, tap), at the step of the records.

    They are made at a finer step, as for a whole record, and joined to the sinc that would interpolate to it.
    All three get the same delay, which therefore leaves the regression true.
    """
    factor = int(np.ceil(min(chain.omega[-1] * dt, np.pi) / 0.1))
    length = max(round(window * factor / dt), 1)
    sinc = (
        signal.firwin(_INTERPOLATED * factor + 1, 1 / factor, window=("kaiser", 8)) if factor > 1 else [1.0]
    )
    return np.array(
        [np.convolve(integral_filter(one, length, dt / factor), sinc)[::factor] for one in (1, 2, 3)]
    )
