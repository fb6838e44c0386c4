"""A building and a soil column are both a line of levels, shaken from the base."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array, frozen
from driftline.errors import InputError


@dataclass(frozen=True, eq=False)
class Modes:
    """Fixed-base modes, lowest first.

    Attributes
    ----------
    frequency : ndarray, shape (mode,)
        Hz.
    damping : ndarray, shape (mode,)
        Ratio of critical damping.
    shape : ndarray, shape (level, mode)
        From the base up. The largest entry has size 1, and the top one is not negative.
    """

    frequency: Array
    damping: Array
    shape: Array

    @classmethod
    def from_eigen(cls, omega: Array, damping: Array, vectors: Array) -> Self:
        """Build from `omega` (rad/s), `damping` ratios, and `vectors` (level, mode) without the base."""
        shape = np.vstack([np.zeros(len(omega)), vectors])
        return cls(omega / (2 * np.pi), damping, shape / np.copysign(np.abs(shape).max(axis=0), shape[-1]))


class Line(ABC):
    """A linear model whose levels are listed from the base up.

    `respond` can shake any subclass that gives `positions`, `transfer` and `modes`.
    """

    @property
    @abstractmethod
    def positions(self) -> Array:
        """Level number or depth (m) of each level, the base first."""

    @abstractmethod
    def transfer(self, frequency: ArrayLike) -> Array:
        """Return the absolute motion of each level over that of the base.

        Parameters
        ----------
        frequency : float or array_like, shape (frequency,)
            Hz, above zero.

        Returns
        -------
        complex ndarray, shape (frequency, level)
        """

    @abstractmethod
    def modes(self) -> Modes:
        """Return the fixed-base modes."""


def per_part(name: str, values: ArrayLike, count: int) -> Array:
    """Return `count` positive values from one value or a list of them."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers, but is {values!r}") from None
    if not array.size:
        raise InputError(f"{name} has no values")
    if array.shape not in ((1,), (count,)):
        raise InputError(f"{name} has {array.size} values: give one, or {count}")
    if not np.all(np.isfinite(array) & (array > 0)):
        raise InputError(f"{name} must be above zero, but is {array.tolist()}")
    return frozen(np.broadcast_to(array, count).copy())


def chain_matrix(links: Array) -> Array:
    """Return the tridiagonal matrix of springs or dashpots in series, listed from the base up."""
    above = links[1:]
    return np.diag(links + np.append(above, 0.0)) - np.diag(above, 1) - np.diag(above, -1)


def eigenmodes(mass: Array, stiffness: Array) -> tuple[Array, Array]:
    """Return circular frequencies and vectors of unit modal mass, given lumped masses and K."""
    scale = 1 / np.sqrt(mass)
    squares, vectors, _, _, failed = linalg.lapack.dsyevr(stiffness * (scale[:, None] * scale), lower=True)
    if failed:
        raise np.linalg.LinAlgError("The modes were not found.")
    return np.sqrt(np.abs(squares)), vectors * scale[:, None]


def modal_gains(omega: Array, natural: Array, damping: Array) -> Array:
    """Return omega^2 / (omega_j^2 - omega^2 + 2i zeta_j omega_j omega), shape (line, mode)."""
    column = omega[:, None]
    return column**2 / (natural**2 - column**2 + 2j * damping * natural * column)
