"""A simulated monitored building: 31 storeys, every level recorded at 200 Hz, for as long as is asked.

The ground never rests, and its strength varies tenfold within the hour, so every window holds usable motion
and has to be fitted. Nothing repeats. No code of driftline is used.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from tests.support.truth import springs

STOREYS, RATE, MASS = 31, 200, 4e5
STIFFNESS = 1e9 * np.linspace(1, 0.6, STOREYS)
_SQUARES, _SHAPES = linalg.eigh(springs(STIFFNESS), MASS * np.eye(STOREYS))
FREQUENCIES = np.sqrt(_SQUARES) / (2 * np.pi)
_DAMPING = np.linspace(0.02, 0.05, STOREYS)
_FINE = 2  # steps of the simulation in one sample
_NOISE = 0.02  # of the ground's RMS at its middle strength, on every channel
_COUNTS = 2000  # for that RMS, which is 2 mm/s2
_BLOCK = 60 * RATE


def minutes(count: int) -> Iterator[NDArray[np.int32]]:
    """Yield each minute's accelerations in µm/s2, shape (time, level), the ground first."""
    random, step = np.random.default_rng(0), 1 / (RATE * _FINE)
    soil = signal.tf2sos(*signal.bilinear([18, 225], [1, 18, 225], 1 / step))
    band = np.vstack([soil, signal.butter(4, [0.08, 40], "band", fs=1 / step, output="sos")])
    size = np.linalg.norm(signal.sosfilt(band, signal.unit_impulse(_BLOCK)))
    modes = [
        signal.cont2discrete(([2 * ratio * omega, omega**2], [1, 2 * ratio * omega, omega**2]), step, "foh")
        for ratio, omega in zip(_DAMPING, np.sqrt(_SQUARES), strict=True)
    ]
    mixing = _SHAPES * (MASS * _SHAPES.sum(axis=0))
    band_state, states = np.zeros((len(band), 2)), np.zeros((STOREYS, 2))
    motion, modal = np.empty((_BLOCK, STOREYS + 1)), np.empty((STOREYS, _BLOCK))
    for minute in range(count):
        time = 60 * minute + step * np.arange(_BLOCK * _FINE)
        ground, band_state = signal.sosfilt(band, random.normal(size=len(time)), zi=band_state)
        ground *= 10 ** (0.5 * np.sin(time / 500)) / size
        for mode, (top, bottom, _) in enumerate(modes):
            response, states[mode] = signal.lfilter(top[0], bottom, ground, zi=states[mode])
            modal[mode] = response[::_FINE]
        motion[:, 0], motion[:, 1:] = ground[::_FINE], modal.T @ mixing.T
        motion += _NOISE * random.standard_normal(motion.shape, np.float32)
        yield np.rint(_COUNTS * motion).astype(np.int32)
