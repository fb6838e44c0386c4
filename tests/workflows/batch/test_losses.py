"""A batch's verdict counts stiffness that was lost between its items."""

import numpy as np
import pytest

import driftline
from tests.support import truth

MASS, SOUND = np.full(3, 3e5), np.array([4e8, 3.5e8, 3e8])
JOB = {"building": {"storeys": 3, "height": 3.2, "mass": 3e5}, "sensor": [{"level": n} for n in range(4)]}
FORM = {"dt": 0.02, "unit": "m/s2", "workers": 1}


def event(seed, loss):
    random, stiffness = np.random.default_rng(seed), truth.springs(SOUND * [1, 1 - loss, 1])
    ground = 0.2 * truth.earthquake(random, 15, 0.02)
    motion = truth.shake(MASS, stiffness, truth.modal(MASS, stiffness, 0.04), ground, 0.02).acceleration
    return motion + 0.02 * motion.std(axis=0) * random.normal(size=motion.shape)


def run(losses, dated=True, **options):
    names = [f"2024-0{n + 1}-01" if dated else f"event{n}" for n in range(len(losses))]
    return driftline.batch(
        JOB, dict(zip(names, map(event, range(9), losses), strict=True)), **FORM, **options
    )


def test_a_loss_between_items_raises_the_alarm_and_is_dated(tmp_path):
    batch = run([0, 0, 0.2, 0.2], output=tmp_path, reports=False)
    assert {item.verdict.outcome for item in batch.items} == {"no-evidence"}
    assert batch.alarm
    assert "2024-04-01 against 2024-01-01 and 1 more: Storey 2 has lost" in batch.verdict.reasons[0]
    assert "A loss first shows in 2024-03-01." in batch.verdict.reasons
    assert driftline.load_result(tmp_path).verdict == batch.verdict


@pytest.mark.parametrize(
    ("losses", "dated", "outcome", "words"),
    [
        ([0, 0, 0], False, "no-evidence", "is ruled out"),
        ([0, 0.2, 0], True, "cannot-tell", "does not confirm"),
        ([0.2, 0], False, "cannot-tell", "nothing dates them"),
        ([0.2, 0], True, "no-evidence", "has risen"),
    ],
)
def test_the_order_of_the_items_decides_what_a_softer_one_means(losses, dated, outcome, words):
    verdict = run(losses, dated).verdict
    assert verdict.outcome == outcome
    assert words in " ".join(verdict.reasons)


def test_two_jobs_may_be_two_buildings(tmp_path):
    jobs = []
    for name, loss in (("north", 0), ("south", 0.2)):
        np.save(file := tmp_path / f"{name}.npy", event(len(jobs), loss))
        sensors = [
            {"level": n, "file": str(file), "channel": n + 1, "dt": 0.02, "unit": "m/s2"} for n in range(4)
        ]
        jobs.append(JOB | {"name": name, "sensor": sensors})
    verdict = driftline.batch(jobs, workers=1).verdict
    assert verdict.outcome == "cannot-tell"
    assert "only if these jobs are of one building" in verdict.reasons[-1]
