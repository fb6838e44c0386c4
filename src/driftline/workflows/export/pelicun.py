"""A building's drifts and floor accelerations as a demand sample for pelicun.

Each demand is a two-piece normal, whose median and 95 % interval are the result's. A Gaussian copula joins
them. The directions are independent, and so are drift and acceleration.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from driftline._arrays import Array, symmetric_root
from driftline.records.directions import AXES
from driftline.workflows.export.buildings import buildings_of
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Result

_SIZE = 1000
_LEAST, _TINY = 0.01, 1e-12  # pelicun takes logs, so no demand falls below this share of its value, or to 0
# These correlations are judgement, since a result holds only intervals. The errors of storeys share a cause
# unless the records say otherwise, those of acceleration fade over so many levels, and a storey that kept
# more drift also reached more.
_STOREYS, _LEVELS, _RESIDUAL_WITH_PEAK = 0.5, 2.0, 0.7
_UNITS = {"PID": "unitless", "RID": "unitless", "PFA": "mps2", "BRD": "m"}
_DOUBTS = ("assumed-heights", "edges-unknown", "twist-suspected", "twist-left-out")


def pelicun_demands(result: Result) -> tuple[str, list[str]]:
    """Return the CSV file, and the notices that bear on it: the file has no place for them."""
    random, columns = np.random.default_rng(0), {}
    for analysis in buildings_of(result, "drifts or floor accelerations"):
        direction = AXES.index(analysis.direction) + 1
        for (kind, place), sample in _demands(analysis, random).items():
            columns[kind, place, direction] = sample.clip(_TINY)
    keys = sorted(columns)
    rows = [
        ["", *(f"1-{kind}-{place}-{direction}" for kind, place, direction in keys)],
        ["Units", *(_UNITS[key[0]] for key in keys)],
        *([str(row), *(f"{columns[key][row]:.6g}" for key in keys)] for row in range(_SIZE)),
    ]
    notes = [one.text for one in result.notices if one.severity == "danger" or one.code in _DOUBTS]
    return "".join(",".join(row) + "\n" for row in rows), notes


def _demands(analysis: Analysis, random: np.random.Generator) -> dict[tuple[str, int], Array]:
    """Return a sample for each kind of demand and each storey or level."""
    storeys, levels = analysis.storeys, np.arange(len(analysis.positions))
    of_peak, of_residual = random.standard_normal((2, _SIZE, len(storeys)))
    fading = symmetric_root(np.exp(-np.abs(levels[:, None] - levels) / _LEVELS))
    of_floors = random.standard_normal((_SIZE, len(levels))) @ fading
    demands = {
        ("PFA", level): _peak(one, of_floors[:, level])
        for level, one in enumerate(analysis.peak_acceleration)
    }
    peaks = of_peak @ symmetric_root(_correlation(analysis, "peak_drift_ratio"))
    sides = [np.sign(one.residual_drift_ratio.value) if one.residual_drift_ratio else 0 for one in storeys]
    shared = _RESIDUAL_WITH_PEAK * np.array(sides)
    residuals = shared * of_peak + np.sqrt(1 - shared**2) * of_residual
    residuals = residuals @ symmetric_root(_correlation(analysis, "residual_drift_ratio"))
    for storey, peak, residual in zip(storeys, peaks.T, residuals.T, strict=True):
        if storey.isolated:
            continue
        demands["PID", storey.number] = drift = _peak(storey.worst_drift_ratio, peak)
        if storey.residual_drift_ratio is not None:
            kept = np.abs(_quantile(storey.residual_drift_ratio, residual))
            demands["RID", storey.number] = np.minimum(kept, drift)
    for isolator in analysis.isolators:
        demands["BRD", isolator.storey] = _peak(isolator.peak_travel, peaks[:, isolator.storey - 1])
    return demands


def _correlation(analysis: Analysis, key: str) -> Array:
    """Return that of the storeys' errors in a drift ratio.

    Between two sensors it is the one that gives their sum the interval of the group. That sum is measured,
    so it is often negative: drift that one storey did not take, another did.
    """
    count, heights = len(analysis.storeys), np.diff(analysis.heights)
    correlation = np.full((count, count), _STOREYS)
    for group in analysis.groups:
        own = slice(group.first - 1, group.last)
        parts, whole = [getattr(one, key) for one in analysis.storeys[own]], getattr(group, key)
        if whole is None or None in parts:
            continue
        spread = heights[own] * _widths(parts)
        cross = spread.sum() ** 2 - spread @ spread
        if cross > 0:
            excess = (heights[own].sum() * _widths([whole])[0]) ** 2 - spread @ spread
            correlation[own] = correlation[:, own] = 0
            correlation[own, own] = np.clip(excess / cross, -0.99 / (len(parts) - 1), 0.99)
    np.fill_diagonal(correlation, 1)
    return correlation


def _widths(estimates: Sequence[Estimate]) -> Array:
    return np.array([one.high - one.low for one in estimates])


def _quantile(estimate: Estimate, ranked: Array) -> Array:
    """Return evenly spaced quantiles in the order of the `ranked` draws, as in a Latin hypercube."""
    value, low, high = estimate.numbers
    score = special.ndtri((ranked.argsort().argsort() + 0.5) / len(ranked))
    return value + score / Z95 * np.where(score > 0, high - value, value - low)


def _peak(estimate: Estimate, ranked: Array) -> Array:
    return np.maximum(_quantile(estimate, ranked), _LEAST * estimate.value)
