"""Storeys and layers as the same kind of part, for both methods of comparison."""

import numpy as np

from driftline._arrays import Array
from driftline.workflows.results.schema import Analysis, Estimate


def noun_of(analysis: Analysis) -> str:
    """Return "storey" or "layer"."""
    return "layer" if analysis.layers else "storey"


def exponent_of(analysis: Analysis) -> int:
    """Return the power of a part's value, a stiffness or a Vs, to which its stiffness is proportional."""
    return 2 if analysis.layers else 1


def thickness_of(analysis: Analysis) -> Array:
    """Return what divides by a part's value to give its share in a series: a layer's thickness, or 1."""
    return np.array([layer.bottom - layer.top for layer in analysis.layers] or [1.0] * len(analysis.storeys))


def spans_of(analyses: list[Analysis]) -> list[tuple[int, int]]:
    """Return the first and the last part, from 1, of each group between sensors in any of the analyses."""
    return sorted({(group.first, group.last) for analysis in analyses for group in analysis.groups})


def loss_of(change: float, variance: float) -> Estimate:
    """Return the loss of stiffness, given the change in its log and the variance of that."""
    kept = Estimate.from_log(change, np.sqrt(variance))
    return Estimate(value=1 - kept.value, low=1 - kept.high, high=1 - kept.low)
