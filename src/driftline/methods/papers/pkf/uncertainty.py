"""Stiffness under uncertain masses and damping, and the probability of damage: the method beside PKF-UI."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.filters._checks import as_floats
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.common.results import ChainEstimate, ParametricEstimate

Distribution = Literal["normal", "lognormal"]
_LOG_DRAWS = 15


@dataclass(frozen=True, eq=False)
class UncertainStiffness:
    """Stiffnesses that are linear in independent uncertain quantities (equation 28), plus estimation error.

    Attributes
    ----------
    mean : ndarray, shape (part,)
    slopes : ndarray, shape (part, quantity)
        The change of each stiffness for a unit *relative* change of each quantity.
    variation : ndarray, shape (quantity,)
        The coefficients of variation of the quantities.
    distribution : {"normal", "lognormal"}
        That of the quantities. Lognormal ones are sampled, on a fixed quasi-random grid.
    error : ndarray, shape (part,)
        The standard deviation of the estimate itself, which the paper leaves out.
    load : ndarray, shape (time, 1 + loaded floor), or None
        From `identify_by_pkf`: the ground acceleration (m/s2), then the floor forces (N), at the means.
    load_slopes : ndarray, shape (time, 1 + loaded floor, quantity), or None
        Their `slopes` (equation 28b).
    """

    mean: Array
    slopes: Array
    variation: Array
    distribution: Distribution
    error: Array
    load: Array | None = None
    load_slopes: Array | None = None

    def __post_init__(self) -> None:
        check_variation(self.variation, self.distribution)

    @property
    def deviation(self) -> Array:
        """The standard deviation of each stiffness."""
        return np.sqrt(self.slopes**2 @ self.variation**2 + self.error**2)

    @property
    def load_deviation(self) -> Array:
        """The standard deviation that the uncertain quantities give each sample of `load`."""
        if self.load_slopes is None:
            raise InputError("Only estimates of identify_by_pkf have a load.")
        return np.sqrt(self.load_slopes**2 @ self.variation**2)

    def quantile(self, probability: float) -> Array:
        """Return the value under which each stiffness lies with this `probability`."""
        if self.distribution == "normal":
            return self.mean + special.ndtri(probability) * self.deviation
        return np.quantile(self._draws, probability, axis=0)

    def probability_below(self, limit: Array) -> Array:
        """Return the probability that each stiffness is under its `limit`."""
        if self.distribution == "normal":
            return special.ndtr((limit - self.mean) / self.deviation.clip(1e-12 * self.mean))
        return np.mean(self._draws < limit, axis=0)

    @cached_property
    def _draws(self) -> Array:
        grid = stats.qmc.Sobol(len(self.variation) + 1, scramble=False).random_base2(_LOG_DRAWS)
        scores = special.ndtri(grid + 0.5**_LOG_DRAWS / 2)
        spread = np.sqrt(np.log1p(self.variation**2))
        changes = np.expm1(spread * scores[:, 1:] - spread**2 / 2)
        return self.mean + changes @ self.slopes.T + scores[:, :1] * self.error


def check_variation(variation: Array, distribution: str) -> None:
    """Raise InputError unless these are coefficients of variation and a known distribution."""
    check_options(distribution=distribution)
    for value in variation:
        if not 0 <= value <= 0.5:
            raise InputError(
                f"A coefficient of variation is from 0 to 0.5, such as 0.07 for 7 %, not {value:g}."
            )


def central_slopes(run: Callable[[Array], Array], mean: Array, variation: Array) -> Array:
    """Return (f(x (1 + c)) - f(x (1 - c))) / 2c for each quantity's variation c: equations 35, 36 and 48."""
    steps = np.diag(variation.clip(0.01))
    slopes = [(run(mean * (1 + step)) - run(mean * (1 - step))) / (2 * step.sum()) for step in steps]
    return np.column_stack(slopes)


def propagate_uncertainty(
    identify: Callable[[Array], ChainEstimate],
    mean: ArrayLike,
    variation: ArrayLike,
    distribution: Distribution = "normal",
) -> UncertainStiffness:
    """Find how uncertain quantities, such as the density or damping ratios, spread to the stiffnesses.

    Parameters
    ----------
    identify : callable
        A whole identification, given a value of each quantity. It is run at their means, and one standard
        deviation to each side of each.
    mean, variation : float or array_like, shape (quantity,)
        The means, and the coefficients of variation. The quantities are independent.
    distribution : {"normal", "lognormal"}

    Returns
    -------
    UncertainStiffness
        In N/m, with the load if the identification is by `identify_by_pkf`.
    """
    centre, spread = as_floats("mean", mean).ravel(), as_floats("variation", variation).ravel()
    if not centre.size or spread.size not in (1, centre.size):
        raise InputError(
            f"Give one variation, or one for each of the {centre.size} means, not {spread.size}."
        )
    spread = np.broadcast_to(spread, centre.shape)
    check_variation(spread, distribution)
    found = identify(centre)
    size, load = len(found.stiffness), _load(found)

    def run(values: Array) -> Array:
        estimate = identify(values)
        own = _load(estimate)
        return estimate.stiffness if own is None else np.append(estimate.stiffness, own)

    slopes = central_slopes(run, centre, spread)
    error = found.stiffness * np.sqrt(found.covariance.diagonal()[:size])
    load_slopes = None if load is None else slopes[size:].reshape(*load.shape, -1)
    return UncertainStiffness(found.stiffness, slopes[:size], spread, distribution, error, load, load_slopes)


def _load(estimate: ChainEstimate) -> Array | None:
    if not isinstance(estimate, ParametricEstimate):
        return None
    return np.column_stack([estimate.acceleration[:, 0], estimate.forces])


def damage_extent(intact: UncertainStiffness, current: UncertainStiffness) -> Array:
    """Return each part's loss of stiffness (equation 31).

    Parameters
    ----------
    intact, current : UncertainStiffness
        The two states, from `propagate_uncertainty`.

    Returns
    -------
    ndarray, shape (part,)
        0.1 for a loss of 10 %.
    """
    _check_sizes(intact, current)
    return 1 - current.mean / intact.mean


def damage_probability(
    intact: UncertainStiffness, current: UncertainStiffness, confidence: float = 0.95
) -> Array:
    """Return each part's probability of damage existence (equations 29 and 30).

    It is the probability that the current stiffness is under the one-sided `confidence` bound of the intact
    one, so it is ``1 - confidence`` where nothing changed. It takes the two states as independent. One
    building has the same masses in both, so this understates the evidence for a loss.

    Parameters
    ----------
    intact, current : UncertainStiffness
        The two states, from `propagate_uncertainty`.
    confidence : float
        From 0.5 to under 1.

    Returns
    -------
    ndarray, shape (part,)
        From 0 to 1.
    """
    _check_sizes(intact, current)
    check_options(confidence=confidence)
    return current.probability_below(intact.quantile(1 - confidence))


def _check_sizes(intact: UncertainStiffness, current: UncertainStiffness) -> None:
    if intact.mean.shape != current.mean.shape:
        raise InputError(f"The two states have {len(intact.mean)} and {len(current.mean)} parts.")
