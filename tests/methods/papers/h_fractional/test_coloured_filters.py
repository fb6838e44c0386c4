import sys

import numpy as np
import pytest
from scipy import linalg

import driftline
from driftline import InputError
from driftline.methods import coloured
from driftline.models.spectra import exponential
from driftline.reproduction.h_fractional.oscillator import SENSORS
from driftline.reproduction.h_fractional.published import DASHPOT, DT, MASS, NOISE, STIFFNESS
from tests.methods.ambient import simulator
from tests.methods.papers.h_fractional import oscillator
from tests.support.scores import codes
from tests.support.truth import springs

SPECTRUM = exponential(0.5, 3)


def dense_filter(records, mass, links, load, noise, covariance):
    """A textbook EKF of two storeys loaded at the top: acceleration and velocity of 2, displacement of 1."""
    transition, fresh, weights = load.state_space()

    def system(state):
        rates = np.zeros((5, 5), state.dtype)
        rates[:2, 2:4], rates[3, 4] = np.eye(2), 1 / mass[1]
        rates[2:4, :4] = -np.hstack([springs(state[4:6]), springs(state[6:8])]) / mass[:, None]
        return rates, np.append(state[:4], weights @ state[8:])

    def observe(state):
        rates, motion = system(state)
        return np.array([rates[3] @ motion, motion[3], motion[0]])

    def step(state):
        rates, motion = system(state)
        return np.concatenate([(linalg.expm(rates * DT) @ motion)[:4], state[4:8], transition @ state[8:]])

    def jacobian(function, state):
        return np.array([function(state + 1e-30j * unit).imag for unit in np.eye(len(state))]).T * 1e30

    state = np.concatenate([np.zeros(4), links, 0 * weights[0]])
    covariance, states = linalg.block_diag(covariance, linalg.toeplitz(load.memory)), []
    for sample in records:
        seen = np.isfinite(sample)
        rows = jacobian(observe, state)[seen]
        gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + noise**2 * np.eye(seen.sum()))
        state = state + gain @ (sample - observe(state))[seen]
        covariance = covariance - gain @ rows @ covariance
        states.append(np.append(state[:8], weights @ state[8:]))
        slopes = jacobian(step, state)
        state, covariance = step(state), slopes @ covariance @ slopes.T
        covariance[8:, 8:] += fresh
    return np.array(states)


@pytest.mark.parametrize("kind", ["moving average", "feedback", "white"])
def test_the_fast_filter_equals_a_dense_one(kind):
    load = {
        "moving average": lambda: coloured.FractionalLoad(SPECTRUM, terms=30).moving_average(DT, 4),
        "feedback": lambda: coloured.shaping_filter(SPECTRUM, DT, 3),
        "white": lambda: coloured.white_load(3, DT),
    }[kind]()
    records = 0.1 * np.random.default_rng(0).normal(size=(40, 3))
    records[5, 1] = records[9] = np.nan
    mass, links = np.array([2.0, 1.0]), np.array([900.0, 500, 2, 1])
    sensors = [(2, "acceleration"), (2, "velocity"), (1, "displacement")]
    result = coloured.extended_kalman_filter(
        records, sensors, mass, links[:2], links[2:], load, 0.1, levels=[2], doubt=0.02
    )
    first = np.sqrt(linalg.eigh(springs(links[:2]), np.diag(mass))[0][0])
    reach = 3 * np.sqrt(np.nanmean(records[:, 2] ** 2))
    motion = np.kron(np.diag([reach, reach * first]) ** 2, [[0.5, 0.5], [0.5, 1]])
    expected = dense_filter(
        records, mass, links, load, 0.1, linalg.block_diag(motion, np.diag(0.02 * links) ** 2)
    )
    parts = (result.displacement, result.velocity, result.stiffness, result.dashpot, result.load)
    assert np.column_stack([part.value for part in parts]) == pytest.approx(expected, rel=1e-7, abs=1e-9)


def test_the_kalman_filter_of_a_right_model_has_unit_innovations():
    records, load = oscillator.record("exponential", 0), coloured.exponential_load(0.5, 3, DT)
    result = coloured.kalman_filter(records, SENSORS, MASS, STIFFNESS, DASHPOT, load, NOISE)
    assert np.all(result.stiffness.value == STIFFNESS)
    assert result.innovations.var(axis=0) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("method", ["h-fractional-ekf", "shaping-filter-ekf", "white-noise-ekf"])
def test_a_job_can_name_each_filter_and_is_told_when_it_fails(method, monkeypatch):
    monkeypatch.setitem(sys.modules, "driftline.methods.ambient.estimator", None)  # it cannot be imported
    job = oscillator.job("exponential", method=method)
    result = driftline.identify(job, oscillator.record("exponential", 1), dt=DT)
    stiffness = result.analyses[0].storeys[0].stiffness
    fails = method == "white-noise-ekf"
    assert stiffness.low < STIFFNESS < stiffness.high
    assert result.analyses[0].band[0] > 0  # the report draws it on a logarithmic axis
    assert (abs(stiffness.value / STIFFNESS - 1) > 0.05) == fails
    assert ("method-bias" in codes(result)) == fails


def test_a_filter_needs_only_a_start_where_the_spectrum_has_no_sharp_peak():
    """An oscillator at 60 % of critical damping, under its exponential load."""
    random, omega = np.random.default_rng(0), 2 * np.pi * np.fft.rfftfreq(4000, DT)
    load = np.fft.rfft(random.normal(size=4000)) * np.sqrt(
        2 * np.pi / DT * oscillator.density("exponential", omega)
    )
    motion = load / (STIFFNESS - MASS * omega**2 + 12j * DASHPOT * omega)
    records = np.fft.irfft([motion, 1j * omega * motion]).T + NOISE * random.normal(size=(4000, 2))
    job = oscillator.job("exponential", method="shaping-filter-ekf")
    job["building"] |= {"stiffness": 5.0, "damping": 0.3}
    result = driftline.identify(job, records, dt=DT)
    assert oscillator.constants(result) == pytest.approx((STIFFNESS, 12 * DASHPOT), rel=0.25)
    with pytest.raises(driftline.AnalysisError, match="no clear peak"):
        driftline.identify(oscillator.job("exponential", method="h-fractional-ekf"), records[:100], dt=DT)


def test_several_storeys_are_found_with_no_start():
    random = np.random.default_rng(0)
    building = simulator.building(random, 3)
    load = simulator.forces(random, 1, "wind", 100) * [0, 0, 1]
    job, records = simulator.measure(random, building, simulator.respond(building, load), [1, 2, 3])
    job["load"] = {
        "kind": "force",
        "level": 3,
        "spectrum": "exponential",
        "parameters": {"rate": 1, "deviation": 1},
    }
    job["analysis"] = {"method": "shaping-filter-ekf", "options": {"fit_level": True}}
    storeys = driftline.identify(job, records, dt=0.02).analyses[0].storeys
    assert [one.stiffness.value for one in storeys] == pytest.approx(building.stiffness, rel=0.03)


def test_the_size_of_the_load_can_come_from_the_records():
    job = oscillator.job("exponential", method="shaping-filter-ekf", options={"fit_level": True})
    job["load"]["parameters"] = {"rate": 0.5, "deviation": 1e3}
    result = driftline.identify(job, oscillator.record("exponential", 1), dt=DT)
    assert oscillator.constants(result) == (
        pytest.approx(STIFFNESS, rel=0.05),
        pytest.approx(DASHPOT, rel=0.45),
    )


def test_the_noise_can_be_listed_for_every_sensor_though_one_is_only_checked():
    records = oscillator.record("exponential", 1, 300)[:, [1, 0, 1]]
    records[:, 0] += 0.05 * np.random.default_rng(0).normal(size=len(records))

    def found(noise):
        job = oscillator.job("exponential", method="shaping-filter-ekf", options={"noise": noise})
        job["sensor"].insert(0, {"level": 1, "unit": "m/s", "role": "check"})
        return oscillator.constants(driftline.identify(job, records, dt=DT))

    assert found([5.0, 0.01, 0.02]) == found([0.01, 0.02])
    with pytest.raises(InputError, match="each of the 3 sensors"):
        found([0.01] * 4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (None, {}, "needs the load's spectrum"),
        ("exponential", {"p": 3}, "not an option"),
        ("exponential", {"terms": 0}, "'terms'"),
    ],
)
def test_bad_settings_are_explained(name, options, message):
    job = oscillator.job(name, method="h-fractional-ekf", options=options)
    with pytest.raises(InputError, match=message):
        driftline.identify(job, oscillator.record("exponential", 0, 100), dt=DT)
