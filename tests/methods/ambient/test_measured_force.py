import numpy as np
import pytest
from scipy import signal

import driftline
from tests.methods.ambient import simulator
from tests.support.scores import codes
from tests.support.truth import noisy

DT = 0.02
TIME = np.arange(16000) * DT / simulator.OVERSAMPLING


def identify(folder, force=None, record=lambda force: force, level=5):
    """Push the roof of five storeys. `record` spoils the force's record; `level` is what the job says."""
    random = np.random.default_rng(0)
    model = simulator.building(random, 5)
    load = np.zeros((len(TIME), 5))
    load[:, 4] = simulator.forces(random, 1, "white", 80)[:, 0] if force is None else force
    job, records = simulator.measure(random, model, simulator.respond(model, load), [1, 2, 3, 4, 5])
    measured = record(noisy(random, load[:: simulator.OVERSAMPLING, 4], 0.1))
    result = driftline.identify(simulator.with_force(job, folder, measured, level), records, dt=DT)
    return result, [storey.stiffness for storey in result.analyses[0].storeys], model


@pytest.mark.parametrize(
    "force", [None, 1e3 * signal.chirp(TIME, 0.3, 70, 12, phi=-90) * (TIME < 70)], ids=["random", "sweep"]
)
def test_a_noisy_force_gives_precise_modes(tmp_path, force):
    result, found, model = identify(tmp_path, force)
    assert [one.value for one in found] == pytest.approx(model.stiffness, rel=0.02)
    first = result.analyses[0].modes[0].frequency
    assert model.frequency[0] * 0.995 < first.low < first.high < model.frequency[0] * 1.005
    assert not {"force-mismatch", "force-sign"} & set(codes(result))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        ({"record": np.negative}, "opposite sign"),
        ({"record": lambda force: 3 * force}, "as if its masses were"),
        ({"record": np.flip}, "does not explain the motion"),
        ({"level": 1}, "Check 'level'"),
    ],
)
def test_a_wrong_force_is_reported_and_does_not_bend_the_stiffnesses(tmp_path, spoil, message):
    result, found, model = identify(tmp_path, **spoil)
    assert [one.value for one in found] == pytest.approx(model.stiffness, rel=0.06)
    assert any(message in warning for warning in result.warnings)
