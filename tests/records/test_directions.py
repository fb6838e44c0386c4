import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftline.errors import InputError
from driftline.records.directions import combine, orient
from driftline.records.observations import Station
from driftline.records.trace import Trace
from driftline.workflows.inputs.prepare import prepare
from tests.records.checks.simulator import ground_motion, shake_building
from tests.support.scores import codes

EAST, NORTH, TWIST = np.random.default_rng(0).standard_normal((3, 50))


def reading(azimuth, east=EAST, north=NORTH):
    return east * np.sin(np.radians(azimuth)) + north * np.cos(np.radians(azimuth))


def floor(*sensors, twist=0.0):
    """Return a trace for each (azimuth, plan position), with x to the east and y to the north."""
    traces = []
    for order, (azimuth, plan) in enumerate(sensors):
        x, y = plan or (0, 0)
        values = reading(azimuth, EAST - y * twist, NORTH + x * twist)
        traces.append(Trace(Station(f"s{order}", 2), values, order, azimuth, plan))
    return traces


def resolve(traces, axis=90):
    turned, _, notes = orient(traces, axis)
    merged, twists, more = combine(turned)
    return merged, twists, " ".join(notes + more)


@given(st.integers(-360, 360), st.integers(40, 140), st.integers(0, 359))
def test_any_two_sensors_give_the_motion_along_the_axes(azimuth, between, axis):
    merged, _, _ = resolve(floor((azimuth, None), (azimuth + between, None)), axis)
    assert sorted(trace.axis for trace in merged) == [0, 1]
    for trace in merged:
        np.testing.assert_allclose(trace.values, reading(axis - 90 * trace.axis), atol=1e-12)


@pytest.mark.parametrize(
    "sensors",
    [
        [(90, (3, 8)), (270, (-2, -5)), (0, (12, 1))],
        [(30, (10, 4)), (120, (10, 4)), (200, (-7, 2)), (290, (-7, 2))],
        [(30, (10, 4)), (120, (-3, 9)), (75, (-7, -6))],
    ],
)
def test_three_sensors_give_translation_and_twist(sensors):
    merged, twists, notes = resolve(floor(*sensors, twist=TWIST))
    found = [trace.values for trace in sorted(merged, key=lambda trace: trace.axis)]
    np.testing.assert_allclose([*found, twists[2]], [EAST, NORTH, TWIST], atol=1e-12)
    assert not notes


def test_parallel_sensors_without_positions_are_averaged():
    (merged,), twists, notes = resolve(floor((90, None), (270, None)))
    np.testing.assert_allclose(merged.values, EAST)
    assert merged.station.name == "s0 + s1" and not twists and "averaged" in notes


def test_what_cannot_be_corrected_is_said():
    assert "6 m off the centre of mass" in resolve(floor((90, (0, 6))))[2]
    assert "oblique to the axis" in resolve(floor((45, None)))[2]
    base = Trace(Station("base", 0), EAST, 9, 90.0)
    merged, _, notes = resolve([base, *floor((50, None))])
    assert [trace.station.used for trace in merged] == [False, True] and "40 degrees off" in notes


def test_two_directions_need_every_azimuth():
    with pytest.raises(InputError, match="no azimuth is known for 'roof'"):
        orient([*floor((0, None), (90, None)), Trace(Station("roof", 5), EAST, 2)], None)


def test_a_job_in_two_directions():
    rng = np.random.default_rng(1)
    east, north = (
        shake_building(ground_motion(rng, 2000, 0.01, 2, 0.6, 0.2), 0.01, np.full(3, k), np.ones(3))
        for k in (900.0, 600.0)
    )
    places = [(3, 200), (3, 110), (0, 90), (0, 180), (2, 270)]
    data = np.column_stack([reading(azimuth, east[:, level], north[:, level]) for level, azimuth in places])
    job = {"building": {"storeys": 3}, "sensor": [{"level": level, "azimuth": a} for level, a in places]}
    found = prepare(job, data, dt=0.01, unit="m/s2")
    x, y = found.building
    assert (x.azimuth, y.azimuth, found.notices) == (90, 0, ())
    np.testing.assert_allclose(x.observations.values, east[:, [3, 0, 2]], atol=1e-12)
    np.testing.assert_allclose(y.observations.values, north[:, [3, 0]], atol=1e-12)

    found = prepare({**job, "sensor": job["sensor"][2:]}, data[:, 2:], dt=0.01, unit="m/s2")
    (x,) = found.building
    assert [station.used for station in x.observations.stations] == [True, False, True]
    assert codes(found)[0] == "direction-left-out" and "y direction" in found.notices[0].text
