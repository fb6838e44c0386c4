"""Errors, coverages and widths over the findings on several cases. All are fractions."""

from typing import NamedTuple

import numpy as np


class Errors(NamedTuple):
    median: float  # size of the error, over all storeys or modes
    worst: float
    largest_median: float  # signed error of each case's largest value
    largest_worst: float


class Intervals(NamedTuple):
    held: float
    half_width: float  # median, over the true value
    largest_held: int  # cases whose interval holds at the storey with the largest true value


def _pairs(runs, key, truth, part):
    """Return each run's estimates as (row, column), and its true values, cut to as many rows."""
    return [
        (np.reshape(one[key], (len(one[key]), -1))[part], np.array(one[truth])[: len(one[key])][part])
        for one in runs
    ]


def errors(runs, key="drift", truth="true_drift", part=slice(None)):
    pairs = _pairs(runs, key, truth, part)
    each = np.abs(np.concatenate([found[:, 0] / true - 1 for found, true in pairs]))
    largest = np.array([found[:, 0].max() / true.max() - 1 for found, true in pairs])
    return Errors(np.median(each), each.max(), np.median(largest), largest[np.abs(largest).argmax()])


def inside(runs, key="drift", truth="true_drift", part=slice(None)):
    """Return, for each run, which of its intervals hold the truth."""
    return [(found[:, 1] <= true) & (true <= found[:, 2]) for found, true in _pairs(runs, key, truth, part)]


def intervals(runs, key="drift", truth="true_drift", part=slice(None)):
    pairs, held = _pairs(runs, key, truth, part), inside(runs, key, truth, part)
    widths = np.concatenate([(found[:, 2] - found[:, 1]) / 2 / true for found, true in pairs])
    largest = sum(int(own[true.argmax()]) for own, (_, true) in zip(held, pairs, strict=True))
    return Intervals(np.concatenate(held).mean(), np.median(widths), largest)
