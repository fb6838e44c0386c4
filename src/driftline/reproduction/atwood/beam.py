"""Appendix A: the continuous beam, against a simulated building of twenty floors with a wall and a frame."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.models import FlexureShearBeam, FlexureShearBuilding, Response, ShearBuilding, respond
from driftline.reproduction.atwood import report
from driftline.reproduction.atwood.report import ALPHA, HEIGHT, MODAL_DAMPING
from driftline.reproduction.exhibits import FigureBuilder, TableBuilder, compared, curve, curve_of, strongest
from driftline.reproduction.jobs import by_default
from driftline.reproduction.result import ExhibitTable, Figure
from driftline.reproduction.scores import relative_misfit
from driftline.reproduction.shaking import Earthquake, noise_source, noisy, observed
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
    truth = _SMALL_EARTHQUAKE.shake(model, _STEP, 10, 0)
    levels = [0, *report.TOWER_SENSORS]
    records = observed(noisy(truth.acceleration[:, levels], NOISE, noise_source(0)), _STEP, levels)
    job = {"storeys": 20, "height": HEIGHT / 20, "mass": _MASSES.tolist(), "model": "flexure-shear"}
    return BeamStudy(model, truth, by_default(records, building=job))


def _beam(alpha: float = ALPHA) -> FlexureShearBeam:
    return FlexureShearBeam(alpha, FREQUENCY, _HEIGHTS[1:], MODAL_DAMPING)


def _participation(shapes: Array) -> Array:
    """Return Σ m φ / Σ m φ² for the first three shapes φ (level, mode), once scaled to 1 at the roof."""
    scaled = shapes[1:, :3] / shapes[-1, :3]
    return np.append(_MASSES @ scaled / (_MASSES @ scaled**2), [np.nan] * 3)[:3]


def participation(one: BeamStudy) -> ExhibitTable:
    """Return Table A.1."""
    table = TableBuilder("atwood-participation", "Table A.1: participation factors")
    found, alpha = one.found, one.found.alpha if one.found else None
    default = _participation(np.transpose([mode.shape for mode in found.modes])) if found else [np.nan] * 3
    columns = (report.PARTICIPATION, _beam().participation, _beam(3).participation, default)
    table.columns({"Mode": ".0f"}, published={f"alpha {ALPHA}": ".3f"})
    table.columns(method={f"alpha {ALPHA}": ".3f", "alpha 3.0": ".3f"})
    table.columns(default={"from the records": ".3f"}, true={"twenty floors": ".3f"})
    table.fill([1, 2, 3], *columns, _participation(one.building.modes().shape))
    return table.build(
        "The paper's method calculates them from alpha. The default method is told only that the "
        "building has a wall, and its factors are those of the shapes that it identifies."
        + (f" It finds alpha = {alpha.value:.2f} ({alpha.low:.2f} to {alpha.high:.2f})." if alpha else "")
    )


def shapes() -> Figure:
    """Return the beam's first three shapes, from a wall to a frame."""
    figure = FigureBuilder("atwood-shapes", "Appendix A: mode shapes of the flexure-shear beam", across=3)
    heights = np.linspace(0, 1, 51)
    beams = [FlexureShearBeam(alpha, FREQUENCY, heights[1:]) for alpha in (0, ALPHA, 20)]
    for mode in range(3):
        curves = [curve(f"alpha {beam.alpha:g}", beam.shapes[:, mode], HEIGHT * heights) for beam in beams]
        figure.panel(f"Mode {mode + 1}", "Shape (1 at the roof)", "Height (m)", curves)
    return figure.build("Alpha is 0 for a bending wall, and 5 to 20 for a moment frame (equation A.1).")


def _spectrum(ground: Array, frequencies: Array) -> Array:
    """Return ω² max|x| of an oscillator at each frequency: the pseudo-acceleration spectrum, m/s2."""
    oscillators = [ShearBuilding(1, [(2 * np.pi * one) ** 2], MODAL_DAMPING) for one in frequencies]
    peaks = [np.abs(respond(one, ground, _STEP).displacement).max() for one in oscillators]
    return np.array([one.stiffness[0] for one in oscillators]) * peaks


def response(one: BeamStudy) -> Figure:
    """Return Figures A.1 to A.4."""
    figure = FigureBuilder(
        "atwood-beam-response",
        "Figures A.1 to A.4: peak displacements and floor accelerations from three modes",
    )
    beam, truth, histories = _beam(), one.truth, one.found.histories if one.found else None
    ground, heights = truth.acceleration[:, 0], HEIGHT * _HEIGHTS
    published = [
        curve(f"{name}, Table A.2", 100 * beam.peak_displacements(spectrum), heights)
        for name, spectrum in report.SPECTRA.items()
    ]
    combined = beam.peak_displacements(_spectrum(ground, beam.frequencies))
    simulated = [
        curve_of("true", 100 * np.abs(truth.displacement).max(axis=0), heights),
        curve_of("method", 100 * combined, heights),
    ]
    if histories:
        peaks = 100 * np.abs(histories.displacement).max(axis=0)
        simulated.append(curve_of("default", peaks, heights, "dashed"))
    figure.panel("From the report's spectra", "Peak displacement (cm)", "Height (m)", published)
    figure.panel("In the simulated earthquake", "Peak displacement (cm)", "Height (m)", simulated)
    true, predicted = (
        100 * (each - each[:, :1]) for each in (truth.acceleration, beam.floor_accelerations(ground, _STEP))
    )
    rows = strongest(true[:, 20], _STEP, 5)
    for level, title in ((20, "Roof"), (12, "13th floor (level 12)")):
        default = (histories.time, 100 * (histories.acceleration[:, level] - ground)) if histories else None
        curves = compared(rows, _STEP, true[:, level], predicted[:, level], default)
        figure.panel(title, "Time (s)", "Relative acceleration (cm/s²)", curves)
    errors = 100 * relative_misfit(predicted[:, [20, 12]], true[:, [20, 12]])
    return figure.build(
        "Peaks are combined by the root of the sum of squares (equations A.2 to A.4). The beam predicts "
        f"the accelerations from the ground's alone (A.5), and misses them by {errors[0]:.0f} % RMS at the "
        f"roof and {errors[1]:.0f} % at level 12. The default method has sensors on both levels."
    )
