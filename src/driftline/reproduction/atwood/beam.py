"""Appendix A: the continuous beam, against a simulated building of twenty floors with a wall and a frame."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.models import FlexureShearBeam, FlexureShearBuilding, Response, ShearBuilding, respond
from driftline.reproduction.atwood.report import (
    ALPHA,
    HEIGHT,
    MODAL_DAMPING,
    PARTICIPATION,
    SPECTRA,
    TOWER_SENSORS,
)
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel
from driftline.reproduction.shaking import (
    Earthquake,
    by_default,
    compared,
    noisy,
    observed,
    relative_misfit,
    strongest,
)
from driftline.workflows.results.schema import Analysis

FREQUENCY = 0.5  # Hz; the report gives none
NOISE = 0.02
_STEP = 0.02
_MASSES = 1e6 * np.append(np.ones(19), 0.5)
_HEIGHTS = np.linspace(0, 1, 21)
_SMALL_EARTHQUAKE = Earthquake(20.0, 3.0, 3.0, 0.6, (0.4, 10.0), 0.2)


@dataclass(frozen=True, eq=False)
class BeamStudy:
    """The simulated building, its motion, and the default method's view of it from nine floors."""

    building: FlexureShearBuilding
    truth: Response
    found: Analysis | None


def study() -> BeamStudy:
    """Shake the building with a small earthquake."""

    def building(stiffness: float) -> FlexureShearBuilding:
        return FlexureShearBuilding(_MASSES, [stiffness] * 20, HEIGHT / 20, ALPHA, MODAL_DAMPING, "modal")

    model = building((FREQUENCY / building(1).modes().frequency[0]) ** 2)
    truth = _SMALL_EARTHQUAKE.shake(_MASSES, model.stiffness_matrix(), model.damping_matrix(), _STEP, 10, 0)
    levels = [0, *TOWER_SENSORS]
    records = observed(noisy(truth.acceleration[:, levels], NOISE, 0), _STEP, levels)
    job = {"storeys": 20, "height": HEIGHT / 20, "mass": _MASSES.tolist(), "model": "flexure-shear"}
    return BeamStudy(model, truth, by_default(records, building=job))


def _beam(alpha: float = ALPHA) -> FlexureShearBeam:
    return FlexureShearBeam(alpha, FREQUENCY, _HEIGHTS[1:], MODAL_DAMPING)


def _participation(shapes: Array) -> Array:
    """Return the factors of the first three of these shapes (level, mode), once scaled to 1 at the roof."""
    scaled = shapes[1:, :3] / shapes[-1, :3]
    return np.append(_MASSES @ scaled / (_MASSES @ scaled**2), [np.nan] * 3)[:3]


def participation(one: BeamStudy) -> ExhibitTable:
    """Return Table A.1."""
    found, alpha = one.found, one.found.alpha if one.found else None
    default = _participation(np.transpose([mode.shape for mode in found.modes])) if found else [np.nan] * 3
    columns = (PARTICIPATION, _beam().participation, _beam(3).participation, default)
    return ExhibitTable(
        key="atwood-participation",
        title="Table A.1: participation factors",
        columns=[
            ExhibitColumn(heading="Mode", style=".0f"),
            ExhibitColumn(heading=f"alpha {ALPHA}", source="published", style=".3f"),
            ExhibitColumn(heading=f"alpha {ALPHA}", source="method", style=".3f"),
            ExhibitColumn(heading="alpha 3.0", source="method", style=".3f"),
            ExhibitColumn(heading="from the records", source="default", style=".3f"),
            ExhibitColumn(heading="twenty floors", source="true", style=".3f"),
        ],
        rows=np.column_stack([[1, 2, 3], *columns, _participation(one.building.modes().shape)]).tolist(),
        note="The paper's method calculates them from alpha. The default method is told only that the "
        "building has a wall, and its factors are those of the shapes that it identifies."
        + (f" It finds alpha = {alpha.value:.2f} ({alpha.low:.2f} to {alpha.high:.2f})." if alpha else ""),
    )


def shapes() -> Figure:
    """Return the beam's first three shapes, from a wall to a frame."""
    heights = np.linspace(0, 1, 51)
    beams = [FlexureShearBeam(alpha, FREQUENCY, heights[1:]) for alpha in (0, ALPHA, 20)]
    return Figure(
        key="atwood-shapes",
        title="Appendix A: mode shapes of the flexure-shear beam",
        panels=[
            Panel(
                title=f"Mode {mode + 1}",
                x_label="Shape (1 at the roof)",
                y_label="Height (m)",
                curves=[
                    Curve(label=f"alpha {beam.alpha:g}", x=beam.shapes[:, mode], y=HEIGHT * heights)
                    for beam in beams
                ],
            )
            for mode in range(3)
        ],
        across=3,
        note="Alpha is 0 for a bending wall, and 5 to 20 for a moment frame (equation A.1).",
    )


def _spectrum(ground: Array, frequencies: Array) -> Array:
    """Return the pseudo-acceleration response spectrum, m/s2."""
    oscillators = [ShearBuilding(1, [(2 * np.pi * one) ** 2], MODAL_DAMPING) for one in frequencies]
    return np.array(
        [one.stiffness[0] * np.abs(respond(one, ground, _STEP).displacement).max() for one in oscillators]
    )


def response(one: BeamStudy) -> Figure:
    """Return Figures A.1 to A.4."""
    beam, truth, histories = _beam(), one.truth, one.found.histories if one.found else None
    ground, heights = truth.acceleration[:, 0], HEIGHT * _HEIGHTS
    published = [
        Curve(label=f"{name}, Table A.2", x=100 * beam.peak_displacements(spectrum), y=heights)
        for name, spectrum in SPECTRA.items()
    ]
    combined = beam.peak_displacements(_spectrum(ground, beam.frequencies))
    simulated = [
        Curve(label="True", x=100 * np.abs(truth.displacement).max(axis=0), y=heights, source="true"),
        Curve(label="Paper's method", x=100 * combined, y=heights, source="method"),
    ]
    if histories:
        peaks = 100 * np.abs(histories.displacement).max(axis=0)
        simulated.append(Curve(label="Default method", x=peaks, y=heights, source="default", style="dashed"))
    panels = [
        Panel(title=title, x_label="Peak displacement (cm)", y_label="Height (m)", curves=curves)
        for title, curves in (
            ("From the report's spectra", published),
            ("In the simulated earthquake", simulated),
        )
    ]
    true, predicted = (
        100 * (each - each[:, :1]) for each in (truth.acceleration, beam.floor_accelerations(ground, _STEP))
    )
    rows = strongest(true[:, 20], _STEP, 5)
    for level, title in ((20, "Roof"), (12, "13th floor (level 12)")):
        default = (histories.time, 100 * (histories.acceleration[:, level] - ground)) if histories else None
        curves = compared(rows, _STEP, true[:, level], predicted[:, level], default)
        panels.append(
            Panel(title=title, x_label="Time (s)", y_label="Relative acceleration (cm/s²)", curves=curves)
        )
    errors = 100 * relative_misfit(predicted[:, [20, 12]], true[:, [20, 12]])
    return Figure(
        key="atwood-beam-response",
        title="Figures A.1 to A.4: peak displacements and floor accelerations from three modes",
        panels=panels,
        note="Peaks are combined by the root of the sum of squares (equations A.2 to A.4). The beam predicts "
        f"the accelerations from the ground's alone (A.5), and misses them by {errors[0]:.0f} % RMS at the "
        f"roof and {errors[1]:.0f} % at level 12. The default method has sensors on both levels.",
    )
