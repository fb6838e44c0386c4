"""What holds for every published building method."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from driftline.errors import AnalysisError, InputError
from driftline.methods.published import (
    Observations,
    Station,
    identify_by_decoupled_ekf,
    identify_by_ekf,
    identify_by_integral_filters,
)
from tests.methods.papers import examples

MASSES, STIFFNESS = np.array([3e4, 2e4]), np.array([2e7, 1.2e7])
# These dashpots give the two modes, at 17.05 and 37.09 rad/s, the ratios below.
DASHPOTS, RATIOS = 0.002 * STIFFNESS, (0.01705, 0.03709)

pytestmark = pytest.mark.parametrize(
    "identify",
    [identify_by_ekf, identify_by_decoupled_ekf, partial(identify_by_integral_filters, damping=RATIOS)],
    ids=["whole", "decoupled", "integral"],
)


@pytest.fixture(scope="module")
def records():
    acceleration = examples.simulate(MASSES, STIFFNESS, DASHPOTS, examples.shaking(15, 0.02, 0), 0.02)[0]
    return examples.observe(acceleration, 0.02, [1, 2], 0.02)


def with_column(records, column, values):
    changed = records.values.copy()
    changed[:, column] = values
    return replace(records, values=changed)


def test_units_of_amplitude_mass_and_time_change_nothing(identify, records):
    result = identify(records, MASSES, 1e7)
    scaled = identify(replace(records, values=1e-7 * records.values, dt=0.2), 1e-3 * MASSES, 1e2)
    deviations = np.sqrt(result.covariance.diagonal()[:2])
    assert np.all(np.abs(np.log(result.stiffness / STIFFNESS)) < 3 * deviations)
    assert deviations.max() < 0.02
    np.testing.assert_allclose(1e5 * scaled.stiffness, result.stiffness, rtol=1e-5)
    np.testing.assert_allclose(scaled.covariance.diagonal(), result.covariance.diagonal(), rtol=1e-3)
    assert examples.relative_error(1e5 * scaled.displacement, result.displacement) < 1e-4
    with pytest.raises(ValueError, match="read-only"):
        result.stiffness[0] = 0


def test_order_offsets_and_other_sensors_change_nothing(identify, records):
    ground, first, roof = records.values.T
    stations = (
        Station("roof", 2, relative=True),
        Station("spare", 1, role="check"),
        Station("wire", 1, "displacement"),
        Station("ground", 0),
        Station("first", 1),
    )
    mixed = Observations(np.c_[roof - ground, -first, roof, ground + 9.8, first - 1], 0.02, stations)
    result = identify(mixed, MASSES, 1e7)
    np.testing.assert_allclose(result.stiffness, identify(records, MASSES, 1e7).stiffness, rtol=1e-6)
    assert "wire was left out" in result.warnings[0]


def test_a_record_may_start_in_the_shaking(identify, records):
    result = identify(replace(records, values=records.values[130:]), MASSES, 1e7)
    assert examples.percent(result.stiffness, STIFFNESS).max() < 2
    assert result.determined.all()


@pytest.mark.parametrize("fault", ["flipped", "swapped", "unrelated"])
def test_a_faulty_sensor_never_gives_a_confident_answer(identify, records, fault):
    faulty = {
        "flipped": with_column(records, 1, -records.values[:, 1]),
        "swapped": replace(records, values=records.values[:, [0, 2, 1]]),
        "unrelated": with_column(records, 0, examples.shaking(15, 0.02, 1)),
    }[fault]
    try:
        result = identify(faulty, MASSES, 1e7)
    except AnalysisError:
        return
    assert not result.determined.any()
    assert result.warnings


def test_unusable_records_are_refused_with_the_reason(identify, records):
    gapped = np.where(np.arange(750) // 50 == 3, np.nan, records.values[:, 0])
    for faulty, error, message in [
        (with_column(records, 0, gapped), AnalysisError, "gap of 50 samples"),
        (with_column(records, 1, 0.0), AnalysisError, "no motion"),
        (with_column(records, 1, records.values[:, 0]), AnalysisError, "same as the base"),
        (replace(records, values=records.values[:20]), AnalysisError, "20 samples"),
        (Observations(records.values[:, 1:], 0.02, records.stations[1:]), AnalysisError, "at the base"),
        (replace(records, stations=(*records.stations[:2], Station("high", 3))), InputError, "high is at 3"),
        (replace(records, stations=records.stations[:2]), InputError, "each of the 2 stations"),
        (replace(records, values=records.values.T), InputError, "a row for each sample"),
    ]:
        with pytest.raises(error, match=message):
            identify(faulty, MASSES, 1e7)
    with pytest.raises(InputError, match="ratio below 1"):
        identify(records, MASSES, 1e7, damping=5)
