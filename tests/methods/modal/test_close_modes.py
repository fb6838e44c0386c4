import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import driftline
from tests.methods.ambient import simulator
from tests.methods.modal import crowded
from tests.support.scores import codes


def modes(records, dt=crowded.DT, **options):
    return driftline.modes(records, dt=dt, **options)


def frequencies(result):
    return np.array([one.frequency.value for one in result.modes])


def pairs(case, result):
    return crowded.match(case, frequencies(result), np.array([one.shape for one in result.modes]).T)


def test_close_modes_are_found_and_their_intervals_hold():
    held, shapes_held = [], []
    for seed in range(4):
        case = crowded.case(seed, load_peak=False)
        result = modes(case.records)
        matched = pairs(case, result)
        assert len(matched) == len(result.modes) == 9
        for true, found in matched:
            mode, shape = result.modes[found], case.shapes[:, true]
            assert mode.frequency.value == pytest.approx(case.frequency[true], rel=0.012)
            assert mode.period.low == pytest.approx(1 / mode.frequency.high)
            held += [mode.frequency.low < case.frequency[true] < mode.frequency.high]
            held += [mode.damping.low < case.damping[true] < mode.damping.high]
            shape = shape / shape[mode.shape.index(1.0)]
            shapes_held += list((mode.shape_low <= shape) & (shape <= mode.shape_high))
    assert np.mean(held) > 0.88
    assert np.mean(shapes_held) > 0.88


def tall(*load_peaks, tone=None):
    """Eight instrumented storeys, in wind with peaks and a tone at multiples of the first frequency."""
    random = np.random.default_rng(0)
    model = simulator.building(random, 8, ratio=0.015)
    load, step = simulator.forces(random, 8, "wind"), 0.02 / simulator.OVERSAMPLING
    first = 2 * np.pi * model.frequency[0]
    for ratio in load_peaks:
        shaping = signal.bilinear([1, 0], [1, 0.06 * ratio * first, (ratio * first) ** 2], 1 / step)
        force = signal.lfilter(*shaping, random.normal(size=len(load)))
        load += 600 * force[:, None] / force.std()
    if tone:
        load[:, 2] += 500 * np.sin(tone * first * step * np.arange(len(load)))
    return model, simulator.measure(random, model, simulator.respond(model, load), range(1, 9))[1]


def test_a_tone_and_a_peak_of_the_load_are_rejected_with_their_reasons():
    model, records = tall(1.9, tone=3.7)
    result = modes(records, 0.02)
    assert frequencies(result)[:3] == pytest.approx(model.frequency[:3], rel=0.01)
    assert [one.kind for one in result.rejected] == ["load", "tone"]
    assert [one.frequency / model.frequency[0] for one in result.rejected] == pytest.approx(
        [1.9, 3.7], rel=0.02
    )
    assert "blend of the modes" in result.rejected[0].reason


def test_a_peak_with_the_first_modes_shape_is_doubted_until_a_hint_settles_it():
    model, records = tall(0.5)
    result = modes(records, 0.02)
    assert np.abs(frequencies(result) / model.frequency[0] - 1).min() < 0.01
    assert "not-unique" in codes(result) or result.rejected[0].frequency < model.frequency[0]
    hinted = modes(records, 0.02, first_frequency=1.1 * model.frequency[0])
    assert hinted.modes[0].frequency.value == pytest.approx(model.frequency[0], rel=0.01)
    assert hinted.modes[0].probability > 0.9


@settings(max_examples=3)
@given(st.integers(-9, 9), st.floats(0.1, 10), st.permutations(range(6)))
def test_modes_do_not_depend_on_units_or_the_order_of_channels(power, stretch, order):
    records = crowded.case(2, duration=200).records
    plain, changed = modes(records), modes(10.0**power * records[:, order], stretch * crowded.DT)
    assert stretch * frequencies(changed) == pytest.approx(frequencies(plain), rel=1e-3)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 5), st.floats(0, 0.99))
def test_coloured_noise_has_no_modes(seed, channels, memory):
    random = np.random.default_rng(seed)
    noise = signal.lfilter([1], [1, -memory], random.normal(size=(6000, channels)), axis=0)
    with pytest.raises(driftline.AnalysisError, match="no resonance"):
        modes(noise @ random.normal(size=(channels, channels)))


@pytest.mark.parametrize("half", [0, 1])
def test_each_half_of_a_real_steel_frames_record_has_its_five_modes(measured, half):
    found = frequencies(modes(np.split(simulator.unison(measured)[1], 2)[half], 0.01))
    for published in (0.52, 1.73, 2.94, 3.67, 5.36):
        assert np.abs(found / published - 1).min() < 0.03
