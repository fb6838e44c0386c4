"""What `loads` returns, and its CSV files."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from driftline._arrays import Array
from driftline.workflows.results.schema import Entry, Estimate, Result
from driftline.workflows.results.tables import read_columns, with_histories, write_history, write_tables

_MEASURED = "loads_measured.csv"


class LoadSpectrum(Entry):
    """One-sided densities per Hz of the first column of the loads, and of its error where that is known."""

    frequency: list[float]
    density: list[float]
    error: list[float] | None = None


class LCurvePoints(Entry):
    """The summed norms of the misfit and of the forces for each `gamma`, and the index of the corner."""

    gamma: list[float]
    misfit: list[float]
    size: list[float]
    corner: int


class ForceComparison(Entry):
    """A recovered `column` against the measured load, within the band. `error` is a ratio of RMS values."""

    column: str
    correlation: float
    error: float
    measured: Array = Field(exclude=True, repr=False)


class LoadResult(Result):
    """The recovered load, and the building's motion under it. docs/loads.md describes each field."""

    kind: Literal["wind", "ambient", "force", "ground"]
    band: tuple[float, float]
    peaks: dict[str, Estimate]
    rms: dict[str, float]
    means: dict[str, Estimate] = {}
    spectrum: LoadSpectrum
    l_curve: LCurvePoints | None = None
    comparison: ForceComparison | None = None
    loads: dict[str, Array] = Field(exclude=True, repr=False)
    loads_sd: dict[str, Array] = Field(exclude=True, repr=False)

    @property
    def has_intervals(self) -> bool:
        """Whether the method gave standard deviations."""
        return any(np.any(deviation > 0) for deviation in self.loads_sd.values())


def write_load_tables(result: LoadResult, folder: Path) -> None:
    """Write ``loads.csv``, ``loads_sd.csv`` and the files of the motion."""
    write_tables(result.model_copy(update={"forces": None}), folder)
    for name, columns in (("loads.csv", result.loads), ("loads_sd.csv", result.loads_sd)):
        write_history(result, folder / name, columns, columns.values())
    if found := result.comparison:
        write_history(result, folder / _MEASURED, [found.column], [found.measured])


def with_load_tables(folder: Path, content: dict[str, Any]) -> dict[str, Any]:
    """Invert `write_load_tables`. Format version 1 did not store the measured load, so that is NaN."""
    for key in ("loads", "loads_sd"):
        content[key] = dict(list(read_columns(folder / f"{key}.csv").items())[1:])
    if found := content.get("comparison"):
        stored = read_columns(folder / _MEASURED) if _MEASURED in content["files"] else {}
        found["measured"] = stored.get(found["column"], np.nan * content["loads"][found["column"]])
    return with_histories(folder, content)
