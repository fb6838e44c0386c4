"""Appendix E: the soil column, as the chain that the report identified and as continuous layers."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
from driftline.methods.papers.atwood.soil_column import site_frequency, starting_chain
from driftline.methods.papers.common.chain import Chain
from driftline.methods.published import Observations, SoilEstimate, identify_soil_by_dd1
from driftline.models import Response, ShearBuilding
from driftline.models.column import lump
from driftline.reproduction.atwood.report import PROFILE, SOIL_FINAL, SOIL_FREQUENCIES, SOIL_START, SOIL_STEP
from driftline.reproduction.exhibits import FigureBuilder, TableBuilder, compared, curve, strongest
from driftline.reproduction.jobs import by_default, modes_of, values_of
from driftline.reproduction.result import ExhibitTable, Figure
from driftline.reproduction.scores import median, percent_error, relative_misfit
from driftline.reproduction.shaking import Earthquake, noise_source, noisy, observed
from driftline.workflows.results.schema import Analysis

EARTHQUAKE = Earthquake(20.0, 3.0, 5.0, 0.6, (0.5, 25.0), 0.1215)
NOISE = 0.02
# Masses, springs and dashpots can be found only up to a common factor. The filter keeps the top mass.
_SCALE = SOIL_FINAL[0, 0] / SOIL_START[0, 0]
_START = starting_chain(PROFILE, 0.05, "top")
_SITE = {"density": PROFILE.density.tolist()}
_THICKNESS = np.diff(PROFILE.boundaries)


def _records(acceleration: Array, seed: int) -> Observations:
    return observed(noisy(acceleration, NOISE, noise_source(seed)), SOIL_STEP, PROFILE.positions.tolist())


@dataclass(frozen=True, eq=False)
class SoilStudy:
    """The report's final chain under one earthquake, and what both methods find."""

    seed: int
    truth: Response
    method: SoilEstimate
    default: Analysis | None

    @property
    def parameters(self) -> Array:
        """Ours in the layout of Table E.1, scaled to its final top mass."""
        return _SCALE * np.array([self.method.masses, self.method.stiffness, self.method.dashpots])

    @property
    def frequencies(self) -> list[float]:
        """The first circular frequency by the report's method and by the default, rad/s."""
        return [2 * np.pi * self.method.frequencies[0], modes_of(self.default, 1)[0][0]]


def study(seed: int) -> SoilStudy:
    """Identify masses, springs and dashpots, from the report's starting values."""
    truth = EARTHQUAKE.shake(Chain(*SOIL_FINAL[:, ::-1]), SOIL_STEP, 5, seed)
    records = _records(truth.acceleration, seed)
    method = identify_soil_by_dd1(records, PROFILE.vs, density=PROFILE.density, free_masses=True)
    return SoilStudy(seed, truth, method, by_default(records, site=_SITE))


def parameters(studies: list[SoilStudy]) -> ExhibitTable:
    """Return Table E.1."""
    table = TableBuilder("atwood-soil", "Table E.1: masses, springs and dashpots of the four layers")
    start = np.array([_START.masses, _START.stiffness, _START.dashpots])[:, ::-1]
    default = np.full((3, 4), np.nan)
    default[1] = median([PROFILE.density * values_of(one.default, 4) ** 2 / _THICKNESS for one in studies])
    errors = median([np.abs(percent_error(one.parameters, SOIL_FINAL)) for one in studies])
    columns = [SOIL_START, SOIL_FINAL, start, median([one.parameters for one in studies])]
    units = {"m": "t", "k": "kN/m", "c": "kN s/m"}
    names = [f"{name}{layer} ({unit})" for name, unit in units.items() for layer in "1234"]
    table.columns("Parameter", published={"start": "#.5g", "final": "#.5g"})
    table.columns(method={"start": "#.5g", "final": "#.5g", "size of error (%)": ".1f"})
    table.columns(default={"final": "#.5g"})
    table.fill(names, *(each.ravel() / 1e3 for each in columns), errors.ravel(), default.ravel() / 1e3)
    return table.build(
        "Layer 1 is on top, and the column has unit area. The published final chain is the truth of our "
        "simulation. Our start is calculated from the profile (equations E.7 to E.9), and our final values "
        "are scaled to the published m1. The default method cannot give this table: it takes the profile's "
        "densities as known and fits continuous layers, which this chain is not, so its k = density x Vs² / "
        "thickness are not the chain's springs."
    )


def frequencies(studies: list[SoilStudy]) -> ExhibitTable:
    """Return the three frequencies of section E5."""
    table = TableBuilder("atwood-soil-frequencies", "Section E5: the first frequency of the site")
    by_formula, at_start, at_end = SOIL_FREQUENCIES
    tabled = [Chain(*values[:, ::-1]).omega[0] for values in (SOIL_START, SOIL_FINAL)]
    table.columns("From", published={"as printed (“Hz”)": ".2f", "from Table E.1 (rad/s)": ".2f"})
    table.columns(method={"rad/s": ".2f"}, default={"rad/s": ".2f"})
    table.row("The mean velocity (equation E.9)", by_formula, None, site_frequency(PROFILE), None)
    table.row("The starting chain", at_start, tabled[0], _START.omega[0], None)
    table.row("The identified model", at_end, tabled[1], *median([one.frequencies for one in studies]))
    return table.build()


def convergence(one: SoilStudy) -> Figure:
    """Return Figure E.7, over all passes."""
    figure = FigureBuilder(
        "atwood-soil-convergence",
        "Figures E.2 and E.7: the DD1 filter's estimates as it goes through the record",
        across=3,
    )
    history, time = one.method.history, one.method.history_time
    assert history is not None and time is not None
    passes = (np.arange(len(history))[:, None] + time / EARTHQUAKE.duration).ravel()
    paths = _SCALE * history.reshape(-1, 3, 4) / SOIL_FINAL[[1, 2, 0]]
    label = f"Passes ({EARTHQUAKE.duration:g} s each)"
    for kind, title in ((2, "Masses"), (0, "Springs"), (1, "Dashpots")):
        curves = [curve(f"Layer {layer + 1}", passes, paths[:, kind, layer]) for layer in range(4)]
        figure.panel(title, label, "Estimate over the truth (a ratio)", curves)
    return figure.build(
        "Each pass starts from the last one's estimates, with their covariance widened. The first "
        "starts from the profile, with all springs scaled by the one factor that best suits the records."
    )


def motion(one: SoilStudy) -> Figure:
    """Return Figures E.8 and E.9."""
    figure = FigureBuilder("atwood-soil-motion", "Figures E.8 and E.9: the fitted motion")
    truth, method, histories = one.truth, one.method, one.default.histories if one.default else None
    rows = strongest(truth.displacement[:, -1], SOIL_STEP, 5)
    for layer in range(4):
        default = (histories.time, 1e3 * histories.displacement[:, layer]) if histories else None
        true, found = 1e3 * truth.displacement[:, 4 - layer], 1e3 * method.displacement[:, layer]
        curves = compared(rows, SOIL_STEP, true, found, default)
        figure.panel(f"Top of layer {layer + 1}", "Time (s)", "Displacement (mm)", curves)
    surface, misfits = truth.acceleration[:, -1], []
    rows = strongest(surface, SOIL_STEP, 3)
    final = Chain(method.masses[::-1], method.stiffness[::-1], method.dashpots[::-1])
    for name, chain in (("starting", _START), ("identified", final)):
        predicted = EARTHQUAKE.shake(chain, SOIL_STEP, 5, one.seed).acceleration[:, -1]
        misfits.append(100 * relative_misfit(predicted, surface))
        curves = compared(rows, SOIL_STEP, 100 * surface, 100 * predicted, None)
        figure.panel(f"Surface, by the {name} chain", "Time (s)", "Acceleration (cm/s²)", curves)
    return figure.build(
        "Displacements are relative to the bedrock. Driven by the bedrock alone, the starting chain "
        f"misses the surface acceleration by {misfits[0]:.0f} % RMS, and the identified one by "
        f"{misfits[1]:.1f} %."
    )


def continuous(seeds: range) -> ExhibitTable:
    """Return the velocities found in the profile itself, simulated in slices of a metre or less."""
    table = TableBuilder(
        "atwood-soil-continuous",
        "Section E2: what lumping the masses does to the velocities of continuous soil",
    )
    slices = np.ceil(_THICKNESS).astype(int)
    masses = np.repeat(PROFILE.density * _THICKNESS / slices, slices)[::-1]
    springs = np.repeat(PROFILE.density * PROFILE.vs**2 * slices / _THICKNESS, slices)[::-1]
    soil, runs, determined = ShearBuilding(lump(masses), springs, 0.03, "modal"), [], np.zeros(3)
    for seed in seeds:
        truth = EARTHQUAKE.shake(soil, SOIL_STEP, 5, seed)
        records = _records(truth.acceleration[:, np.append(0, slices[::-1].cumsum())], seed)
        by_dd1 = partial(identify_soil_by_dd1, records, 250, density=PROFILE.density)
        top, split, default = by_dd1(lumping="top"), by_dd1(lumping="split"), by_default(records, site=_SITE)
        runs.append([top.vs, split.vs, values_of(default, 4)])
        determined += [sum(found.determined) if found else 0 for found in (top, split, default)]
    depths = [f"{upper:g} to {lower:g}" for upper, lower in pairwise(PROFILE.boundaries)]
    table.columns("Depth (m)", true={"Vs (m/s)": ".0f"})
    table.columns(method={"mass at the top (m/s)": ".0f", "mass split (m/s)": ".0f"})
    table.columns(default={"Vs (m/s)": ".0f"})
    table.fill(depths, PROFILE.vs, *median(runs))
    table.row("Layers called determined", None, *determined / len(seeds))
    return table.build(
        "The report warns that a chain cannot stand for continuous soil, but gives no figure. Here the "
        "truth is the profile, with 3 % damping, and the densities are known. The report puts each layer's "
        "mass at its top; a job that names its method splits the mass between the layer's boundaries."
    )
