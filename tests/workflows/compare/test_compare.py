import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import driftline
from driftline import InputError
from driftline.methods.damage.location import locate
from tests.support.pairs import MASS, event, loss_in
from tests.support.scores import codes


@pytest.fixture(scope="module")
def baseline():
    return event(0)


@pytest.fixture(scope="module")
def damaged():
    return event(1, loss_in(4, 0.05))


def test_a_small_loss_is_found_and_placed(baseline, damaged):
    comparison = driftline.compare(baseline, damaged)
    assert comparison.alarm
    assert comparison.storeys[3].loss.value == pytest.approx(0.05, abs=0.01)
    assert [storey.damage_probability > 0.5 for storey in comparison.storeys] == list(np.arange(8) == 3)
    assert comparison.assessments[0].findings[0].startswith("Storey 4 has lost 5 %")
    assert "few-baselines" in codes(comparison)


def test_a_sound_or_a_stiffened_building_raises_no_alarm(baseline, damaged):
    comparison = driftline.compare(baseline, event(2, strength=5))
    assert not comparison.alarm
    assert "unlike-baselines" in codes(comparison)
    assert not driftline.compare(damaged, baseline).alarm


def test_wrong_masses_cancel():
    true_mass = MASS * (1 + 0.05 * np.random.default_rng(0).normal(size=8))
    before, after = event(3, true_mass=true_mass), event(4, loss_in(1, 0.05), true_mass=true_mass)
    stiffness = before.storeys[0].stiffness
    assert stiffness.high / stiffness.low > 1.1
    comparison = driftline.compare(before, after)
    assert comparison.alarm
    assert 0.02 < comparison.storeys[0].loss.low < 0.05 < comparison.storeys[0].loss.high < 0.08


def test_a_loss_that_cannot_be_placed_names_its_group():
    sparse = {"levels": [0, 4, 8], "analysis": {"band": [0.2, 2.5]}}
    comparison = driftline.compare(event(5, **sparse), event(6, loss_in(2, 0.25), **sparse))
    assert comparison.alarm
    assert [group.damage_probability > 0.9 for group in comparison.groups] == [True, False]
    assert comparison.groups[0].loss.low > 0


def test_the_effect_of_temperature_is_learned_from_several_baselines():
    temperatures = [0, 8, 14, 22, 30]
    events = [event(10 + n, 1 - 0.003 * value) for n, value in enumerate(temperatures)]
    assert driftline.compare(events[0], events[-1]).alarm
    covariates = {"temperature": temperatures}
    comparison = driftline.compare(events[:-1], events[-1], covariates=covariates)
    assert not comparison.alarm
    assert max(abs(storey.loss.value) for storey in comparison.storeys) < 0.03
    weakened = event(15, 0.91 * loss_in(1, 0.06))
    assert (
        driftline.compare(events[:-1], weakened, covariates=covariates).storeys[0].damage_probability > 0.95
    )


def test_the_command_writes_the_assessment(baseline, damaged, tmp_path):
    baseline.save(tmp_path / "before")
    damaged.save(tmp_path / "after")
    peak = damaged.storeys[0].peak_drift_ratio.value
    limits = ["--drift-limit", f"{100 * peak}%", "--drift-limit", f"{3 * peak}"]
    command = [
        sys.executable,
        "-m",
        "driftline",
        "compare",
        "before",
        "--current",
        "after",
        "-o",
        "out",
        *limits,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Alarm" in done.stdout, done.stderr
    content = json.loads((tmp_path / "out" / "result.json").read_text())
    assert content["alarm"] is True
    assert content["storeys"][0]["exceedance"] == pytest.approx([0.5, 0], abs=1e-3)
    assert {"stiffness", "determined", "loss", "damage_probability"} <= content["storeys"][0].keys()
    assert "does not replace one" in (tmp_path / "out" / "report.html").read_text("utf-8")
    with pytest.raises(InputError, match="an input of this job"):
        driftline.compare(tmp_path / "before", tmp_path / "after").save(tmp_path / "after")
    with pytest.raises(InputError, match="written by 'compare'"):
        driftline.compare(tmp_path / "out", tmp_path / "after")


def test_wrong_comparisons_are_refused(baseline, damaged):
    with pytest.raises(InputError, match=r"different structures.*storey heights"):
        driftline.compare(baseline, event(1, height=4.0))
    with pytest.raises(InputError, match="needs 2 numbers"):
        driftline.compare(baseline, damaged, covariates={"temperature": [3]})
    with pytest.raises(InputError, match="ratio between"):
        driftline.compare(baseline, damaged, drift_limits=[1.5])
    with pytest.raises(InputError, match="as a list of ratios"):
        driftline.compare(baseline, damaged, drift_limits=0.005)
    with pytest.raises(InputError, match="needs 2 numbers"):
        driftline.compare(baseline, damaged, covariates={"weather": ["dry", "wet"]})
    with pytest.raises(InputError, match="not a Comparison"):
        driftline.compare(driftline.compare(baseline, damaged), damaged)


@given(st.integers(1, 12), st.integers(0, 1000), st.floats(0.002, 0.03))
def test_a_clear_loss_is_placed_and_no_change_is_no_loss(count, seed, deviation):
    covariance, part = deviation**2 * np.eye(count), seed % count
    found = locate(20 * deviation * np.eye(count)[part], covariance, [])
    assert found.parts.argmax() == part
    assert found.anywhere >= found.parts.max() - 1e-12
    assert found.anywhere > 0.9
    assert locate(np.zeros(count), covariance, []).anywhere < 0.3


@pytest.mark.parametrize("count", [3, 20])
def test_false_alarms_do_not_grow_with_the_number_of_storeys(count):
    changes = 0.02 * np.random.default_rng(0).normal(size=(60, count))
    assert np.mean([locate(one, 0.02**2 * np.eye(count), []).anywhere > 0.9 for one in changes]) <= 0.05
