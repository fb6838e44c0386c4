"""The drift at the edges of a building that twists, once it has left its linear model."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.yielding.estimator import Inelastic
from driftline.methods.yielding.spans import Spans
from driftline.records.observations import Observations
from driftline.workflows.results.schema import Analysis, Estimate

# The 95 % error of the log ratio of an edge's drift to the centre's: where every instrumented floor measures
# twist, which one storey need not share with its span, and where only the linear model gives it.
_MEASURED, _MODELLED = 0.1, 0.3
_BLOCKS = 160


def with_edges(
    analysis: Analysis,
    linear: Analysis,
    found: Inelastic,
    observations: Observations,
    twist: dict[float, Array],
    arm: float,
) -> Analysis:
    """Scale the drifts to the edges, where a twist of 1 rad moves the floor by plus and minus `arm` (m).

    `twist` is the angular acceleration of some floors. The ground has none unless it is listed.
    """
    fitted, members = observations.fitted(), found.spans.members(len(analysis.storeys))
    is_measured = all(
        one.quantity == "acceleration" and one.position in (0, *twist) for one in fitted.stations
    )
    if is_measured:
        turning = np.column_stack([twist.get(one.position, 0 * fitted.time) for one in fitted.stations])
        sides = (replace(fitted, values=fitted.values + side * arm * turning) for side in (-1, 0, 1))
        peaks = np.array(
            [
                [np.abs(one.value).max() for one in spans.slow(_BLOCKS)]
                for spans in map(Spans.of, sides)
                if spans
            ]
        )
        ratios = (peaks[[0, 2]] / peaks[1]).T[np.where(members.any(axis=0), members.argmax(axis=0), -1)]
    elif linear.storeys[0].edge_drift_ratios:
        ratios = np.array(
            [
                [edge.value / one.peak_drift_ratio.value for edge in one.edge_drift_ratios]
                for one in linear.storeys
            ]
        )
    else:
        return analysis
    storeys = []
    for storey, pair in zip(analysis.storeys, ratios, strict=True):
        centre = np.array(storey.peak_drift_ratio.numbers)
        reach = np.hypot(np.log(centre.clip(1e-300) / centre[0]), _MEASURED if is_measured else _MODELLED) * [
            0,
            -1,
            1,
        ]
        edges = [Estimate.of(ratio * centre[0] * np.exp(reach)) for ratio in pair]
        storeys.append(
            storey.model_copy(
                update={"edge_drift_ratios": edges, "peak_edge_drift_ratio": Estimate.largest(edges)}
            )
        )
    return analysis.model_copy(update={"storeys": storeys})
