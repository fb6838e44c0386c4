"""Forward response of a line of levels, and artificial base motions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.line import Line

_LONGEST_TAIL = 2**21
_LINES_AT_ONCE = 2**14


@dataclass(frozen=True, eq=False)
class Response:
    """Motion of every level from the base up, each of shape (time, level).

    Attributes
    ----------
    acceleration : ndarray
        Absolute, m/s2.
    velocity, displacement : ndarray
        Relative to the base, m/s and m.
    """

    acceleration: Array
    velocity: Array
    displacement: Array


def respond(model: Line, base_acceleration: ArrayLike, dt: float) -> Response:
    """Return the response from rest to a motion of the base.

    The samples stand for a band-limited signal, and the response to it is exact: there is no time stepping.

    Parameters
    ----------
    model : Line
        A building, a beam or a soil column.
    base_acceleration : array_like, shape (time,)
        m/s2, with no gaps.
    dt : float
        Step in s.

    Returns
    -------
    Response
        At the levels of `model.positions`.

    Raises
    ------
    InputError
        If the record or the step cannot be used, or the model has almost no damping.
    """
    base = np.asarray(base_acceleration, dtype=float)
    if base.ndim != 1 or len(base) < 2 or not np.all(np.isfinite(base)):
        raise InputError("the base acceleration must be one channel of two or more samples, with no gaps")
    _check_step(dt)
    modes = model.modes()
    tail = 14 / np.min(np.minimum(modes.damping, 0.5 / modes.damping) * 2 * np.pi * modes.frequency) / dt
    if tail > _LONGEST_TAIL:
        raise InputError("the model rings for too long to simulate at this time step: raise its damping")
    size = fft.next_fast_len(len(base) + int(tail), real=True)
    frequency = fft.rfftfreq(size, dt)
    frequency[0] = 1e-4 * modes.frequency[0]  # stands for the static limit
    blocks = np.array_split(frequency, len(frequency) // _LINES_AT_ONCE + 1)
    relative = (np.vstack([model.transfer(block) for block in blocks]) - 1) * fft.rfft(base, size)[:, None]
    rate = 2j * np.pi * frequency[:, None]
    acceleration, velocity, displacement = (
        fft.irfft(relative / rate**integrations, size, axis=0)[: len(base)] for integrations in range(3)
    )
    return Response(acceleration + base[:, None], velocity, displacement)


def ground_motion(duration: float, dt: float, peak: float = 1.0, seed: int = 0) -> Array:
    """Return an artificial earthquake.

    It is noise with a Kanai-Tajimi spectrum (15 rad/s, damping 0.6), cut below 0.1 Hz and near the Nyquist
    frequency, under an envelope that peaks a fifth of the way through the record.

    Parameters
    ----------
    duration, dt : float
        The length of the record and its step, s.
    peak : float
        The largest acceleration, m/s2.
    seed : int
        The same seed gives the same motion.

    Returns
    -------
    ndarray, shape (time,)
        Acceleration, m/s2.
    """
    _check_step(dt)
    if not np.isfinite([duration, peak]).all():
        raise InputError(f"the duration and the peak must be finite, but are {duration} and {peak}")
    count = round(duration / dt)
    if count < 16:
        raise InputError(f"{duration} s at a step of {dt} s is too short for a ground motion")
    frequency = fft.rfftfreq(count, dt)
    ratio = 2j * np.pi * frequency / 15
    shaping = (1 + 1.2 * ratio) / (1 + 1.2 * ratio + ratio**2)
    shaping *= frequency**2 / (frequency**2 + 0.1**2) / (1 + (2.5 * dt * frequency) ** 24)
    noise = fft.irfft(fft.rfft(np.random.default_rng(seed).standard_normal(count)) * shaping, count)
    progress = 6.25 * np.arange(count) / count
    motion = noise * progress**2 * np.exp(-1.6 * progress)
    return motion * peak / np.abs(motion).max()


def _check_step(dt: float) -> None:
    if not 0 < dt < np.inf:
        raise InputError(f"the time step must be above zero, but is {dt}")
