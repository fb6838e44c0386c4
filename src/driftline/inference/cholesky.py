"""Cholesky factors: of a dense matrix, and of the block tridiagonal end of one."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg

from driftline._arrays import Array


def cholesky(matrix: Array) -> tuple[Array, bool]:
    """Factor a matrix that is positive definite but for rounding."""
    factor, failed = linalg.lapack.dpotrf(matrix.T, clean=False)
    for jitter in (1e-13, 1e-11, 1e-9):
        if failed:
            factor, failed = linalg.lapack.dpotrf(matrix + np.diag(jitter * matrix.diagonal()), clean=False)
    return linalg.cho_factor(matrix + np.diag(1e-5 * matrix.diagonal())) if failed else (factor, False)


def submatrix(matrix: Array, keep: Array) -> Array:
    """Return the rows and columns where `keep` is true."""
    return matrix if keep.all() else matrix.compress(keep, axis=0).compress(keep, axis=1)


class Elimination:
    """Block elimination of A from [[D, B'], [B, A]], where A = L L' is block tridiagonal.

    A lies between the `edges` of its blocks in `matrix`, with `added` on its diagonal.

    Attributes
    ----------
    reach : ndarray
        L^-1 B.
    complement : ndarray
        D - B' A^-1 B.
    log_determinant : float
        Of A.
    """

    def __init__(self, matrix: Array, edges: tuple[int, ...], added: Array) -> None:
        first = edges[0]
        own, self.log_determinant = matrix[first:, first:], 0.0
        # For each block: its rows, those before it, the block of L between them, and the inverse of its own.
        self._blocks: list[tuple[slice, slice, Array, Array]] = []
        before, inverse = slice(0), np.empty((0, 0))
        for start, stop in pairwise(edges):
            rows = slice(start - first, stop - first)
            link = own[rows, before] @ inverse.T
            factor = cholesky(own[rows, rows] + np.diag(added[rows]) - link @ link.T)[0]
            inverse = np.tril(linalg.lapack.dtrtri(factor)[0].T)
            self.log_determinant += 2 * float(np.log(factor.diagonal()).sum())
            self._blocks.append((rows, before, link, inverse))
            before = rows
        self.reach = self.forward(matrix[first:, :first])
        self.complement = matrix[:first, :first] - self.reach.T @ self.reach
        # The difference is rounded relative to D, and must stay positive definite.
        self.complement[np.diag_indices(first)] += 1e-14 * matrix.diagonal()[:first]

    def forward(self, sides: Array) -> Array:
        """Return L^-1 sides."""
        solved = np.empty(sides.shape)
        for rows, before, link, inverse in self._blocks:
            solved[rows] = inverse @ (sides[rows] - link @ solved[before])
        return solved

    def backward(self, sides: Array) -> Array:
        """Return L'^-1 sides."""
        solved = sides.copy()
        for rows, before, link, inverse in reversed(self._blocks):
            solved[rows] = inverse.T @ solved[rows]
            solved[before] -= link.T @ solved[rows]
        return solved

    def extended(self, covariance: Array) -> Array:
        """Return T `covariance` T' with T = [I; -A^-1 B]: the eliminated unknowns follow the others."""
        across = self._following @ covariance
        return np.block([[covariance, across.T], [across, across @ self._following.T]])

    def add_inverse(self, matrix: Array) -> Array:
        """Add A^-1 in the place of A, and return `matrix`."""
        inverse = np.empty((len(self.reach),) * 2)
        below, link = slice(0), np.empty((0, len(self._blocks[-1][3])))
        for rows, _, own_link, own in reversed(self._blocks):
            carry, later = -(link @ own).T, slice(rows.stop, None)
            inverse[rows, later] = carry @ inverse[below, later]
            inverse[later, rows] = inverse[rows, later].T
            inverse[rows, rows] = own.T @ own + carry @ inverse[below, rows]
            below, link = rows, own_link
        matrix[-len(inverse) :, -len(inverse) :] += inverse
        return matrix

    @cached_property
    def _following(self) -> Array:
        return -self.backward(self.reach)


@dataclass(frozen=True, eq=False)
class Tail:
    """The last unknowns of a `hessian`, in blocks between `edges` that each touch only their neighbours.

    They must be of one kind, without bounds, and independent a priori.
    """

    hessian: Array
    edges: tuple[int, ...]
    _done: dict[bytes, Elimination] = field(default_factory=dict)

    def eliminated(self, precision: Array) -> Elimination:
        """Return their elimination under a prior with this diagonal `precision`, and remember the last."""
        key = precision.tobytes()
        if key not in self._done:
            self._done.clear()
            self._done[key] = Elimination(self.hessian, self.edges, precision)
        return self._done[key]
