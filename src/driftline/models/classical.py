"""Models with classical damping, whose response is a sum over real modes."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array, finite_differences
from driftline.errors import InputError
from driftline.models.damping import DampingLaw, FreeDamping, HeldDamping, modal_ratios
from driftline.models.line import eigenmodes
from driftline.models.model import Model, make_model
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure
from driftline.models.system import System

# The indices of some unknowns, and vectors' dA/dx vectors for each of them, shape (unknown, mode, mode).
Projected = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class ModalJacobian:
    """How the modes change with the unknowns of M and K, which run along the first axis.

    The vectors change by ``vectors @ mixing[unknown]``. `participation` is that of vectors' M r.
    """

    log_omega: Array
    mixing: Array
    participation: Array


class ClassicalModel(Model[System]):
    """Lumped masses, a stiffness matrix and a law of damping, by default the job's.

    A subclass gives `matrices`, and may name further `blocks` of unknowns. `dispersion` is the known factor
    by which lumping lowers each frequency.
    """

    dispersion: Array | float = 1.0
    reports_springs = False
    _modal: tuple[System, ModalJacobian] | None = None

    def __init__(self, structure: Structure, first_frequency: float | None, law: DampingLaw | None) -> None:
        super().__init__(structure, first_frequency)
        self.parameters = self.elastic_parameters()
        if law is None and structure.fix_damping and structure.damping is not None:
            motions = structure.motion_count
            law = HeldDamping(structure.damping, structure.damping_model == "modal", motions)
        self.law = law or FreeDamping(structure, self.reference, len(self.dofs.level) - self.dofs.inputs)
        self.elastic = len(self.parameters)
        self.parameters = self.parameters.join(self.law.parameters)

    def elastic_parameters(self) -> Parameters:
        """Return all the unknowns of M and K."""
        return self.parameters.join(*self.blocks())

    def blocks(self) -> list[Parameters]:
        """Return the unknowns of M and K besides "stiffness" and "mass"."""
        return []

    @abstractmethod
    def matrices(self, values: Array) -> tuple[Array, Array]:
        """Return the diagonal of M, and K."""

    def projected_derivatives(self, values: Array, vectors: Array) -> tuple[Projected, Projected]:
        """Return the derivatives of M and of K between any `vectors`; by default, by forward differences."""
        both = finite_differences(lambda own: np.vstack(self.matrices(own)), values[: self.elastic])
        every = np.arange(self.elastic)
        return (every, outer_sums(both[0], vectors)), (every, vectors.T @ both[1:].T @ vectors)

    def assemble(self, values: Array) -> System:
        mass, stiffness = self.matrices(values)
        omega, vectors = eigenmodes(mass, stiffness)
        omega = omega / self.dispersion
        coupling = np.diag(2 * omega * self.law.ratios(values[self.elastic :], omega))
        return System(self.dofs, np.diag(mass), omega, vectors, coupling, len(omega))

    def stated(self) -> Array:
        return self._checked(super().stated())

    def _checked(self, values: Array) -> Array:
        law = self.law
        if (
            isinstance(law, HeldDamping)
            and modal_ratios(self.system(values).omega, law.given, law.rayleigh, law.motions).min() <= 0
        ):
            raise InputError(
                f"Rayleigh damping of {law.given.tolist()} in the first two modes is negative in higher "
                "ones: raise the second ratio, or use modal damping"
            )
        return values

    def apparent(self, values: Array) -> Array:
        """Return the log of each storey's shear over its drift in the first mode, or of its spring."""
        if self.reports_springs:
            return self.log_value(values)
        system = self.system(values)
        shear, drift = _shear_and_drift(system.mass @ system.vectors[:, 0], system.vectors[:, 0])
        return np.log(np.abs(system.omega[0] ** 2 * shear / drift))

    def apparent_jacobian(self, values: Array) -> Array:
        """Return the Jacobian of `apparent` by the unknowns of M and K. M vectors changes by -mixing'."""
        if self.reports_springs:
            return np.pad(self.spread, ((0, 0), (0, self.elastic - self.spread.shape[1])))
        system, modal = self.system(values), self.modal_jacobian(values)
        shear, drift = _shear_and_drift(system.mass @ system.vectors, system.vectors)
        by_shear, by_drift = -modal.mixing[:, 0] @ shear.T, modal.mixing[:, :, 0] @ drift.T
        return (2 * modal.log_omega[:, :1] + by_shear / shear[:, 0] - by_drift / drift[:, 0]).T

    def modal_jacobian(self, values: Array) -> ModalJacobian:
        """Return d omega_j^2 = E_jj and mixing_ij = E_ij / (omega_j^2 - omega_i^2) (Fox and Kapoor 1968).

        E_ij = vector_i' (dK - omega_j^2 dM) vector_j, and unit modal mass gives mixing_jj = -dM_jj / 2.
        """
        system = self.system(values)
        if self._modal is not None and self._modal[0] is system:
            return self._modal[1]
        (of_mass, mass), (of_stiffness, stiffness) = self.projected_derivatives(values, system.vectors)
        squares, modes = (system.omega * self.dispersion) ** 2, np.arange(len(system.omega))
        change = np.zeros((self.elastic, len(modes), len(modes)))
        change[of_stiffness] = stiffness
        change[of_mass] -= mass * squares
        gaps = squares - squares[:, None]
        mixing = change * (gaps / (gaps**2 + (1e-9 * squares) ** 2))
        mixing[of_mass[:, None], modes, modes] = -0.5 * mass[:, modes, modes]
        factors = system.vectors.T @ system.inertia
        participation = mixing.swapaxes(1, 2) @ factors
        participation[of_mass] += mass @ factors
        self._modal = system, ModalJacobian(change[:, modes, modes] / (2 * squares), mixing, participation)
        return self._modal[1]

    def jacobian(self, values: Array, rows: Array) -> Callable[..., Array]:
        """Differentiate y = sum_j (rows vector_j) q_j, q_j = omega^2 gain_j participation_j a + free_j.

        `free` (mode, line), an optional third argument, is a free vibration whose amplitudes are fitted
        apart. The derivative is that of each q_j, seen through the shapes, plus q_j times that of its shape.
        """
        system, modal, count = self.system(values), self.modal_jacobian(values), len(self.parameters)
        shapes, factors = rows[:, self.dofs.inputs :] @ system.vectors, system.vectors.T @ system.inertia
        by_omega, by_own = self.law.jacobians(values[self.elastic : count], system.omega)
        d_omega, (modes, inputs) = modal.log_omega * system.omega, factors.shape
        d_shapes = (shapes @ modal.mixing).reshape(-1, modes)
        table = np.zeros((modes, count, 2 + inputs))
        table[:, : self.elastic, 0], table[:, :, 1] = d_omega.T, np.hstack([by_omega @ d_omega.T, by_own])
        table[:, : self.elastic, 2:] = modal.participation.swapaxes(0, 1)

        def at(omega: Array, base: Array, free: Array | None = None) -> Array:
            terms = _modal_terms(system, omega, base, free).view(float).reshape(-1, modes, 2 * len(omega))
            moved = np.einsum("iml,mi->ml", terms[2 : 2 + inputs], factors) + terms[2 + inputs :].sum(axis=0)
            by_mode = np.empty((count, *moved.shape))
            np.matmul(table, terms[: 2 + inputs].swapaxes(0, 1), out=by_mode.swapaxes(0, 1))
            whole = shapes @ by_mode
            whole[: self.elastic] += (d_shapes @ moved).reshape(self.elastic, len(rows), -1)
            return whole.view(complex)

        return at

    def gradient(self, values: Array, rows: Array, omega: Array, base: Array, weight: Array) -> Array:
        """Sum over the lines first, and then over the terms of `jacobian`."""
        system, modal = self.system(values), self.modal_jacobian(values)
        shapes, factors = rows[:, self.dofs.inputs :] @ system.vectors, system.vectors.T @ system.inertia
        by_omega, by_own = self.law.jacobians(values[self.elastic : len(self.parameters)], system.omega)
        sums = (_modal_terms(system, omega, base, None) @ weight).real.reshape(-1, *shapes.T.shape)
        of_omega, of_ratio, *of_factors = np.sum(sums * shapes.T, axis=2)
        of_mixing = (np.einsum("imr,mi->mr", sums[2:], factors) @ shapes).T
        elastic = modal.log_omega * system.omega @ (of_omega + of_ratio @ by_omega)
        elastic += modal.mixing.reshape(self.elastic, -1) @ of_mixing.ravel()
        elastic += np.einsum("umi,im->u", modal.participation, of_factors)
        return np.append(elastic, of_ratio @ by_own)


def _modal_terms(system: System, omega: Array, base: Array, free: Array | None) -> Array:
    """Return each mode's lines by its frequency, by its damping, by each participation, and `free`."""
    gains, natural = system.gains(omega), system.omega[:, None]
    forced = omega**2 * gains
    moved = (
        -2 * gains * (forced * (system.vectors.T @ system.inertia @ base.T) + (0 if free is None else free))
    )
    terms = [moved * (natural + 1j * system.ratios[:, None] * omega), moved * (1j * natural * omega)]
    return np.vstack([*terms, *(forced * one for one in base.T), *([] if free is None else [free])])


def _shear_and_drift(forces: Array, shapes: Array) -> tuple[Array, Array]:
    return np.cumsum(forces[::-1], axis=0)[::-1], np.diff(shapes, axis=0, prepend=0.0)


def outer_sums(weights: Array, vectors: Array) -> Array:
    """Return sum_e weights[e, p] vectors[e]' vectors[e], shape (p, mode, mode)."""
    return np.tensordot(weights.T, vectors[:, :, None] * vectors[:, None], 1)


def classical_model(structure: Structure, first_frequency: float | None, law: DampingLaw) -> ClassicalModel:
    """Return the job's model with a law of modal damping in place of its own."""
    model = make_model(structure, first_frequency, law)
    assert isinstance(model, ClassicalModel)
    return model
