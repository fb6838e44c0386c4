"""From a job's [building] and [model] tables to the model that the load estimators take."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.loads.problem import KnownBuilding
from driftline.models.damping import modal_ratios
from driftline.models.model import candidates, stated_system
from driftline.models.structure import Structure
from driftline.models.system import System
from driftline.notices import Notice, Notices
from driftline.records.formats.source import within
from driftline.workflows.inputs.sources import checksums, locate
from driftline.workflows.job import Building, Job, RecordSource
from driftline.workflows.job.layout import building_structure
from driftline.workflows.job.wind import ImportedModel
from driftline.workflows.loads.exports import read_matrix, read_shapes
from driftline.workflows.results.tables import read_result

_USUAL_DAMPING = 0.02
_POUND = 4.4482216152605
# Stiffness, damping and mass in consistent units all carry the factor of force over length.
_TO_SI = {
    "n-m": 1.0,
    "kn-m": 1e3,
    "n-mm": 1e3,
    "kn-mm": 1e6,
    "kip-in": 1e3 * _POUND / 0.0254,
    "kip-ft": 1e3 * _POUND / 0.3048,
    "lb-in": _POUND / 0.0254,
}
_ASYMMETRY, _SKEW = 1e-3, 0.15


@dataclass(frozen=True, eq=False)
class JobBuilding:
    """A job's building, with where its model came from, in words, and the checksums of that model's files."""

    known: KnownBuilding
    structure: Structure
    source: str
    per_unit_mass: bool = False
    notices: list[Notice] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)


def building_of(job: Job, direction: str = "x") -> JobBuilding:
    """Return the job's building. `direction` chooses among the analyses of an earlier result."""
    if job.building is None:
        raise InputError("The job needs a [building] table with 'storeys'.")
    building, table = job.building, job.model
    if table is not None and table.result is not None:
        return _identified(job, building, table, direction)
    structure, notices = _structure(building)
    if table is None:
        source, model = (
            f"{candidates(structure)[0].model} building of the job",
            _own_model(building, structure),
        )
    else:
        reader = _Reader(job, building, table)
        source = "imported matrices" if table.shapes is None else "imported modes"
        model = reader.matrices() if table.shapes is None else reader.modes(notices)
        reader.check_order(model)
    damped = building.damping is not None or (table is not None and table.damping is not None)
    known = KnownBuilding(model, structure.elevation[1:], damped, building.mass_uncertainty or 0.0)
    return JobBuilding(known, structure, source, notices=notices, checksums=_checksums(job))


def _structure(building: Building) -> tuple[Structure, Notices]:
    structure = building_structure(building.model_copy(update={"fixed": [], "bounds": None}))[0]
    note = f"No storey heights were given: moments and drift ratios assume {structure.thickness[0]:g} m."
    return structure, Notices([Notice("assumed-heights", note)] if building.height is None else [])


def _checksums(job: Job) -> dict[str, str]:
    keys = ("mass", "stiffness", "damping", "shapes", "frequencies", "periods")
    names = [name for key in keys if isinstance(name := getattr(job.model, key, None), str)]
    if job.model is not None and job.model.result is not None:
        names.append(f"{_result_folder(job.model.result)}/result.json")
    return checksums(job, [RecordSource(file=name) for name in names])


def _result_folder(name: str) -> str:
    return Path(name.replace("\\", "/").removesuffix("result.json")).as_posix()


def _own_model(building: Building, structure: Structure) -> System:
    if structure.guess is None or building.mass is None:
        raise InputError(
            "The job needs a model of the building. Give 'mass' and 'stiffness' in [building], or a [model] "
            "table with matrices, modes, or the 'result' folder of `driftline identify`."
        )
    if structure.damping is None and structure.damping_model == "auto":
        structure = replace(structure, damping_model="modal")
    return stated_system(structure, _USUAL_DAMPING).lumped


def _identified(job: Job, building: Building, table: ImportedModel, direction: str) -> JobBuilding:
    assert table.result is not None
    result = read_result(job.folder / Path(_result_folder(table.result)).expanduser())
    found = [one for one in result.analyses if one.storeys and one.direction == direction]
    if not found or len(found[0].storeys) != building.storeys:
        raise InputError(
            f"[model]: the result in {table.result} holds no building of {building.storeys} storeys in the "
            f"{direction} direction. Check 'result' and 'storeys'."
        )
    analysis, earlier = found[0], result.job["building"]
    inherited = {key: earlier.get(key) for key in ("mass", "height") if getattr(building, key) is None}
    building = building.model_copy(update=inherited)
    structure, notices = _structure(building)
    per_unit_mass = building.mass is None and table.mass is None
    if per_unit_mass:
        notices.add(
            "assumed-masses",
            "No masses were given: the floors are taken as equal, and forces are per kg of floor.",
        )
    reader = _Reader(job, building, table)
    mass = np.diag(structure.mass) if per_unit_mass else reader.mass()
    omega = 2 * np.pi * np.array([mode.frequency.value for mode in analysis.modes])
    order = np.argsort(omega)
    shapes = np.array([mode.shape[1:] for mode in analysis.modes]).T[:, order]
    ratios = np.array([mode.damping.value for mode in analysis.modes]).clip(1e-3)[order]
    if table.damping is not None:
        ratios = reader.ratios(omega[order])
    model = System.from_modes(mass, omega[order], shapes, ratios)
    deviation = analysis.mass_deviation if building.mass_uncertainty is None else building.mass_uncertainty
    known = KnownBuilding(model, structure.elevation[1:], True, deviation)
    if not all(analysis.determined):
        notices.add(
            "undetermined",
            "The earlier result does not determine every storey, so the motion of floors without a sensor "
            "and the spread of the load over the height are less certain than stated.",
        )
    return JobBuilding(
        known, structure, "modes of an earlier result", per_unit_mass, notices, _checksums(job)
    )


@dataclass(frozen=True)
class _Reader:
    """The entries of [model], checked, in SI, and with the floors from the bottom up."""

    job: Job
    building: Building
    table: ImportedModel

    def matrices(self) -> System:
        mass, stiffness = self.mass(), self._square("stiffness", self._values("stiffness"))
        undamped = System.from_matrices(mass, stiffness, 0 * mass)
        if not self._has_damping_matrix():
            return System.from_modes(mass, undamped.omega, undamped.vectors, self.ratios(undamped.omega))
        model = System.from_matrices(mass, stiffness, self._square("damping", self._values("damping"), False))
        if model.poles.rate.real.max() > -1e-6 * model.omega[0] or model.ratios[0] >= 1:
            raise InputError(
                "[model]: 'damping' must damp every mode, and the first less than critically. Check its "
                "units, or give ratios."
            )
        return model

    def modes(self, notices: Notices) -> System:
        key = "frequencies" if self.table.periods is None else "periods"
        timing = self._values(key, key[:4])
        if min(timing.shape) > 1 or timing.min() <= 0:
            raise InputError(f"[model]: '{key}' must be one row or column of numbers above zero.")
        omega = 2 * np.pi * timing.ravel() ** (1 if key == "frequencies" else -1)
        shapes, storeys = self._values("shapes"), self.building.storeys
        if len(shapes) not in (storeys, storeys + 1) and len(shapes) == len(omega):
            shapes = shapes.T
        if shapes.shape[1] == len(omega) + 1 and np.all(np.abs(np.diff(shapes[:, 0])) == 1):
            shapes = shapes[:, 1:]  # floor numbers with no heading
        shapes = shapes[::-1] if self.table.top_first else shapes
        if len(shapes) == storeys + 1 and not (shapes[0].any() and shapes[-1].any()):
            shapes = shapes[:-1] if shapes[0].any() else shapes[1:]
        if shapes.shape != (storeys, len(omega)):
            raise InputError(
                f"[model]: 'shapes' has {len(shapes)} rows and {shapes.shape[1]} columns. It needs a row for "
                f"each of the {storeys} floors and a column for each of the {len(omega)} {key}."
            )
        mass, ratios = self.mass(), self.ratios(omega)
        sizes = np.sqrt(np.sum(shapes * (mass @ shapes), axis=0))
        unit = shapes / np.where(sizes > 0, sizes, 1)
        skew = np.abs(unit.T @ mass @ unit - np.eye(len(omega)))
        first, second = np.unravel_index(skew.argmax(), skew.shape)
        fault = f"modes {first + 1} and {second + 1} are not orthogonal under the masses ({skew.max():.2f})"
        if skew.max() > 0.7 or np.linalg.matrix_rank(unit) < len(omega):
            fault = f"mode {first + 1} does not move" if first == second else fault
            raise InputError(f"[model]: {fault}. Give only the sway modes of one direction, each once.")
        if skew.max() > _SKEW:
            notices.add(
                "model-mismatch",
                f"The imported {fault}. Check the masses, their order, and the modes' direction.",
            )
        order = np.argsort(omega)
        return System.from_modes(mass, omega[order], shapes[:, order], ratios[order])

    def check_order(self, model: System) -> None:
        sway = np.abs(model.vectors[:, 0])
        if sway[0] > sway[-1]:
            raise InputError(
                "[model]: in the first mode the lowest floor moves more than the roof, so the rows seem to "
                f"run the other way. Set top_first = {str(not self.table.top_first).lower()}."
            )

    def mass(self) -> Array:
        if self.table.mass is None:
            if self.building.mass is None:
                raise InputError("[model] needs the floor masses: give 'mass' there or in [building].")
            return np.diag(np.full(self.building.storeys, self.building.mass, dtype=float))
        values = self._values("mass", "mass")
        return self._square("mass", np.diag(values.ravel()) if min(values.shape) == 1 else values)

    def ratios(self, omega: Array) -> Array:
        if self._has_damping_matrix():
            raise InputError("[model]: with modes, 'damping' takes ratios: one, or one for each mode.")
        if self.table.damping is not None:
            given = self._values("damping").ravel()
            if not np.all((given > 0) & (given < 1)):
                raise InputError("[model]: damping ratios must lie between 0 and 1: write 2 % as 0.02.")
        else:
            given = np.atleast_1d(self.building.damping or _USUAL_DAMPING)
        rayleigh = self.building.damping_model == "rayleigh" and len(np.unique(omega[:2])) == 2
        return modal_ratios(omega, given, rayleigh).clip(1e-4)

    def _has_damping_matrix(self) -> bool:
        if self.table.damping is None or isinstance(self.table.damping, float):
            return False
        values = self._values("damping")
        return min(values.shape) > 1 or (self.building.storeys == 1 and values.max() >= 1)

    def _values(self, key: str, *headings: str) -> Array:
        entry: Any = getattr(self.table, key)
        if not isinstance(entry, str):
            ragged = isinstance(entry, list) and len({np.size(row) for row in entry}) > 1
            if ragged or not np.size(entry):
                raise InputError(f"[model]: '{key}' is empty, or its rows differ in length.")
            return np.array(entry, dtype=float, ndmin=2)
        with within("[model]"):
            path = locate(self.job, entry)
        try:
            if key == "shapes":
                return read_shapes(path, self.table.component or "UX")
            return read_matrix(path, *headings)
        except InputError as error:
            raise InputError(
                f"[model]: '{key}' cannot be taken from {entry}: {str(error).rstrip('.')}."
            ) from None

    def _square(self, key: str, matrix: Array, definite: bool = True) -> Array:
        storeys = self.building.storeys
        if matrix.shape != (storeys, storeys):
            raise InputError(
                f"[model]: '{key}' is {len(matrix)} by {matrix.shape[1]}, but there are {storeys} floors. "
                "Condense the model to one sideways motion for each floor, without the base."
            )
        if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
            raise InputError(f"[model]: '{key}' is not symmetric. Export the whole matrix, not one triangle.")
        matrix = (matrix + matrix.T) / 2
        if definite and np.linalg.eigvalsh(matrix)[0] <= 1e-13 * np.abs(matrix).max():
            raise InputError(
                f"[model]: '{key}' is not positive definite. Every floor needs a mass, the base must be "
                "fixed, and the numbers need enough digits."
            )
        return _TO_SI[self.table.units] * (matrix[::-1, ::-1] if self.table.top_first else matrix)
