"""Appendices B to D: storey stiffnesses of a five-storey frame and of the twenty-storey tower."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from driftline._arrays import Array
from driftline.methods.papers.common.chain import Chain
from driftline.methods.published import ChainEstimate, fill_floors, identify_by_decoupled_ekf, identify_by_ekf
from driftline.models.line import chain_matrix
from driftline.reproduction.atwood.report import (
    TABLE_D3,
    TABLE_D4,
    TOWER_DASHPOTS,
    TOWER_MASSES,
    TOWER_NOISE,
    TOWER_SENSORS,
    TOWER_STEP,
    TOWER_STIFFNESS,
)
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel, Source
from driftline.reproduction.shaking import (
    Earthquake,
    by_default,
    compared,
    held,
    median,
    modes_of,
    noisy,
    observed,
    percent_error,
    relative_misfit,
    strongest,
    values_of,
)
from driftline.workflows.results.schema import Analysis

TAFT = Earthquake(60.0, 6.0, 2.3, 0.55, (0.06, 11.0), 1.76, quiet=2.0)
START = 2e7  # N/m, for every storey
FRAME_NOISE = 0.05
_LEVELS = [0, *TOWER_SENSORS]
_SOURCES: dict[Source, str] = {
    "published": "Published",
    "method": "Paper's method",
    "default": "Default method",
}


def _shaken(chain: Chain, seed: int) -> Array:
    matrices = chain_matrix(chain.stiffness), chain_matrix(chain.dashpots)
    return TAFT.shake(chain.masses, *matrices, TOWER_STEP, 8, seed).acceleration


def _building(masses: Array) -> dict[str, object]:
    return {"storeys": len(masses), "height": 4.0, "mass": masses.tolist()}


def whole_building(seeds: range) -> ExhibitTable:
    """Return Appendix C's identification, on a frame made of the tower's lowest five storeys."""
    frame, runs = Chain(TOWER_MASSES[:5], TOWER_STIFFNESS[:5], TOWER_DASHPOTS[:5]), []
    for seed in seeds:
        records = observed(noisy(_shaken(frame, seed), FRAME_NOISE, seed), TOWER_STEP, range(6))
        method = identify_by_ekf(records, frame.masses, START)
        default = by_default(records, building=_building(frame.masses))
        errors = [
            percent_error(method.stiffness, frame.stiffness),
            percent_error(method.dashpots, frame.dashpots),
            percent_error(method.damping, frame.damping),
            percent_error(values_of(default, 5), frame.stiffness),
            percent_error(modes_of(default, 5)[1], frame.damping),
        ]
        runs.append(np.abs(errors))
    return ExhibitTable(
        key="atwood-whole-building",
        title="Appendix C: one extended Kalman filter for a five-storey frame",
        columns=[
            ExhibitColumn(heading="Storey or mode", style=".0f"),
            ExhibitColumn(heading="k (kN/m)", source="true", style=".0f"),
            ExhibitColumn(heading="damping ratio (%)", source="true", style=".2f"),
            ExhibitColumn(heading="k error (%)", source="method", style=".2f"),
            ExhibitColumn(heading="dashpot error (%)", source="method", style=".1f"),
            ExhibitColumn(heading="damping ratio error (%)", source="method", style=".1f"),
            ExhibitColumn(heading="k error (%)", source="default", style=".2f"),
            ExhibitColumn(heading="damping ratio error (%)", source="default", style=".1f"),
        ],
        rows=np.column_stack(
            [range(1, 6), frame.stiffness / 1e3, 100 * frame.damping, *median(runs)]
        ).tolist(),
        note="The appendix only refers to another paper, so there are no published values. The frame is the "
        f"lowest five storeys of the tower, with {100 * FRAME_NOISE:g} % noise on the ground and on every "
        "floor. Storeys count from the ground up. Errors are sizes, as a share of the true value.",
    )


@dataclass(frozen=True, eq=False)
class StoreyCase:
    """One of Tables D.3 and D.4, with both of our identifications."""

    published: Array
    method: ChainEstimate
    default: Analysis | None

    @property
    def stiffness(self) -> dict[Source, Array]:
        """N/m, from the bottom up."""
        return {
            "published": self.published,
            "method": self.method.stiffness,
            "default": values_of(self.default, 20),
        }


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
    acceleration = _shaken(Chain(TOWER_MASSES, TOWER_STIFFNESS, TOWER_DASHPOTS), seed)
    factors = 1 + TOWER_NOISE * np.random.default_rng([seed, 1]).standard_normal(acceleration.shape)
    factors[:, 0] = 1
    decoupled = partial(identify_by_decoupled_ekf, masses=TOWER_MASSES, stiffness=START)

    def case(table: tuple[int, ...], values: Array) -> StoreyCase:
        records = observed(values[:, _LEVELS], TOWER_STEP, _LEVELS)
        return StoreyCase(
            1e3 * np.array(table[::-1]),
            decoupled(records),
            by_default(records, building=_building(TOWER_MASSES)),
        )

    clean, with_noise = case(TABLE_D3, acceleration), case(TABLE_D4, acceleration * factors)
    filled = fill_floors(observed(acceleration[:, _LEVELS], TOWER_STEP, _LEVELS), np.ones(20))
    noise_last = decoupled(observed(filled * factors, TOWER_STEP, range(21)), band=with_noise.method.band)
    return TowerStudy(acceleration, filled, clean, with_noise, noise_last)


def _sizes(stiffness: Array) -> list[float]:
    errors = np.abs(percent_error(stiffness, TOWER_STIFFNESS))
    return [errors.max(), np.median(errors)]


def error_summary(cases: list[StoreyCase]) -> Array:
    """Return the errors of the worst and the median storey (%), by source: shape (2, 3)."""
    return median([[_sizes(each) for each in case.stiffness.values()] for case in cases]).T


def summary(studies: list[TowerStudy]) -> ExhibitTable:
    """Return the worst and median errors of each way of recording the tower."""
    rows: list[list[str | float | None]] = []
    for name, cases in (
        ("None (Table D.3)", [one.clean for one in studies]),
        ("On the nine sensors", [one.noisy for one in studies]),
    ):
        holding = sum(held(case.default, TOWER_STIFFNESS) for case in cases) / len(cases)
        rows.append([name, *error_summary(cases).T.ravel(), holding])
    published = rows[1][1:3]
    rows[1][1:3] = None, None
    last = median([_sizes(one.noise_last.stiffness) for one in studies])
    rows.append(["After the spline (Table D.4)", *published, *last, None, None, None])
    return ExhibitTable(
        key="atwood-tower",
        title="Tables D.3 and D.4 in short: errors of the twenty storeys",
        columns=[
            ExhibitColumn(heading="Noise"),
            *(
                ExhibitColumn(heading=heading, source=source, style=".2f")
                for source in _SOURCES
                for heading in ("worst (%)", "median (%)")
            ),
            ExhibitColumn(heading="intervals that hold, of 20", source="default", style=".3g"),
        ],
        rows=rows,
        note="The report adds its noise to the interpolated floors as well as to the recorded ones. Real "
        "noise is on the sensors, and the default method interpolates nothing, so we run it both ways.",
    )


def stiffness_table(case: StoreyCase, number: int, noise_last: ChainEstimate | None = None) -> ExhibitTable:
    """Return Table D.3 or D.4, from the top down as printed."""
    columns = [
        ExhibitColumn(heading="i", style=".0f"),
        ExhibitColumn(heading="k (kN/m)", source="true", style=".0f"),
    ]
    values = [np.arange(20, 0, -1), TOWER_STIFFNESS / 1e3]
    for source, stiffness in case.stiffness.items():
        columns.append(ExhibitColumn(heading="k (kN/m)", source=source, style=".0f"))
        columns.append(ExhibitColumn(heading="error (%)", source=source, style=".2f"))
        values += [stiffness / 1e3, percent_error(stiffness, TOWER_STIFFNESS)]
        if source == "method" and noise_last is not None:
            columns.append(
                ExhibitColumn(heading="error, noise after the spline (%)", source=source, style=".2f")
            )
            values.append(percent_error(noise_last.stiffness, TOWER_STIFFNESS))
    return ExhibitTable(
        key=f"atwood-table-d{number}",
        title=f"Table D.{number}: storey stiffnesses, {'with 10 %' if noise_last else 'without'} noise",
        columns=columns,
        rows=np.column_stack(values)[::-1].tolist(),
        note="As in the report, i = 1 is the top storey. The error is that of equation D.15, with its sign.",
    )


def errors(one: TowerStudy) -> Figure:
    """Return the errors of Tables D.3 and D.4 over the height."""

    def by_storey(label: str, stiffness: Array, source: Source | None) -> Curve:
        error = percent_error(stiffness, TOWER_STIFFNESS)
        return Curve(label=label, x=range(1, 21), y=error, source=source, style="marked")

    clean, with_noise = (
        [by_storey(_SOURCES[source], stiffness, source) for source, stiffness in case.stiffness.items()]
        for case in (one.clean, one.noisy)
    )
    with_noise.append(by_storey("Paper's method, noise after the spline", one.noise_last.stiffness, None))
    return Figure(
        key="atwood-storey-errors",
        title="Tables D.3 and D.4: the error of each storey",
        panels=[
            Panel(
                title=title,
                x_label="Storey, from the ground up",
                y_label="Stiffness error (%)",
                curves=curves,
            )
            for title, curves in (("Without noise", clean), ("With 10 % noise", with_noise))
        ],
        note=f"The sensors are on the ground and on levels {', '.join(map(str, TOWER_SENSORS))}.",
    )


def filling(one: TowerStudy) -> Figure:
    """Return Figures B.2, D.3 and D.4, with the ground motion of Figure D.2."""
    truth, histories = one.acceleration, one.clean.default.histories if one.clean.default else None
    label, levels = "Acceleration (m/s²)", np.arange(1, 21)
    ground = Curve(label="Ground", x=TOWER_STEP * np.arange(0, len(truth), 2), y=truth[::2, 0])
    rebuilt: dict[Source, Array] = {"method": one.filled}
    if histories:
        rebuilt["default"] = histories.acceleration
    misfits = [
        Curve(
            label=_SOURCES[source],
            x=levels,
            y=100 * relative_misfit(values, truth)[1:],
            source=source,
            style="marked",
        )
        for source, values in rebuilt.items()
    ]
    panels = [
        Panel(title="The simulated ground motion", x_label="Time (s)", y_label=label, curves=[ground]),
        Panel(title="Every level", x_label="Level", y_label="RMS error of acceleration (%)", curves=misfits),
    ]
    for level in (16, 4):
        default = (histories.time, histories.acceleration[:, level]) if histories else None
        rows = strongest(truth[:, level], TOWER_STEP, 10)
        curves = compared(rows, TOWER_STEP, truth[:, level], one.filled[:, level], default)
        panels.append(
            Panel(title=f"Level {level} (i = {21 - level})", x_label="Time (s)", y_label=label, curves=curves)
        )
    return Figure(
        key="atwood-filling",
        title="Figures B.2 and D.2 to D.4: filling in floors, without noise",
        panels=panels,
        note="A spline cannot follow the modes whose half wave is shorter than the gap between sensors. The "
        "decoupled filter is therefore given only the band of the lower modes, here "
        f"{one.clean.method.band[0]:.2f} to {one.clean.method.band[1]:.2f} Hz. The spline "
        "keeps a measured level's record; the default method rebuilds every level, measured or not.",
    )
