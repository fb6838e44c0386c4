import numpy as np
import pytest
from typer.testing import CliRunner

import driftline
from driftline import InputError
from driftline.cli.main import app
from tests.support.boreholes import DT, PAIR, pair
from tests.support.scores import codes, error

BUILDING = {"storeys": 4, "mass": 2e5, "height": 3.0}
LEVELS = [{"level": level} for level in (0, 2, 4)]


def shaken(seed, peak=1.0, stiffness=3e8):
    building = BUILDING | {"stiffness": stiffness, "damping": 0.03}
    simulation = {"seed": seed, "noise": 0.02, "peak": peak, "duration": 30, "dt": DT}
    return driftline.simulate({"building": building, "sensor": LEVELS, "simulation": simulation})


def predict(earlier, records, sensors=LEVELS):
    return driftline.predict(earlier, {"building": BUILDING, "sensor": sensors}, records, dt=DT, unit="m/s2")


@pytest.fixture(scope="module")
def earlier():
    job = {"building": BUILDING | {"model": "shear"}, "sensor": LEVELS}
    return driftline.identify(job, shaken(0).histories.measured, dt=DT, unit="m/s2")


def test_every_level_of_a_building_follows_from_its_base(earlier):
    truth = shaken(1)
    alone, scored = (
        predict(earlier, truth.histories.measured[:, :1], LEVELS[:1]),
        predict([earlier], truth.histories.measured),
    )
    np.testing.assert_allclose(alone.histories.acceleration, scored.histories.acceleration)
    for name in ("acceleration", "drift"):
        found, deviation, true = (
            getattr(one.histories, key)[:, 1:]
            for one, key in ((alone, name), (alone, f"{name}_sd"), (truth, name))
        )
        assert error(found, true).max() < 0.08
        assert np.mean(np.abs(found - true) < 1.96 * deviation) > 0.9 and deviation.mean() < 0.2 * true.std()
    for ours, true in zip(alone.storeys, truth.storeys, strict=True):
        assert ours.peak_drift_ratio.low < true.peak_drift_ratio.value < ours.peak_drift_ratio.high
    assert scored.sensors[-1].spectrum_error < 0.05 and not scored.notices


def test_a_changed_building_and_much_stronger_shaking_are_named(earlier):
    result = predict(earlier, shaken(1, peak=3, stiffness=2e8).histories.measured)
    assert {"poor-prediction", "unlike-baselines"} <= set(codes(result))


def test_the_misfit_that_repeats_is_carried_along():
    """The surface sensor's housing rings, which no column of soil does."""

    def housed(seed):
        records = pair(seed, scattered=0.3)[0]
        gain = 1 + 2 * np.exp(-(((np.fft.rfftfreq(len(records), DT) - 7) / 1.0) ** 2))
        records[:, 0] = np.fft.irfft(np.fft.rfft(records[:, 0]) * gain, len(records))
        return records

    results = [driftline.identify(PAIR, housed(seed), dt=DT, unit="m/s2") for seed in (0, 1)]
    result = driftline.predict(results, PAIR, housed(2), dt=DT, unit="m/s2")
    assert result.sensors[0].spectrum_error < 0.15 and result.sensors[0].coverage > 0.88
    assert result.analyses[0].soil.response_spectra


def test_the_command_writes_a_result_that_opens(earlier, tmp_path):
    earlier.save(tmp_path / "earlier")
    np.savetxt(tmp_path / "base.csv", shaken(1).histories.measured[:, 0])
    (tmp_path / "new.toml").write_text(
        f'[building]\nstoreys = 4\n[[sensor]]\nlevel = 0\nfile = "base.csv"\nunit = "m/s2"\ndt = {DT}\n'
    )
    run = CliRunner().invoke(
        app,
        [
            "predict",
            str(tmp_path / "earlier"),
            "--job",
            str(tmp_path / "new.toml"),
            "-o",
            str(tmp_path / "out"),
        ],
    )
    assert run.exit_code == 0 and "Predicted peaks" in run.output
    assert driftline.load_result(tmp_path / "out").command == "predict"


def test_wrong_input_is_named(earlier):
    records = shaken(1).histories.measured
    for results, job, words in (
        ([], {"building": BUILDING, "sensor": LEVELS}, "at least one"),
        ([shaken(0)], {"building": BUILDING, "sensor": LEVELS}, "comes from 'simulate'"),
        ([3], {"building": BUILDING, "sensor": LEVELS}, "not a int"),
        (earlier, {"building": BUILDING, "sensor": LEVELS[1:]}, "sensor at the base"),
        (earlier, {"building": {"storeys": 5}, "sensor": LEVELS}, "5 storeys"),
        (earlier, PAIR, "no earlier result is of a site"),
    ):
        with pytest.raises(InputError, match=words):
            driftline.predict(results, job, records[:, : len(job["sensor"])], dt=DT, unit="m/s2")
