"""Every window of a simulated hour of 32 channels at 200 Hz through `batch`, and one of five minutes."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.day import MINUTES, WINDOW, batched, one_table
from benchmarks.speed.measuring import Row

_HOURS, _MEMORY = 2, 0.8  # of processor time for a day; GB for a worker


def measure(folder: Path) -> Iterator[Row]:
    """Yield the memory of a long window, and the time for a day. Each window gets its report."""
    batched(one_table(folder, 1), WINDOW, WINDOW, 1)  # compiles
    cost, answer = batched(one_table(folder, 5), 5 * WINDOW, 5 * WINDOW, 1)
    found = f"{cost.largest:.2f} GB, and {cost.memory:.2f} with the command; {cost.seconds:.0f} s; {answer}"
    yield Row("the worker of a five-minute window", found, f"under {_MEMORY} GB", cost.largest < _MEMORY)
    cost, answer = batched(one_table(folder, 60), WINDOW, WINDOW, 1)
    hours = cost.seconds * MINUTES / 60 / 3600
    found = f"{hours:.1f} h, from {cost.seconds:.0f} s for an hour; {cost.largest:.2f} GB; {answer}"
    yield Row("a day in windows of a minute", found, f"under {_HOURS} h", hours < _HOURS)
