"""What the speed benchmarks share: how sides are timed and compared, and the rows that they report."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Row(NamedTuple):
    """One finding. `met` is None where there is no target."""

    work: str
    found: str
    target: str = ""
    met: bool | None = None


class DisagreementError(Exception):
    """Two sides gave different answers, so their times cannot be compared."""


def check_same(work: str, answers: Mapping[str, ArrayLike], tolerance: float) -> None:
    """Require every answer to match the first, within `tolerance` of the first's largest entry."""
    (first, reference), *others = answers.items()
    for name, answer in others:
        difference = np.abs(np.subtract(answer, reference)).max() / np.abs(reference).max()
        if not difference <= tolerance:
            raise DisagreementError(f"{work}: {name} differs from {first} by {difference:.2g}.")


def best_times(sides: Mapping[str, Callable[[], Any]], rounds: int = 5) -> dict[str, float]:
    """Return each side's least processor time in s. Sides take turns, so that a slow spell hits all alike."""
    best = dict.fromkeys(sides, np.inf)
    for _ in range(rounds):
        for name, side in sides.items():
            began = time.process_time()
            side()
            best[name] = min(best[name], time.process_time() - began)
    return best
