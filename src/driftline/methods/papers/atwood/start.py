"""Improve a rough starting model before a filter sees it."""

from dataclasses import replace

import numpy as np
from scipy import fft

from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.levels import LevelRecords
from driftline.models.building import ShearBuilding

_SPEED_FACTORS = np.geomspace(1 / 4, 4, 57)
_MOST_LINES = 2000


def retuned(chain: Chain, records: LevelRecords) -> Chain:
    """Scale all frequencies by the one factor that best lines the chain's response up with the records.

    A filter that starts with a mode nearer to another measured mode than to its own settles there, on a
    wrong answer with a small covariance. The search uses heavy damping, so that a near miss still scores.
    """
    frequency = fft.rfftfreq(len(records.base), records.dt)[1:]
    base = fft.rfft(records.base)[1:]
    measured = fft.rfft(np.nan_to_num(records.relative), axis=0)[1:]
    lines = np.argsort(np.linalg.norm(measured, axis=1))[-_MOST_LINES:]
    model = ShearBuilding(chain.masses, chain.stiffness, 0.1, "modal")

    def agreement(speed: float) -> float:
        predicted = (model.transfer(frequency[lines] / speed)[:, records.levels] - 1) * base[lines, None]
        return float(np.vdot(predicted, measured[lines]).real / np.linalg.norm(predicted))

    speed = max(_SPEED_FACTORS, key=agreement)
    return replace(chain, stiffness=speed**2 * chain.stiffness, dashpots=speed * chain.dashpots)
