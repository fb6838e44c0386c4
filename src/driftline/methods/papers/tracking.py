"""The histories of the published recursive methods, on the rows of the default tracker.

The papers' filters hold the parameters constant. To follow a change, the log parameters here take a random
walk, and least squares forgets. Each starts from the default tracker's first estimates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage, signal

from driftline._arrays import Array
from driftline.filters import DividedDifferenceFilter, ExtendedKalmanFilter
from driftline.methods.outcome import Uncertain
from driftline.methods.papers.atwood.decoupled import filter_bands, oscillator, storey_records
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.iteration import FilterRecords, FilterType, chain_filter
from driftline.methods.papers.common.levels import LevelRecords, level_records
from driftline.methods.papers.common.splines import filled
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.methods.papers.concha.integral_filters import identify_by_integral_filters
from driftline.models.column import lump
from driftline.models.structure import Structure
from driftline.records.observations import Observations
from driftline.signals.gaps import bridge

_PACES = (0.01, 0.03, 0.1)  # standard deviations of log stiffness in one first period
_LONG_GAP = 10
_PIECE = 20_000


@dataclass(frozen=True, eq=False)
class Problem:
    """The records, the starting log values, the samples at which to report, and any memory (s) asked for."""

    observations: Observations
    structure: Structure
    start: Array
    ends: Array
    memory: float | None

    @property
    def chain(self) -> Chain:
        """The starting model."""
        structure = self.structure
        masses = lump(structure.mass) if structure.is_site else structure.mass
        return Chain.of_building(masses, structure.cell_stiffness(self.start), self.damping, 0.0)

    @property
    def bridged(self) -> Observations:
        """The fitted records, with gaps of a few samples, such as spikes leave, closed."""
        fitted = self.observations.fitted()
        long = ndimage.binary_opening(np.isnan(fitted.values), np.ones((_LONG_GAP, 1), bool))
        return replace(fitted, values=np.where(long, np.nan, bridge(fitted.values)))

    def records(self, keep_gaps: bool = False) -> LevelRecords:
        """Return those records by level."""
        return level_records(self.bridged, self.structure.positions, keep_gaps=keep_gaps)

    @property
    def damping(self) -> float:
        """The damping ratio to start from."""
        return 0.04 if self.structure.damping is None else float(self.structure.damping[0])


def building_ekf(problem: Problem) -> Uncertain:
    """One extended Kalman filter for the whole building: Appendix C of the Atwood report."""
    records = FilterRecords.of(problem.records(keep_gaps=True), problem.chain, None)
    return _filtered(problem, ExtendedKalmanFilter, Unknowns(problem.chain, free_mass_damping=True), records)


def decoupled_ekf(problem: Problem) -> Uncertain:
    """One filter for each storey, with the missing floors filled by a spline: Appendix D."""
    chain, records = problem.chain, problem.records()
    floors = filled(records, problem.structure.thickness, "not-a-knot")
    drifts = storey_records(chain, floors, records, filter_bands(chain, len(records.levels))[0])
    storeys = [
        _filtered(problem, ExtendedKalmanFilter, oscillator(chain, i), one) for i, one in enumerate(drifts)
    ]
    return Uncertain(np.hstack([one.value for one in storeys]), np.hstack([one.deviation for one in storeys]))


def soil_dd1(problem: Problem) -> Uncertain:
    """The DD1 filter on a lumped soil column, with half of each layer's mass at each end: Appendix E."""
    structure, chain = problem.structure, problem.chain
    low, high = chain.omega[[0, -1]] / (2 * np.pi)
    records = FilterRecords.of(problem.records(), chain, (0.7 * low, max(high, 2 * low)), integrate=True)
    cells = _filtered(problem, DividedDifferenceFilter, Unknowns(chain), records)
    shares = structure.membership * structure.thickness[:, None]
    shares /= 2 * shares.sum(axis=0)
    change = (cells.value - np.log(chain.stiffness)) @ shares
    return Uncertain(problem.start + change, cells.deviation @ shares)


def spline_lif(problem: Problem) -> Uncertain:
    """Recursive least squares with forgetting: equation 35 of Concha and Alvarez-Icaza (2018).

    The masses are those of the job. The deviations are those of the whole record's fit, widened by the share
    of the record's motion that is remembered.
    """
    observations, chain = problem.bridged, problem.chain
    forgetting = float(np.exp(-observations.dt / (problem.memory or 4 * np.pi / chain.omega[0])))
    identify = partial(identify_by_integral_filters, observations, chain.masses, chain.stiffness)
    whole, recursive = (
        identify(heights=problem.structure.thickness, damping=problem.damping, forgetting=factor)
        for factor in (None, forgetting)
    )
    assert recursive.ratio_history is not None
    stiffness = (recursive.ratio_history[problem.ends - 1, ::2] * chain.masses).clip(1e-3 * chain.stiffness)
    power = problem.records().relative[:, -1] ** 2
    remembered = signal.lfilter([1.0], [1.0, -forgetting], power)[problem.ends - 1]
    ratios = np.hstack([np.eye(chain.size), np.zeros((chain.size,) * 2), -np.eye(chain.size)])
    variance = ((ratios @ whole.covariance) * ratios).sum(axis=1)
    return Uncertain(np.log(stiffness), np.sqrt(np.outer(power.sum() / remembered.clip(1e-300), variance)))


def _filtered(
    problem: Problem, filter_type: FilterType, unknowns: Unknowns, records: FilterRecords
) -> Uncertain:
    """Return the log stiffnesses of the pass that predicts the records best.

    A first pass gives the noise level. The memory, if there is one, sets the pace to 10 % in that time.
    """
    chain, (records, inputs) = unknowns.start, records.prepared(0)
    size, measured, period = chain.size, records.measured, 2 * np.pi / problem.chain.omega[0]
    prior = unknowns.of(chain), np.diag((0.3 * unknowns.prior) ** 2)

    def run(noise: float, pace: float) -> tuple[float, float, Uncertain]:
        walk = pace**2 * records.dt / period
        estimator = chain_filter(filter_type, unknowns, chain, records, noise, *prior, walk)
        likelihood, excess, rows = 0.0, 0.0, []
        for first in range(0, len(inputs), _PIECE):
            result = estimator.run(measured[first : first + _PIECE], inputs[first : first + _PIECE])
            likelihood += result.log_likelihood
            squares = result.innovations**2 / result.innovation_variances
            excess += np.nansum(squares) / np.isfinite(measured).sum()
            picks = problem.ends[(problem.ends > first) & (problem.ends <= first + _PIECE)] - first - 1
            rows.append(np.stack([result.means, result.variances])[:, picks, 2 * size : 3 * size])
        means, variances = np.concatenate(rows, axis=1)
        return likelihood, excess, Uncertain(means, np.sqrt(variances * max(excess, 1.0)))

    noise = max(0.3 * np.sqrt(run(0.3, _PACES[1])[1]), 0.05)
    paces = _PACES if problem.memory is None else [0.1 * np.sqrt(period / problem.memory)]
    return max((run(noise, pace) for pace in paces), key=lambda outcome: outcome[0])[2]


METHODS: dict[str, Callable[[Problem], Uncertain]] = {
    "building-ekf": building_ekf,
    "decoupled-ekf": decoupled_ekf,
    "soil-dd1": soil_dd1,
    "spline-lif": spline_lif,
}
