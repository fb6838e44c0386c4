"""Simulate the paper's buildings, and identify them by its method and by the default one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from driftline._arrays import Array
from driftline.methods.published import (
    ParametricEstimate,
    UncertainStiffness,
    identify_by_pkf,
    propagate_uncertainty,
)
from driftline.models.building import ShearBuilding
from driftline.records.observations import Observations, Quantity, Station
from driftline.records.units import SI_UNITS
from driftline.reproduction.pkf_ui import paper
from driftline.workflows.compare.assess import compare
from driftline.workflows.compare.result import Comparison
from driftline.workflows.identify.run import identify
from driftline.workflows.job.file import load_job
from driftline.workflows.results.schema import Result

_QUANTITIES: tuple[Quantity, ...] = ("acceleration", "velocity", "displacement")
# The noise on each quantity that is recorded, as a share of its RMS.
AS_STATED = (paper.NOISE,) * 3
ON_ACCELERATIONS = (paper.NOISE, 0.0, 0.0)
ACCELERATIONS_ALONE = (paper.NOISE,)


@dataclass(frozen=True, eq=False)
class Earthquake:
    """One ground motion under one building. The `seed` fixes the motion and the sensors' noise."""

    masses: Array
    stiffness: Array
    seed: int
    dt: float = paper.DT
    duration: float = paper.DURATION

    @cached_property
    def building(self) -> ShearBuilding:
        """The true building."""
        return ShearBuilding(self.masses, self.stiffness, paper.RATIOS)

    @cached_property
    def ground(self) -> Array:
        """The true ground acceleration, m/s2."""
        return paper.shaking(self.seed, self.dt, self.duration)

    @cached_property
    def time(self) -> Array:
        """The time of each sample, s."""
        return self.dt * np.arange(len(self.ground))

    @cached_property
    def motion(self) -> Array:
        """Acceleration, velocity and displacement relative to the ground, shape (3, time, floor).

        They are stepped through time from rest, which neither estimator does.
        """
        size = len(self.masses)
        matrices = [self.building.stiffness_matrix(), self.building.damping_matrix()]
        restoring, identity = -np.hstack(matrices) / self.masses[:, None], np.eye(2 * size)
        push = -identity[:, size:].sum(axis=1, keepdims=True)
        system = np.vstack([identity[size:], restoring]), push, identity, 0 * push
        states = signal.lsim(system, self.ground, self.time)[1]
        return np.stack([states @ restoring.T - self.ground[:, None], states[:, size:], states[:, :size]])

    def records(self, noise: Sequence[float], *, with_ground: bool = False) -> Observations:
        """Record each floor's acceleration, and its velocity and displacement if `noise` goes on to them."""
        random, columns, stations = np.random.default_rng([self.seed, 1]), [], []
        for quantity, values, share in zip(_QUANTITIES, self.motion, noise, strict=False):
            columns.append(values + share * values.std(axis=0) * random.standard_normal(values.shape))
            stations += [
                Station(f"{quantity} {level}", level, quantity, True) for level in paper.STOREYS.tolist()
            ]
        if with_ground:
            columns.append(random.normal(self.ground, noise[0] * self.ground.std()))
            stations.append(Station("ground", 0))
        return Observations(np.column_stack(columns), self.dt, tuple(stations))

    def errors(self, stiffness: ArrayLike) -> Array:
        """Return the error of each stiffness, %."""
        return 100 * (np.asarray(stiffness) / self.stiffness - 1)

    def ground_error(self, acceleration: Array) -> float:
        """Return the RMS error of a recovered ground motion, less its mean, in % of the true one's RMS."""
        return float(100 * np.std(acceleration - self.ground) / self.ground.std())


@dataclass(frozen=True, eq=False)
class BuildingState:
    """A building, intact or damaged, as the two methods find it.

    `estimate` is the paper's method at the mean of the uncertain quantities, and `spread` adds their effect.
    `default` is from `default_event`, which is `event` unless that is too short for the default method.
    """

    event: Earthquake
    estimate: ParametricEstimate
    spread: UncertainStiffness
    default_event: Earthquake
    default: Result

    def compared_with(self, intact: "BuildingState") -> Comparison:
        """Return what `compare` makes of the default method's two results."""
        return compare([("intact", intact.default)], self.default, (), {}, None)


def by_default(event: Earthquake, noise: Sequence[float] = ACCELERATIONS_ALONE) -> Result:
    """Run a job that gives the masses and the sensors, and names no method and no guess."""
    records = event.records(noise)
    sensors = [
        {"level": int(station.position), "relative": True, "unit": SI_UNITS[station.quantity]}
        for station in records.stations
    ]
    building = {"storeys": len(event.masses), "mass": event.masses}
    job = load_job({"building": building, "load": {"kind": "ground"}, "sensor": sensors})
    return identify(job, records.values, event.dt, None, lambda step: None)


def stiffness_of(result: Result) -> Array:
    """Return the default method's stiffnesses, N/m."""
    return np.array([storey.stiffness.value for storey in result.storeys])


def first_example(seed: int, loss: Array | float = 0.0) -> BuildingState:
    """Identify the first building, whose density is uncertain (equations 33 to 36)."""
    event = Earthquake(paper.MASSES, paper.STIFFNESS * (1 - loss), seed)
    records = event.records(ON_ACCELERATIONS)

    @cache
    def run(density: float) -> ParametricEstimate:
        return identify_by_pkf(records, event.masses * density / paper.DENSITY, unknown_ground=True)

    spread = propagate_uncertainty(lambda values: run(*values), paper.DENSITY, paper.DENSITY_VARIATION)
    return BuildingState(event, run(np.float64(paper.DENSITY)), spread, event, by_default(event))


def second_example(seed: int, loss: Array | float = 0.0) -> BuildingState:
    """Identify the second building, whose two damping ratios are uncertain (equations 37 to 48).

    It is ten times as slow as the first, so the default method gets a record that is stretched as much.
    """
    event = Earthquake(paper.HEAVY_MASSES, paper.SOFT_STIFFNESS * (1 - loss), seed)
    records = event.records(ON_ACCELERATIONS)

    @cache
    def run(*ratios: float) -> ParametricEstimate:
        return identify_by_pkf(records, event.masses, unknown_ground=True, damping=ratios)

    spread = propagate_uncertainty(
        lambda values: run(*values), paper.RATIOS, paper.RATIO_VARIATION, "lognormal"
    )
    longer = Earthquake(event.masses, event.stiffness, seed, 10 * event.dt, 10 * event.duration)
    return BuildingState(event, run(*paper.RATIOS), spread, longer, by_default(longer))
