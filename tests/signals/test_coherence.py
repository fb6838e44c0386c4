import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from driftline.signals.coherence import RELATED, relatedness


def bursts(seed):
    time = np.arange(4096) / 400
    samples = np.random.default_rng(seed).standard_normal((4096, 3)) * (time**2 * np.exp(-2 * time))[:, None]
    return np.fft.rfft(samples, axis=0)[:400].T


def test_unrelated_bursts_score_as_a_standard_normal():
    scores = [relatedness(first, second, third[:, None]) for first, second, third in map(bursts, range(200))]
    assert abs(np.mean(scores)) < 0.25 and 0.8 < np.std(scores) < 1.25


@given(st.integers(0, 999), st.floats(1e-6, 1e6))
def test_only_what_the_given_record_lacks_counts_in_any_unit(seed, scale):
    own, shared, third = bursts(seed)
    related = relatedness(own + 2 * shared, scale * shared, third[:, None])
    assert related > RELATED
    assert np.isclose(
        relatedness(own + 2 * shared + 5 * third, shared - third, third[:, None]), related, rtol=0.3
    )
