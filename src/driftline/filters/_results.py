"""What the filters and smoothers return."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array


class ReadOnlyArrays:
    """A dataclass whose arrays cannot be written to."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False, init=False)
class FilterStep:
    """The state at one sample, given the measurements up to and including it.

    Attributes
    ----------
    mean : ndarray, shape (state,)
    covariance : ndarray, shape (state, state)
    innovation, innovation_variance : ndarray, shape (channel,)
        The measurement less its prediction, and the variance expected of that. NaN where missing.
    log_likelihood : float
        Log density of this measurement given the earlier ones.
    """

    mean: Array
    covariance: Array
    innovation: Array
    innovation_variance: Array
    log_likelihood: float

    def __init__(
        self,
        mean: Array,
        covariance: Array,
        innovation: Array,
        innovation_variance: Array,
        log_likelihood: float,
    ) -> None:
        # The generated one takes as long as the step of a small filter.
        for array in (mean, covariance, innovation, innovation_variance):
            array.setflags(False)  # type: ignore[call-arg]
        fields = self.__dict__
        fields["mean"], fields["covariance"], fields["log_likelihood"] = mean, covariance, log_likelihood
        fields["innovation"], fields["innovation_variance"] = innovation, innovation_variance


@dataclass(frozen=True, eq=False)
class FilterResult(ReadOnlyArrays):
    """The state at each sample of a record, given the measurements up to and including that sample.

    Attributes
    ----------
    means, variances : ndarray, shape (time, state)
    innovations, innovation_variances : ndarray, shape (time, channel)
        Each measurement less its prediction, and the variance expected of that. NaN where missing.
    log_likelihoods : ndarray, shape (time,)
        Log density of each measurement given the earlier ones.
    covariances : ndarray, shape (time, state, state), or None
        Kept only on request.
    """

    means: Array
    variances: Array
    innovations: Array
    innovation_variances: Array
    log_likelihoods: Array
    covariances: Array | None

    @property
    def log_likelihood(self) -> float:
        """Log density of the whole record."""
        return float(self.log_likelihoods.sum())


@dataclass(frozen=True, eq=False)
class SmootherResult(ReadOnlyArrays):
    """The state at each sample, given later measurements too.

    Attributes
    ----------
    means, variances : ndarray, shape (time, state)
    covariances : ndarray, shape (time, state, state), or None
        Kept only on request.
    """

    means: Array
    variances: Array
    covariances: Array | None
