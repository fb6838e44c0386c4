"""Simulate the paper's buildings, and identify them by its method and by the default one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.methods.published import (
    ParametricEstimate,
    UncertainStiffness,
    identify_by_pkf,
    propagate_uncertainty,
)
from driftline.models.building import ShearBuilding
from driftline.records.observations import Observations, Quantity, Station
from driftline.reproduction.jobs import run_job
from driftline.reproduction.pkf_ui import paper
from driftline.reproduction.scores import percent_error
from driftline.reproduction.shaking import noise_source, noisy, step_response
from driftline.workflows.identify.run import identify
from driftline.workflows.results.schema import Result

_QUANTITIES: tuple[Quantity, ...] = ("acceleration", "velocity", "displacement")
# The noise on each quantity that is recorded, as a share of its RMS.
AS_STATED = (paper.NOISE,) * 3
ON_ACCELERATIONS = (paper.NOISE, 0.0, 0.0)
ACCELERATIONS_ALONE = (paper.NOISE,)


@dataclass(frozen=True, eq=False)
class ShakenBuilding:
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
        """Acceleration, velocity and displacement relative to the ground, shape (3, time, floor)."""
        matrices = self.building.stiffness_matrix(), self.building.damping_matrix()
        true = step_response(self.masses, *matrices, self.ground, self.dt)
        return np.stack([true.acceleration - self.ground[:, None], true.velocity, true.displacement])[..., 1:]

    def records(self, noise: Sequence[float], *, with_ground: bool = False) -> Observations:
        """Record each floor's acceleration, and its velocity and displacement if `noise` goes on to them."""
        random, columns, stations = noise_source(self.seed), [], []
        for quantity, values, share in zip(_QUANTITIES, self.motion, noise, strict=False):
            columns.append(noisy(values, share, random))
            stations += [
                Station(f"{quantity} {level}", level, quantity, True) for level in paper.STOREYS.tolist()
            ]
        if with_ground:
            columns.append(noisy(self.ground, noise[0], random))
            stations.append(Station("ground", 0))
        return Observations(np.column_stack(columns), self.dt, tuple(stations))

    def errors(self, stiffness: ArrayLike) -> Array:
        """Return the error of each stiffness, %."""
        return percent_error(stiffness, self.stiffness)


@dataclass(frozen=True, eq=False)
class BuildingState:
    """A building, intact or damaged, as the two methods find it.

    `estimate` is the paper's method at the mean of the uncertain quantities, and `spread` adds their effect.
    `default` is from `default_event`, which is `event` unless that is too short for the default method.
    """

    event: ShakenBuilding
    estimate: ParametricEstimate
    spread: UncertainStiffness
    default_event: ShakenBuilding
    default: Result


def by_default(event: ShakenBuilding, noise: Sequence[float] = ACCELERATIONS_ALONE) -> Result:
    """Run a job that gives the masses and the sensors, and names no method and no guess."""
    building = {"storeys": len(event.masses), "mass": event.masses}
    return run_job(identify, event.records(noise), building=building, load={"kind": "ground"})


def stiffness_of(result: Result) -> Array:
    """Return the default method's stiffnesses, N/m."""
    return np.array([storey.stiffness.value for storey in result.storeys])


def first_example(seed: int, loss: Array | float = 0.0) -> BuildingState:
    """Identify the first building, whose density is uncertain (equations 33 to 36)."""
    event = ShakenBuilding(paper.MASSES, paper.STIFFNESS * (1 - loss), seed)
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
    event = ShakenBuilding(paper.HEAVY_MASSES, paper.SOFT_STIFFNESS * (1 - loss), seed)
    records = event.records(ON_ACCELERATIONS)

    @cache
    def run(*ratios: float) -> ParametricEstimate:
        return identify_by_pkf(records, event.masses, unknown_ground=True, damping=ratios)

    spread = propagate_uncertainty(
        lambda values: run(*values), paper.RATIOS, paper.RATIO_VARIATION, "lognormal"
    )
    longer = ShakenBuilding(event.masses, event.stiffness, seed, 10 * event.dt, 10 * event.duration)
    return BuildingState(event, run(*paper.RATIOS), spread, longer, by_default(longer))
