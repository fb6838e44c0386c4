"""Appendices B to D: storey stiffnesses of a five-storey frame and of the twenty-storey tower."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from driftline._arrays import Array
from driftline.methods.papers.common.chain import Chain
from driftline.methods.published import ChainEstimate, fill_floors, identify_by_decoupled_ekf, identify_by_ekf
from driftline.records.observations import Observations
from driftline.reproduction.atwood import report
from driftline.reproduction.atwood.report import TOWER_MASSES, TOWER_SENSORS, TOWER_STEP, TOWER_STIFFNESS
from driftline.reproduction.exhibits import FigureBuilder, TableBuilder, compared, curve, curve_of, strongest
from driftline.reproduction.jobs import by_default, held, modes_of, values_of
from driftline.reproduction.result import ExhibitTable, Figure, Source
from driftline.reproduction.scores import median, percent_error, relative_misfit
from driftline.reproduction.shaking import Earthquake, noise_source, noisy, observed
from driftline.workflows.results.schema import Analysis

TAFT = Earthquake(60.0, 6.0, 2.3, 0.55, (0.06, 11.0), 1.76, quiet=2.0)
START = 2e7  # N/m, for every storey
FRAME_NOISE = 0.05
_LEVELS = [0, *TOWER_SENSORS]


def _shaken(chain: Chain, seed: int) -> Array:
    return TAFT.shake(chain, TOWER_STEP, 8, seed).acceleration


def _by_default(records: Observations, masses: Array) -> Analysis | None:
    return by_default(records, building={"storeys": len(masses), "height": 4.0, "mass": masses.tolist()})


def whole_building(seeds: range) -> ExhibitTable:
    """Return Appendix C's identification, on a frame made of the tower's lowest five storeys."""
    table = TableBuilder(
        "atwood-whole-building", "Appendix C: one extended Kalman filter for a five-storey frame"
    )
    frame, runs = Chain(TOWER_MASSES[:5], TOWER_STIFFNESS[:5], report.TOWER_DASHPOTS[:5]), []
    for seed in seeds:
        records = observed(noisy(_shaken(frame, seed), FRAME_NOISE, noise_source(seed)), TOWER_STEP, range(6))
        method = identify_by_ekf(records, frame.masses, START)
        default = _by_default(records, frame.masses)
        errors = [
            percent_error(method.stiffness, frame.stiffness),
            percent_error(method.dashpots, frame.dashpots),
            percent_error(method.damping, frame.damping),
            percent_error(values_of(default, 5), frame.stiffness),
            percent_error(modes_of(default, 5)[1], frame.damping),
        ]
        runs.append(np.abs(errors))
    table.columns({"Storey or mode": ".0f"}, true={"k (kN/m)": ".0f", "damping ratio (%)": ".2f"})
    table.columns(method={"k error (%)": ".2f", "dashpot error (%)": ".1f", "damping ratio error (%)": ".1f"})
    table.columns(default={"k error (%)": ".2f", "damping ratio error (%)": ".1f"})
    table.fill(range(1, 6), frame.stiffness / 1e3, 100 * frame.damping, *median(runs))
    return table.build(
        "The appendix only refers to another paper, so there are no published values. The frame is the "
        f"lowest five storeys of the tower, with {100 * FRAME_NOISE:g} % noise on the ground and on every "
        "floor. Storeys count from the ground up. Errors are sizes, as a share of the true value."
    )


@dataclass(frozen=True, eq=False)
class StoreyCase:
    """One of Tables D.3 and D.4, with both of our identifications."""

    stiffness: dict[Source, Array]  # N/m, from the bottom up
    band: tuple[float, float]  # of the paper's method, Hz
    default: Analysis | None


@dataclass(frozen=True, eq=False)
class TowerStudy:
    """The tower under one earthquake. `noise_last` has the noise added after the spline, as in the report."""

    acceleration: Array
    filled: Array
    clean: StoreyCase
    noisy: StoreyCase
    noise_last: ChainEstimate


def study(seed: int) -> TowerStudy:
    """Identify the tower from nine floors, without noise and with that of equation D.16."""
    acceleration = _shaken(Chain(TOWER_MASSES, TOWER_STIFFNESS, report.TOWER_DASHPOTS), seed)
    factors = 1 + report.TOWER_NOISE * noise_source(seed).standard_normal(acceleration.shape)
    factors[:, 0] = 1
    decoupled = partial(identify_by_decoupled_ekf, masses=TOWER_MASSES, stiffness=START)

    def case(printed: tuple[int, ...], values: Array) -> StoreyCase:
        records = observed(values[:, _LEVELS], TOWER_STEP, _LEVELS)
        method, default = decoupled(records), _by_default(records, TOWER_MASSES)
        ours: dict[Source, Array] = {"method": method.stiffness, "default": values_of(default, 20)}
        return StoreyCase({"published": 1e3 * np.array(printed[::-1]), **ours}, method.band, default)

    clean, with_noise = case(report.TABLE_D3, acceleration), case(report.TABLE_D4, acceleration * factors)
    filled = fill_floors(observed(acceleration[:, _LEVELS], TOWER_STEP, _LEVELS), np.ones(20))
    noise_last = decoupled(observed(filled * factors, TOWER_STEP, range(21)), band=with_noise.band)
    return TowerStudy(acceleration, filled, clean, with_noise, noise_last)


def _sizes(stiffness: Array) -> list[float]:
    errors = np.abs(percent_error(stiffness, TOWER_STIFFNESS))
    return [errors.max(), np.median(errors)]


def error_summary(cases: list[StoreyCase]) -> Array:
    """Return the errors of the worst and the median storey (%), by source: shape (2, 3)."""
    return median([[_sizes(each) for each in case.stiffness.values()] for case in cases]).T


def _holding(cases: list[StoreyCase]) -> float:
    return sum(held(case.default, TOWER_STIFFNESS) for case in cases) / len(cases)


def summary(studies: list[TowerStudy]) -> ExhibitTable:
    """Return the worst and median errors of each way of recording the tower."""
    table = TableBuilder("atwood-tower", "Tables D.3 and D.4 in short: errors of the twenty storeys")
    clean, with_noise = [one.clean for one in studies], [one.noisy for one in studies]
    published, *ours = error_summary(with_noise).T
    last = median([_sizes(one.noise_last.stiffness) for one in studies])
    table.row("None (Table D.3)", *error_summary(clean).T.ravel(), _holding(clean))
    table.row("On the nine sensors", None, None, *np.ravel(ours), _holding(with_noise))
    table.row("After the spline (Table D.4)", *published, *last, None, None, None)
    sizes = {"worst (%)": ".2f", "median (%)": ".2f"}
    table.columns("Noise", published=sizes, method=sizes)
    table.columns(default=sizes | {"intervals that hold, of 20": ".3g"})
    return table.build(
        "The report adds its noise to the interpolated floors as well as to the recorded ones. Real "
        "noise is on the sensors, and the default method interpolates nothing, so we run it both ways."
    )


def stiffness_table(case: StoreyCase, number: int, noise_last: ChainEstimate | None = None) -> ExhibitTable:
    """Return Table D.3 or D.4, from the top down as printed."""
    table = TableBuilder(
        f"atwood-table-d{number}",
        f"Table D.{number}: storey stiffnesses, {'with 10 %' if noise_last else 'without'} noise",
    )
    found = {"k (kN/m)": ".0f", "error (%)": ".2f"}
    extra = {"error, noise after the spline (%)": ".2f"} if noise_last else {}
    values = [np.arange(20, 0, -1), TOWER_STIFFNESS / 1e3]
    for source, stiffness in case.stiffness.items():
        values += [stiffness / 1e3, percent_error(stiffness, TOWER_STIFFNESS)]
        if source == "method" and noise_last:
            values.append(percent_error(noise_last.stiffness, TOWER_STIFFNESS))
    table.columns({"i": ".0f"}, true={"k (kN/m)": ".0f"})
    table.columns(published=found, method=found | extra, default=found)
    table.fill(*np.fliplr(values))
    return table.build(
        "As in the report, i = 1 is the top storey. The error is that of equation D.15, with its sign."
    )


def errors(one: TowerStudy) -> Figure:
    """Return the errors of Tables D.3 and D.4 over the height."""
    figure = FigureBuilder("atwood-storey-errors", "Tables D.3 and D.4: the error of each storey")
    x, error = range(1, 21), partial(percent_error, truth=TOWER_STIFFNESS)
    for title, case in (("Without noise", one.clean), ("With 10 % noise", one.noisy)):
        curves = [curve_of(source, x, error(values), "marked") for source, values in case.stiffness.items()]
        if case is one.noisy:
            last = error(one.noise_last.stiffness)
            curves.append(curve("Paper's method, noise after the spline", x, last, style="marked"))
        figure.panel(title, "Storey, from the ground up", "Stiffness error (%)", curves)
    return figure.build(f"The sensors are on the ground and on levels {', '.join(map(str, TOWER_SENSORS))}.")


def filling(one: TowerStudy) -> Figure:
    """Return Figures B.2, D.3 and D.4, with the ground motion of Figure D.2."""
    figure = FigureBuilder("atwood-filling", "Figures B.2 and D.2 to D.4: filling in floors, without noise")
    truth, histories = one.acceleration, one.clean.default.histories if one.clean.default else None
    label, levels = "Acceleration (m/s²)", np.arange(1, 21)
    ground = curve("Ground", TOWER_STEP * np.arange(0, len(truth), 2), truth[::2, 0])
    misfits = [curve_of("method", levels, 100 * relative_misfit(one.filled, truth)[1:], "marked")]
    if histories:
        misfit = 100 * relative_misfit(histories.acceleration, truth)[1:]
        misfits.append(curve_of("default", levels, misfit, "marked"))
    figure.panel("The simulated ground motion", "Time (s)", label, [ground])
    figure.panel("Every level", "Level", "RMS error of acceleration (%)", misfits)
    for level in (16, 4):
        default = (histories.time, histories.acceleration[:, level]) if histories else None
        rows = strongest(truth[:, level], TOWER_STEP, 10)
        curves = compared(rows, TOWER_STEP, truth[:, level], one.filled[:, level], default)
        figure.panel(f"Level {level} (i = {21 - level})", "Time (s)", label, curves)
    return figure.build(
        "A spline cannot follow the modes whose half wave is shorter than the gap between sensors. The "
        "decoupled filter is therefore given only the band of the lower modes, here "
        f"{one.clean.band[0]:.2f} to {one.clean.band[1]:.2f} Hz. The spline "
        "keeps a measured level's record; the default method rebuilds every level, measured or not."
    )
