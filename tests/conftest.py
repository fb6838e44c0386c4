import os
from collections import Counter

# Tests run in several processes, so each keeps its linear algebra to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import numpy as np
import pytest
from hypothesis import settings

from tests.records.checks.simulator import Case, add_noise, ground_motion, shake_building
from tests.support.jobs import DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


_ABSENT = "the measured records are absent: set DRIFTLINE_DATA to their folder"


def pytest_configure():
    if "DRIFTLINE_DATA" in os.environ and not DATA.is_dir():
        raise pytest.UsageError(
            f"DRIFTLINE_DATA names {DATA}, which is not a folder. Correct it or unset it."
        )


def pytest_collection_modifyitems(items):
    for item in items:
        if "measured" in item.fixturenames:
            item.user_properties.append(("measured", True))


def pytest_terminal_summary(terminalreporter):
    """Say how many tests on measured records ran, and why the others did not."""

    def reports(*outcomes):
        every = [report for outcome in outcomes for report in terminalreporter.stats.get(outcome, [])]
        return [report for report in every if ("measured", True) in getattr(report, "user_properties", ())]

    skipped = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in reports("skipped"))
    reasons = "".join(f"; {count} because {reason}" for reason, count in skipped.items())
    ran = len(reports("passed", "failed"))
    terminalreporter.write_line(f"Tests on measured records: {ran} ran, {skipped.total()} skipped{reasons}.")


@pytest.fixture(scope="session")
def measured():
    """The folder of third-party measured records, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip(_ABSENT)
    return DATA


@pytest.fixture(scope="session")
def frame():
    """Five simulated storeys with sensors at the base and on levels 1, 3 and 5, and 2 % noise."""
    rng = np.random.default_rng(0)
    stiffness, levels = np.linspace(1800, 1200, 5), (0, 1, 3, 5)
    floors = shake_building(ground_motion(rng, 3000, 0.01, 2.5, 0.6, 0.2), 0.01, stiffness, np.ones(5))
    return Case(
        add_noise(rng, floors[:, levels], 0.02), 0.01, levels, {"building": {"storeys": 5}}, stiffness, ""
    )
