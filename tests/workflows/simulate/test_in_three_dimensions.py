import numpy as np
import pytest
from scipy import linalg

import driftline
from driftline.records.write import write_table
from tests.support import truth

DT, MASS, SIZE, CENTRE, HEIGHT = 0.01, np.array([4e5, 4e5, 3e5]), (36, 22), (3.0, -1.5), 3.5
ALONG_X, ALONG_Y, TWIST = np.array([[5e8, 4e8, 3e8], [7e8, 5e8, 4.5e8], [1.6e11, 1.3e11, 1e11]])
PLANAR = {"storeys": 3, "mass": MASS, "height": HEIGHT, "stiffness": ALONG_X, "damping": 0.03}
BUILDING = PLANAR | {"plan": SIZE, "azimuth": 30}
BUILDING |= {"stiffness_y": ALONG_Y, "torsional_stiffness": TWIST, "eccentricity": CENTRE}
# Level, azimuth, x and y. The x axis is at 30 degrees, and so the y axis at 300.
PLACES = [(0, 75, 0, 0), (0, 345, 0, 0), (1, 300, 18, 0), (1, 210, 0, -11), (2, 75, 9, 4), (2, 165, 9, 4)]
PLACES += [(3, 300, 18, 0), (3, 30, 0, 11), (3, 120, -18, 0)]
SENSORS = [dict(zip(("level", "azimuth", "x", "y"), one, strict=True)) for one in PLACES]
JOB = {"building": BUILDING, "sensor": SENSORS}


def values(estimates):
    return np.array([one.value for one in estimates])


@pytest.fixture(scope="module")
def stepped():
    """The frequencies, and accelerations and displacements of shape (time, level, x or y or angle)."""
    mass, stiffness = truth.eccentric_building(MASS, SIZE, ALONG_X, ALONG_Y, TWIST, CENTRE)
    omega = np.sqrt(linalg.eigh(stiffness, np.diag(mass), eigvals_only=True))
    damping = 0.06 * (omega[0] * omega[3] * np.diag(mass) + stiffness) / (omega[0] + omega[3])
    return omega / (2 * np.pi), *truth.shake_in_plan(
        np.random.default_rng(0), mass, stiffness, damping, 15, DT
    )


def test_the_response_is_that_of_stepping_an_eccentric_building(stepped):
    frequency, acceleration, displacement = stepped
    result = driftline.simulate(JOB, acceleration[:, 0, :2], dt=DT)
    assert values(mode.frequency for mode in result.coupled_modes) == pytest.approx(frequency, rel=1e-5)
    for (level, azimuth, x, y), record in zip(PLACES, result.histories.measured.T, strict=True):
        along_x, along_y, angle = acceleration[:, level].T
        turn = np.radians(30 - azimuth)
        read = (along_x - y * angle) * np.cos(turn) + (along_y + x * angle) * np.sin(turn)
        assert np.std(record - read) < 0.005 * np.std(read)
    assert np.std(result.twist[-1].acceleration - angle) < 0.005 * np.std(angle)
    assert [(one.direction, one.azimuth) for one in result.analyses] == [("x", 30), ("y", 300)]
    drift = np.diff(displacement, axis=1) / HEIGHT
    for axis, (analysis, stiffness) in enumerate(zip(result.analyses, (ALONG_X, ALONG_Y), strict=True)):
        storeys, own = analysis.storeys, displacement[:, :, axis]
        assert np.std(analysis.histories.displacement - own) < 0.005 * np.std(own)
        edge = (np.abs(drift[:, :, axis]) + SIZE[1 - axis] / 2 * np.abs(drift[:, :, 2])).max(axis=0)
        assert values(one.peak_edge_drift_ratio for one in storeys) == pytest.approx(edge, rel=0.005)
        assert values(analysis.values) == pytest.approx(stiffness)
        assert values(one.torsional_stiffness for one in storeys) == pytest.approx(TWIST)
        assert values(one.eccentricity for one in storeys) == pytest.approx(CENTRE[1 - axis])


def test_identify_reads_the_saved_records_back(tmp_path):
    job = JOB | {"simulation": {"duration": 20, "dt": 0.02, "noise": 0.03}}
    simulated = driftline.simulate(job)
    simulated.save(tmp_path)
    assert driftline.load_result(tmp_path).coupled_modes == simulated.coupled_modes
    file = {"file": tmp_path / "sensors_measured.csv"}
    sensors = [
        one | file | {"channel": own.name} for one, own in zip(SENSORS, simulated.sensors, strict=True)
    ]
    found = driftline.identify(job | {"sensor": sensors})
    for analysis, true in zip(found.analyses, simulated.analyses, strict=True):
        for key in ("stiffness", "torsional_stiffness", "peak_edge_drift_ratio"):
            one, other = (values(getattr(storey, key) for storey in own.storeys) for own in (analysis, true))
            assert one == pytest.approx(other, rel=0.05)


@pytest.mark.parametrize(
    "model", [{}, {"model": "frame", "joints": 0.6}, {"model": "flexure-shear", "alpha": 4}]
)
def test_a_symmetric_building_sways_as_the_planar_one(model):
    planar = driftline.simulate({"building": PLANAR | model})
    x, y = driftline.simulate({"building": PLANAR | model | {"plan": SIZE}}).analyses
    assert x.histories.acceleration == pytest.approx(planar.histories.acceleration, abs=1e-6)
    assert abs(np.corrcoef(x.histories.acceleration[:, 0], y.histories.acceleration[:, 0])[0, 1]) < 0.3
    for analysis in (x, y):
        frequencies = values(mode.frequency for mode in analysis.modes)
        assert frequencies == pytest.approx(values(mode.frequency for mode in planar.modes), rel=1e-5)


def test_a_frame_has_the_stated_shear_over_drift_in_its_first_mode():
    frame, chain = (
        driftline.simulate({"building": PLANAR | {"model": key}}).modes for key in ("frame", "shear")
    )
    inertia = (2 * np.pi * frame[0].frequency.value) ** 2 * MASS * frame[0].shape[1:]
    assert np.cumsum(inertia[::-1])[::-1] / np.diff(frame[0].shape) == pytest.approx(ALONG_X)
    assert frame[2].frequency.value > 1.1 * chain[2].frequency.value


def test_the_records_of_base_sensors_give_the_ground(tmp_path):
    drawn = driftline.simulate(JOB | {"simulation": {"duration": 5}}).histories
    write_table(
        tmp_path / "base.csv", ["time", "a (m/s2)", "b (m/s2)"], np.c_[drawn.time, drawn.measured[:, :2]]
    )
    base = [
        one | {"file": tmp_path / "base.csv", "channel": name}
        for one, name in zip(SENSORS, "ab", strict=False)
    ]
    both = driftline.simulate(JOB | {"sensor": base + SENSORS[2:]})
    assert both.histories.measured == pytest.approx(drawn.measured, abs=1e-6)
    assert both.checksums and not both.notices
    one = driftline.simulate(JOB | {"load": {"file": tmp_path / "base.csv", "channel": "a"}})
    assert not one.analyses[1].histories.acceleration[:, 0].any() and "at rest across" in one.warnings[0]


@pytest.mark.parametrize(
    ("tables", "base", "message"),
    [
        ({"load": {"kind": "wind"}}, None, "without twist"),
        ({"site": {"vs": 200, "boundaries": [0, 9]}}, None, r"no \[site\]"),
        ({"building": BUILDING | {"damping_model": "storey"}}, None, "storey dashpots"),
        ({"building": BUILDING | {"damping": [0.1, 0.001]}}, None, "negative"),
        ({"sensor": [*SENSORS, {"level": 1}]}, None, "no 'azimuth'"),
        ({"sensor": [{"level": 0, "file": "a.csv"}] * 2}, None, "Several base sensors"),
        ({}, np.ones(99), r"\(time, 2\)"),
    ],
)
def test_what_cannot_be_simulated_is_explained(tables, base, message):
    with pytest.raises(driftline.InputError, match=message):
        driftline.simulate(JOB | tables, base, dt=DT)
