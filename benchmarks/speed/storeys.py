"""How the time of `identify` grows with the storeys: ten sensors, a minute at 50 Hz, 5 % noise."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.measuring import DisagreementError, Row, best_times
from tests.support import truth
from tests.support.jobs import identify_building

_STOREYS, _DT = (10, 20, 40, 70, 100), 0.02


def measure(folder: Path) -> Iterator[Row]:
    """Yield the time for each height, and the power of the storeys with which it grows."""
    times = []
    for storeys in _STOREYS:
        random, mass = np.random.default_rng(0), np.full(storeys, 1e5)
        # The first period is a twentieth of a second for each storey.
        stiffness = truth.springs(np.full(storeys, 6.4e8))
        levels = np.linspace(0, storeys, 10).round().astype(int).tolist()
        ground = truth.earthquake(random, 60, _DT)
        motion = truth.shake(mass, stiffness, truth.rayleigh(mass, stiffness, 0.03), ground, _DT)
        run = partial(
            identify_building, truth.noisy(random, motion.acceleration[:, levels], 0.05), _DT, mass, levels
        )
        true = np.sqrt(np.linalg.eigvalsh(stiffness)[0] / mass[0]) / (2 * np.pi)
        if abs(run().modes[0].frequency.value / true - 1) > 0.01:
            raise DisagreementError(f"The first frequency of {storeys} storeys is over 1 % off.")
        times.append(best_times({"identify": run}, 1)["identify"])
        yield Row(
            f"{storeys} storeys", f"{times[-1]:.3g} s; {times[-1] / times[0]:.3g} times that of the first"
        )
    power = np.polyfit(np.log(_STOREYS), np.log(times), 1)[0]
    yield Row("growth", f"as the storeys to the power {power:.2g}")
