import numpy as np
import pytest

from tests.sensors.simulator import Case, add_noise, ground_motion, shake_building


@pytest.fixture(scope="session")
def frame():
    """Five simulated storeys with sensors at the base and on levels 1, 3 and 5, and 2 % noise."""
    rng = np.random.default_rng(0)
    stiffness, levels = np.linspace(1800, 1200, 5), (0, 1, 3, 5)
    floors = shake_building(ground_motion(rng, 3000, 0.01, 2.5, 0.6, 0.2), 0.01, stiffness, np.ones(5))
    return Case(
        add_noise(rng, floors[:, levels], 0.02), 0.01, levels, {"building": {"storeys": 5}}, stiffness, ""
    )
