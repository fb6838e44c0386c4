"""What `modes` returns. docs/modes.md describes each field."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, computed_field

from driftline._arrays import Array
from driftline.records.write import write_table
from driftline.workflows.results.schema import Document, Entry, Estimate
from driftline.workflows.results.tables import read_columns


class ModalChannel(Entry):
    """A channel at which the shapes are given, and its place if a job says."""

    name: str
    level: int | None = None
    depth: float | None = None
    azimuth: float | None = None


class MeasuredMode(Entry):
    """One mode. Its shape has an entry for each channel, None where no set-up shows it, and 1 at the largest.

    `probability` is that of being a mode and no peak of the load, and `setups` are those that show it.
    """

    frequency: Estimate
    damping: Estimate
    shape: list[float | None]
    shape_low: list[float | None]
    shape_high: list[float | None]
    probability: float
    setups: list[str]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def period(self) -> Estimate:
        """s."""
        return self.frequency.reciprocal()


class RejectedPeak(Entry):
    """A peak at `frequency` (Hz) that is not taken for a mode."""

    frequency: float
    kind: Literal["tone", "load"]
    reason: str


class Setup(Entry):
    """Channels that were recorded together, and the `base` channels that were taken to drive them.

    `spectrum` has columns of Hz and the singular values; `stabilisation` of Hz, the order, and 1 if stable.
    """

    name: str
    channels: list[str]
    base: list[str]
    load: Literal["ground", "mixed", "ambient", "force"]
    dt: float
    duration: float
    spectrum: Array = Field(exclude=True, repr=False)
    stabilisation: Array = Field(exclude=True, repr=False)


class ModesResult(Document):
    """The modes, the lowest first, and the peaks that are none."""

    modes: list[MeasuredMode]
    rejected: list[RejectedPeak]
    channels: list[ModalChannel]
    setups: list[Setup]


def write_mode_tables(result: ModesResult, folder: Path) -> None:
    """Write the modes, their shapes, and each set-up's singular values and poles."""
    fields, ends = ("frequency", "period", "damping"), ("", "_low", "_high")
    numbers = np.arange(1, len(result.modes) + 1)
    rows = [[value for field in fields for _, value in getattr(one, field)] for one in result.modes]
    names = ["mode", *(field + end for field in fields for end in ends), "probability"]
    chances = [one.probability for one in result.modes]
    write_table(folder / "modes.csv", names, np.column_stack([numbers, rows, chances]))
    for end in ends:
        shapes = np.array([getattr(one, f"shape{end}") for one in result.modes], dtype=float)
        names = ["mode", *(one.name for one in result.channels)]
        write_table(folder / f"shapes{end}.csv", names, np.column_stack([numbers, shapes]))
    for number, setup in enumerate(result.setups, start=1):
        names = ["frequency", *(f"singular_value_{rank}" for rank in range(1, setup.spectrum.shape[1]))]
        write_table(folder / _file("spectrum", number), names, setup.spectrum)
        names = ["frequency", "order", "stable"]
        write_table(folder / _file("stabilisation", number), names, setup.stabilisation)


def with_mode_tables(folder: Path, content: dict[str, Any]) -> dict[str, Any]:
    """Return the `content` of a folder's ``result.json``, with each set-up's spectrum and poles put in."""
    for number, setup in enumerate(content["setups"], start=1):
        for name in ("spectrum", "stabilisation"):
            setup[name] = np.column_stack(list(read_columns(folder / _file(name, number)).values()))
    return content


def _file(name: str, setup: int) -> str:
    return f"{name}{f'_{setup}' * (setup > 1)}.csv"
