"""The data files of a `Result`: writing them, and reading a whole result back."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from driftline._arrays import Array, frozen
from driftline.errors import InputError
from driftline.records.units import SI_UNITS
from driftline.records.write import write_table
from driftline.workflows.job.file import format_job, load_job
from driftline.workflows.results.folder import read_document
from driftline.workflows.results.schema import Histories, Result
from driftline.workflows.results.soil import outcrop_motion

_MOTIONS = [f"{name}{ending}" for ending in ("", "_sd") for name in ("acceleration", "displacement", "drift")]
_READINGS = {"measured": "sensors_measured", "modelled": "sensors_modelled"}


def write_tables(result: Result, folder: Path) -> None:
    """Write the histories. A building and a site share files; the y direction has its own."""
    for direction in dict.fromkeys(analysis.direction for analysis in result.analyses):
        own = [analysis for analysis in result.analyses if analysis.direction == direction]
        levels = [column for analysis in own for column in analysis.columns]
        sensors = [f"{one.name} ({SI_UNITS[one.quantity]})" for analysis in own for one in analysis.sensors]
        for field in [*_MOTIONS, *_READINGS]:
            names = sensors if field in _READINGS else levels
            if names and _is_stored(field, result.command):
                path = folder / _file(field, direction, result.analyses[0].direction)
                write_history(result, path, names, [getattr(one.histories, field) for one in own])
        if (building := own[0]).has_loops:
            path = folder / _file("shear", direction, result.analyses[0].direction)
            write_history(result, path, building.columns[1:], [building.shear])
    if outcrops := {one.direction: outcrop_motion(one) for one in result.analyses if one.soil}:
        write_history(result, folder / "outcrop.csv", outcrops, outcrops.values())
    if result.forces is not None:
        forces, building = result.forces, result.analyses[0]
        totals = [forces.sum(axis=1), forces @ building.heights[1:], forces]
        write_history(
            result, folder / "loads.csv", ["base_shear", "base_moment", *building.columns[1:]], totals
        )
    for interaction in result.interactions:
        text = format_job(load_job(interaction.job))
        (folder / f"model_{interaction.direction}.toml").write_text(text, "utf-8")
    if twists := {f"level_{floor.level}": floor.acceleration for floor in result.twist}:
        write_history(result, folder / "twist.csv", twists, twists.values())


def write_history(result: Result, path: Path, names: Iterable[str], columns: Iterable[Array]) -> None:
    """Write columns, or blocks of them, against the result's time."""
    write_table(path, ["time", *names], np.column_stack([result.histories.time, *columns]))


def read_result(folder: str | Path) -> Result:
    """Return the result of `identify`, `simulate` or `predict` that is stored in a folder."""
    folder, content = Path(folder), read_document(folder, "identify", "simulate", "predict")
    with reading(folder):
        if "loads.csv" in content["files"]:
            content["forces"] = _read(folder / "loads.csv")[:, 3:]
        return Result.model_validate(with_histories(folder, content))


def read_without_histories(folder: Path) -> Result:
    """Return a result of `identify` for a comparison, which has no use for what is slow to read."""
    content, empty = read_document(folder, "identify"), Histories(*(np.empty(0) for _ in fields(Histories)))
    with reading(folder):
        analyses = [one | {"histories": empty} for one in content["analyses"]]
        return Result.model_validate(content | {"analyses": analyses, "twist": []})


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Turn the errors of reading a stored result into ones that name it."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"The result in {folder} is not whole: {error.filename} cannot be read.") from None
    except (ValidationError, ValueError, KeyError, TypeError, IndexError):
        raise InputError(f"The result in {folder} is damaged. Run its job again.") from None


def with_histories(folder: Path, content: dict[str, Any]) -> dict[str, Any]:
    """Return the `content` of a folder's ``result.json``, with the histories of its files put in."""
    taken: dict[str, int] = {}
    for analysis in content["analyses"]:
        analysis["histories"] = _histories(folder, content, analysis, taken)
    if content.get("twist"):
        for floor, values in zip(content["twist"], _read(folder / "twist.csv").T[1:], strict=True):
            floor["acceleration"] = values
    return content


def read_columns(path: Path) -> dict[str, Array]:
    """Return the columns of one of a result's CSV files, by name."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        names = next(csv.reader(file), [])
    return dict(zip(names, frozen(_read(path)).T, strict=True))


def _is_stored(field: str, command: str) -> bool:
    return command != "simulate" or not field.endswith("_sd")


def _file(field: str, direction: str, first: str) -> str:
    return f"{_READINGS.get(field, field)}{'' if direction == first else '_' + direction}.csv"


def _read(path: Path) -> Array:
    with path.open(encoding="utf-8-sig", newline="") as file:
        if (names := next(csv.reader(file), None)) is None:
            raise ValueError(path.name)
        if not (rows := file.readlines()):
            return np.empty((0, len(names)))
        return np.loadtxt(rows, delimiter=",", ndmin=2, converters=lambda text: float(text or "nan"))


def _histories(
    folder: Path, content: dict[str, Any], analysis: dict[str, Any], taken: dict[str, int]
) -> Histories:
    """Read one analysis's columns; `taken` counts those of each file that earlier analyses have had."""
    arrays: dict[str, Array] = {}
    for field in [*_MOTIONS, *_READINGS]:
        width = len(analysis["sensors" if field in _READINGS else "positions"])
        if not width or not _is_stored(field, content["command"]):
            arrays[field] = np.zeros((len(arrays["time"]), width))
            continue
        name = _file(field, analysis["direction"], content["analyses"][0]["direction"])
        table, first = _read(folder / name), taken.get(name, 1)
        arrays[field], taken[name] = table[:, first : first + width], first + width
        if arrays[field].shape != (len(arrays.setdefault("time", table[:, 0])), width):
            raise ValueError(name)
    return Histories(**arrays)
