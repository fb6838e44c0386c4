"""The ends and gaps, against dense Gaussian conditioning."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from driftline.signals.transients import FreeVibration, complete, from_all_lines


@given(st.integers(0, 1000), st.integers(40, 61), st.floats(0, 0.4))
def test_gaps_and_free_vibration_are_their_conditional_mean(seed, count, share):
    random = np.random.default_rng(seed)
    rate, shape = np.array([-0.1 + 2j, -0.7]), random.normal(size=(2, 2, 2)) @ [1, 1j]
    mixing = random.normal(size=(2, 2))
    lag = np.exp(-2j * np.pi * np.fft.rfftfreq(count))[:, None, None]
    root = mixing + lag * random.normal(size=(2, 2))
    spectrum = root @ root.conj().swapaxes(1, 2) + 0.1 * np.eye(2)
    samples, missing = random.normal(size=(count, 2)), random.random((count, 2)) < share
    vibration = FreeVibration(rate, shape, np.zeros((1, 2)), count, 0.5)
    found = complete(samples, missing, np.linalg.inv(spectrum), vibration, shape, 0)

    index = np.arange(count)
    periodic = (
        np.fft.irfft(spectrum, count, axis=0)[index[:, None] - index].swapaxes(1, 2).reshape(2 * count, -1)
    )
    decays = shape * np.exp(0.5 * rate * index[:, None, None]) / (1 - np.exp(0.5 * rate * count))
    free = np.dstack([decays.real, -decays.imag]).reshape(2 * count, -1)
    seen = ~missing.ravel()
    weights = linalg.solve((periodic + free @ free.T)[np.ix_(seen, seen)], samples.ravel()[seen])
    assert np.allclose(found.amplitudes[:, 0], free[seen].T @ weights, atol=0.02)
    assert np.allclose(from_all_lines(found.lines, count).ravel(), periodic[:, seen] @ weights, atol=0.05)
