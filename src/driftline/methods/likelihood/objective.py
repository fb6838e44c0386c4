"""The likelihood of the records with the base motion eliminated, and its normal equations.

On each line the channels read ``direction * amplitude + leakage + noise``. The model gives the direction.
The amplitude is unknown and is projected out, so the base sensor is as noisy as the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
from driftline.inference.likelihood import NormalEquations
from driftline.methods.likelihood._kernels import project_lines, remove_along, scale_slopes
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.methods.likelihood.families import Family, Transfer
from driftline.methods.readout import Readout

_ENTRIES_AT_ONCE = 2**18


def project(direction: Array, lines: Array, variance: Array) -> tuple[Array, Array, Array]:
    """Fit each line's amplitude. The arguments have the shape (line, channel).

    Returns the whitened direction at unit length, the amplitude, and the whitened residual.
    """
    return project_lines(*map(np.ascontiguousarray, (direction, lines, variance)))


@dataclass(frozen=True, eq=False)
class Objective:
    """The likelihood of some lines.

    Attributes
    ----------
    omega : ndarray, shape (line,)
    lines, variance : ndarray, shape (line, channel)
    trust : ndarray, shape (line,)
        The share of each line's amplitude that is signal. Weighting by it keeps noise from passing for
        information.
    departures : Departures or None
        Its unknowns follow those of the family.
    """

    family: Family
    sensors: Readout
    omega: Array
    lines: Array
    variance: Array
    trust: Array
    departures: Discrepancy | None = None

    def thinned(self, stride: int, loosening: float) -> "Objective":
        """Return the likelihood of every `stride`th line, with its variance times `loosening`."""
        kept = {name: getattr(self, name)[::stride] for name in ("omega", "lines", "trust")}
        return replace(self, variance=self.variance[::stride] * loosening, **kept)

    def cost(self, values: Array) -> float:
        """Return the negative log likelihood, up to a constant."""
        residual = project(*self.model(values), self.variance)[2]
        return float(self.trust @ (np.abs(residual) ** 2).sum(axis=1))

    def model(self, values: Array) -> tuple[Array, Array]:
        """Return the direction on each line, scaled to the top level, and the lines less their leakage."""
        return self._departed(self._ideal(values)[0], values)

    def normal(self, values: Array) -> NormalEquations:
        """Return the normal equations at `values`.

        The *shared* unknowns, the family's and the ringing's, act on every channel. The rest are each
        channel's *own*.
        """
        count, extra = len(self.family.prior.mean), self.departures
        ideal, top = self._ideal(values)
        unit, amplitude, residual = project(*self._departed(ideal, values), self.variance)
        residual = residual * np.sqrt(self.trust)[:, None]
        weight = np.sqrt(self.trust[:, None] / self.variance)
        shown = amplitude[:, None] * (1 if extra is None else extra.instrument(values[count:]))
        scale = shown * weight / top
        by_line = (unit, residual, weight, ideal * shown, self._units * scale, ideal * scale)

        transfer = self._transfer(values, True)
        shared = count + (0 if extra is None else extra.amplitudes)
        gradient, hessian = np.zeros(len(values)), np.zeros((len(values), len(values)))
        own_sums: dict[int, list[Array]] = {}
        for knot, part in self._parts(shared):
            along, misfit, weights, steady, by_own, by_top = (one[part].T.copy() for one in by_line)
            rows = np.empty((shared, *along.shape), complex)
            slopes = np.ascontiguousarray(transfer(self.omega[part])[1].T)
            scale_slopes(slopes, by_own, by_top, rows[:count])
            if extra is not None and extra.ringing is not None:
                extra.ringing.slopes(part, weights, rows[count:])
            remove_along(along, np.ones(along.shape), rows)
            flat = rows.view(float).reshape(shared, -1)
            gradient[:shared] -= 2 * (flat @ misfit.view(float).ravel())
            hessian[:shared, :shared] += 2 * (flat @ flat.T)
            if extra is not None:
                terms = _own_terms(
                    extra.own_slopes(knot, part, steady, amplitude[part], weights), rows, along, misfit
                )
                own_sums[knot] = list(map(np.add, own_sums[knot], terms)) if knot in own_sums else terms
        for knot, (with_residual, with_rows, with_itself) in own_sums.items():
            assert extra is not None
            columns = count + extra.own_columns(knot).ravel()
            gradient[columns] -= 2 * with_residual
            hessian[columns, :shared] += 2 * with_rows
            hessian[np.ix_(columns, columns)] += 2 * with_itself
        hessian[:shared, shared:] = hessian[shared:, :shared].T
        return NormalEquations(float(np.vdot(residual, residual).real), gradient, hessian)

    @cached_property
    def _levels(self) -> Array:
        return np.append(self.sensors.levels, len(self.family.structure.mass))

    @cached_property
    def _units(self) -> Array:
        return self.sensors.units(self.omega)

    def _transfer(self, values: Array, derivatives: bool) -> Transfer:
        return self.family.transfer(values[: len(self.family.prior.mean)], self._levels, derivatives)

    def _ideal(self, values: Array) -> tuple[Array, Array]:
        """Return the model's direction, and the top level's transfer, to which it is scaled.

        That scaling removes the resonances and leaves a smooth curve.
        """
        motion = self._transfer(values, False)(self.omega)[0]
        top = np.where(np.abs(motion[:, -1:]) > 1e-100, motion[:, -1:], 1e-100)
        return (motion[:, :-1] - self.sensors.relative) * self._units * (1 / top), top

    def _parts(self, unknowns: int) -> Iterator[tuple[int, slice]]:
        """Yield runs of lines that are short enough for the cache, each with the misfit knot below it."""
        most = max(_ENTRIES_AT_ONCE // (self.lines.shape[1] * unknowns), 32)
        edges = [0, len(self.omega)] if self.departures is None else self.departures.edges
        for knot, (first, last) in enumerate(pairwise(edges)):
            for start in range(first, last, most):
                yield knot, slice(start, min(start + most, last))

    def _departed(self, ideal: Array, values: Array) -> tuple[Array, Array]:
        if self.departures is None:
            return ideal, self.lines
        own = values[len(self.family.prior.mean) :]
        return self.departures.distort(ideal, own), self.lines - self.departures.leakage(own)


def _own_terms(own: Array, rows: Array, unit: Array, residual: Array) -> list[Array]:
    """Return the products of `own`, projected off `unit`, with the residual, with `rows` and with itself.

    Each of these unknowns acts on one channel, and projecting would spread it over all of them. There is no
    need: the residual and the rows are already projected, and the rest is a correction of rank one a line.
    """
    channels, kinds, _ = own.shape
    real = own.view(float)
    with_residual = real @ residual.view(float)[:, :, None]
    with_rows = real @ rows.view(float).transpose(1, 2, 0)
    along = (own * unit.conj()[:, None]).view(float).reshape(channels * kinds, -1)
    with_itself = -(along @ along.T)
    # Summing the other channels keeps the digits that one less this channel's share would lose.
    others = (1 - np.eye(channels)) @ (unit.real**2 + unit.imag**2)
    blocks, same = with_itself.reshape(channels, kinds, channels, kinds), np.arange(channels)
    blocks[same, :, same] = (own * others[:, None]).view(float) @ real.swapaxes(1, 2)
    return [with_residual.ravel(), with_rows.reshape(channels * kinds, -1), with_itself]
