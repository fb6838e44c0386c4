"""Scores of an identification against a known truth."""

import numpy as np


def values(result):
    return np.array([estimate.value for estimate in result.analyses[0].values])


def worst_error(result, truth):
    return np.abs(values(result) / truth - 1).max()


def holds(result, truth):
    """Whether each interval holds its true value."""
    return np.array(
        [one.low <= true <= one.high for one, true in zip(result.analyses[0].values, truth, strict=True)]
    )


def half_widths(result):
    return np.array([(one.high - one.low) / (2 * one.value) for one in result.analyses[0].values])


def overlap(first, second):
    return first.low <= second.high and second.low <= first.high


def check_error(result):
    return next(sensor.error for sensor in result.sensors if sensor.role == "check")


def error(estimate, truth):
    """RMS of the difference over RMS of the truth, for each column."""
    return np.std(estimate - truth, axis=0) / np.std(truth, axis=0)


def codes(result):
    """Return the code of each notice of a result."""
    return [notice.code for notice in result.notices]


def agree(one, other):
    """Whether two estimates differ by less than the 95 % interval of their difference."""
    low, high = sorted([one, other], key=lambda estimate: estimate.value)
    return high.value - low.value <= np.hypot(low.high - low.value, high.value - high.low)
