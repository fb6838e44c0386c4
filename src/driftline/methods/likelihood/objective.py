"""The errors-in-variables likelihood of the Fourier lines, with the base motion projected out.

On each line the channels read y = G a + leakage + noise. G = H H_top^-1 is the *transmissibility* from the
top level, whose motion a is unknown, so the base sensor is as noisy as the others. With Q a basis of the
whitened G, the cost is the sum over lines of weight |(I - Q Q*) W (y - leakage)|^2.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.inference.likelihood import NormalEquations
from driftline.inference.projection import invert, project, remove_along
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.models.model import Model
from driftline.models.readout import Readout

_ENTRIES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Objective:
    """The likelihood of some lines.

    Attributes
    ----------
    omega : ndarray, shape (line,)
    lines, variance : ndarray, shape (line, channel)
    weight : ndarray, shape (line,)
        The share of each line's amplitude that is signal, which keeps noise from passing for information.
    discrepancy : Discrepancy or None
        Its unknowns follow those of the model.
    """

    model: Model
    sensors: Readout
    omega: Array
    lines: Array
    variance: Array
    weight: Array
    discrepancy: Discrepancy | None = None

    def thinned(self, stride: int, loosening: float) -> "Objective":
        """Return the likelihood of every `stride`th line, with its variance times `loosening`."""
        kept = {name: getattr(self, name)[::stride] for name in ("omega", "lines", "weight")}
        return replace(self, variance=self.variance[::stride] * loosening, **kept)

    def cost(self, values: Array) -> float:
        """Return the negative log likelihood, with the model's restraints and up to a constant."""
        residual = project(*self.terms(values), self.variance).residual
        scores = self.model.restraints(values)[0]
        return float(self.weight @ (np.abs(residual) ** 2).sum(axis=1) + scores @ scores / 2)

    def terms(self, values: Array) -> tuple[Array, Array]:
        """Return G, shape (line, channel, input), and the lines less their leakage."""
        return self._distorted(self._ideal(values)[0], values)

    def normal(self, values: Array) -> NormalEquations:
        """Return -2 Re(J* r) and 2 Re(J* J), with J = (I - Q Q*) W d(G a + leakage)/dx and r the residual.

        The *shared* unknowns, the model's and the ringing's, act on every channel. The rest are each
        channel's *own*.
        """
        count, extra = len(self.model.parameters), self.discrepancy
        ideal, inverse = self._ideal(values)
        basis, amplitude, residual, _ = project(*self._distorted(ideal, values), self.variance)
        residual = residual * np.sqrt(self.weight)[:, None]
        whitening = np.sqrt(self.weight[:, None] / self.variance)
        shown = whitening * (1 if extra is None else extra.instrument(values[count:]))
        by_top, base = ideal * shown[:, :, None], np.einsum("lij,lj->li", inverse, amplitude)
        steady = np.einsum("lci,li->lc", by_top, amplitude)
        by_line = (basis, residual, whitening, steady, self._units * shown, by_top)

        jacobian = self.model.jacobian(values, self._rows)
        shared = count + (0 if extra is None else extra.amplitudes)
        gradient, hessian = np.zeros(len(values)), np.zeros((len(values), len(values)))
        own_sums: dict[int, list[Array]] = {}
        for knot, part in self._parts(shared):
            along, misfit, weights, signal, own, top = (one[part].T.copy() for one in by_line)
            rows = np.empty((shared, *misfit.shape), complex)
            _quotient_rule(jacobian(self.omega[part], base[part]), own, top, rows[:count])
            if extra is not None and extra.ringing is not None:
                extra.ringing.jacobian(part, weights, rows[count:])
            remove_along(along, rows)
            flat = rows.view(float).reshape(shared, -1)
            gradient[:shared] -= 2 * (flat @ misfit.view(float).ravel())
            hessian[:shared, :shared] += 2 * (flat @ flat.T)
            if extra is not None:
                by_own = extra.own_jacobian(knot, part, signal, amplitude[part], weights)
                terms = _own_terms(by_own, rows, along, misfit)
                own_sums[knot] = list(map(np.add, own_sums[knot], terms)) if knot in own_sums else terms
        for knot, (with_residual, with_rows, with_itself) in own_sums.items():
            assert extra is not None
            columns = count + extra.own_columns(knot).ravel()
            gradient[columns] -= 2 * with_residual
            hessian[columns, :shared] += 2 * with_rows
            hessian[np.ix_(columns, columns)] += 2 * with_itself
        hessian[:shared, shared:] = hessian[shared:, :shared].T
        scores, by_unknown = self.model.restraints(values)
        gradient[:count] += scores @ by_unknown
        hessian[:count, :count] += by_unknown.T @ by_unknown
        return NormalEquations(
            float(np.vdot(residual, residual).real + scores @ scores / 2), gradient, hessian
        )

    @cached_property
    def _rows(self) -> Array:
        return np.vstack([self.sensors.rows(self.model.dofs), self.model.dofs.top])

    @cached_property
    def _units(self) -> Array:
        return self.sensors.units(self.omega)

    def _ideal(self, values: Array) -> tuple[Array, Array]:
        """Return the model's own G, and H_top^-1. Dividing by H_top cancels the resonances."""
        transfer = self.model.system(values).transfer(self._rows, self.omega)
        inverse = invert(transfer[:, -self.model.dofs.inputs :])
        ideal = np.einsum("lci,lij->lcj", transfer[:, : self._units.shape[1]], inverse)
        return ideal * self._units[:, :, None], inverse

    def _parts(self, unknowns: int) -> Iterator[tuple[int, slice]]:
        """Yield runs of lines that are short enough for the cache, each with the misfit knot below it."""
        most = max(_ENTRIES_AT_ONCE // (self.lines.shape[1] * unknowns), 32)
        edges = [0, len(self.omega)] if self.discrepancy is None else self.discrepancy.edges
        for knot, (first, last) in enumerate(pairwise(edges)):
            for start in range(first, last, most):
                yield knot, slice(start, min(start + most, last))

    def _distorted(self, ideal: Array, values: Array) -> tuple[Array, Array]:
        if self.discrepancy is None:
            return ideal, self.lines
        own = values[len(self.model.parameters) :]
        return self.discrepancy.distort(ideal, own), self.lines - self.discrepancy.leakage(own)


def _own_terms(own: Array, rows: Array, basis: Array, residual: Array) -> list[Array]:
    """Return the products of (I - P) `own`, P = Q Q*, with the residual, with `rows` and with itself.

    Each of these unknowns acts on one channel, and projecting would spread it over all of them. There is no
    need: the residual and the rows are already projected, and the rest is a correction of low rank a line.
    """
    channels, kinds, _ = own.shape
    real = own.view(float)
    with_residual = real @ residual.view(float)[:, :, None]
    with_rows = real @ rows.view(float).transpose(1, 2, 0)
    along = (own[:, :, None] * basis.conj().swapaxes(0, 1)[:, None]).view(float).reshape(channels * kinds, -1)
    with_itself = -(along @ along.T)
    # Where P_cc is near 1, 1 - P_cc = sum over d != c of |P_cd|^2 / P_cc keeps the digits.
    pairs = basis[:, None] * basis.conj()
    leverage = np.trace(pairs).real
    others = (pairs.view(float) * ((1 - np.eye(channels)) @ pairs.view(float))).sum(axis=(0, 1))
    rest = np.where(leverage > 0.5, (others[:, ::2] + others[:, 1::2]) / leverage.clip(0.5), 1 - leverage)
    blocks, same = with_itself.reshape(channels, kinds, channels, kinds), np.arange(channels)
    blocks[same, :, same] = (own * rest[:, None]).view(float) @ real.swapaxes(1, 2)
    return [with_residual.ravel(), with_rows.reshape(channels * kinds, -1), with_itself]


@compiled(fastmath={"reassoc", "contract"})
def _quotient_rule(jacobian: Array, own: Array, top: Array, out: Array) -> None:
    """Set out_c = own_c J_c - sum_i top_ic J_i, where the rows i of the top level follow the channels'."""
    unknowns, channels, lines = out.shape
    for unknown in range(unknowns):
        for channel in range(channels):
            for line in range(lines):
                out[unknown, channel, line] = jacobian[unknown, channel, line] * own[channel, line]
            for one in range(len(top)):
                for line in range(lines):
                    of_top = jacobian[unknown, channels + one, line]
                    out[unknown, channel, line] -= of_top * top[one, channel, line]
