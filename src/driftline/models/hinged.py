"""A linear structure with plastic hinges, and its response in time."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.models.materials import step_hinges
from driftline.signals.filtering import sharpened

_SWEEPS = 50


@dataclass(frozen=True, eq=False)
class HingedResponse:
    """Histories of the floors relative to the base, and of the hinges."""

    displacement: Array
    velocity: Array
    deformation: Array
    force: Array

    @property
    def dissipated(self) -> Array:
        """The work done on each hinge, J."""
        return ((self.force[1:] + self.force[:-1]) / 2 * np.diff(self.deformation, axis=0)).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Observer:
    """Dashpots (N s/m) that draw `rows` u towards its `measured` history, of shape (time, row)."""

    rows: Array
    dashpots: Array
    measured: Array


@dataclass(frozen=True, eq=False)
class HingedSystem:
    """M u'' + C e' + K e = -M r a, with e = u - K^-1 B p. The hinges deform by p under forces B' u - S p.

    Only the elastic part e of the motion is damped, or the dashpots would hold up a storey that yields.

    Attributes
    ----------
    mass : ndarray, shape (floor,)
    stiffness, damping : ndarray, shape (floor, floor)
        K, with P-Delta, and C.
    rigid : ndarray, shape (floor, input)
        r.
    loading, coupling : ndarray, shape (floor, hinge) and (hinge, hinge)
        B and S.
    laws : ndarray, shape (hinge, 4)
        As `step_hinges` takes them.
    """

    mass: Array
    stiffness: Array
    damping: Array
    rigid: Array
    loading: Array
    coupling: Array
    laws: Array

    @property
    def plastic(self) -> Array:
        """K^-1 B: the displacements that the hinges' deformations leave at rest."""
        return np.linalg.solve(self.stiffness, self.loading)

    def respond(
        self, base: Array, dt: float, observer: Observer | None = None, sweeps: int = _SWEEPS
    ) -> HingedResponse:
        """Return the response from rest to the acceleration `base`, of shape (time, input).

        The state x = [u, u'] obeys x' = A x + F w + G w', with w = [p, a, measured]. That is integrated
        exactly for w linear within a step, x[k + 1] = T x[k] + before w[k] + after w[k + 1], and the stepper
        follows z = x - after w.
        """
        count, hinges = self.loading.shape
        observer = observer or Observer(np.empty((0, count)), np.empty(0), np.empty((len(base), 0)))
        pull, inputs = observer.rows.T * observer.dashpots, sharpened(np.hstack([base, observer.measured]))
        inputs[0] = 0
        dynamics, drive = np.eye(2 * count, k=count), np.zeros((2, 2 * count, hinges + inputs.shape[1]))
        dynamics[count:] = (
            -np.hstack([self.stiffness, self.damping + pull @ observer.rows]) / self.mass[:, None]
        )
        drive[0, count:] = np.hstack([self.loading / self.mass[:, None], -self.rigid, 0 * pull])
        drive[1, count:] = np.hstack([self.damping @ self.plastic, 0 * self.rigid, pull]) / self.mass[:, None]

        transition, inverse = linalg.expm(dynamics * dt), np.linalg.inv(dynamics)
        held = inverse @ (transition - np.eye(2 * count))
        after = inverse @ (held @ drive[0] / dt - drive[0]) + held @ drive[1] / dt
        carried = transition @ after + held @ drive[0] - after
        to_state = np.hstack([transition, carried, 0 * after[:, hinges:]])
        to_force = self.loading.T @ np.hstack([transition[:count], carried[:count], after[:count, hinges:]])
        coupling = self.coupling - self.loading.T @ after[:count, :hinges]
        states, deformation, force = step_hinges(
            np.vstack([to_state, to_force]).T.copy(), coupling.T.copy(), self.laws, inputs, sweeps
        )
        states += deformation @ after[:, :hinges].T + inputs @ after[:, hinges:].T
        return HingedResponse(states[:, :count], states[:, count:], deformation, force)

    def acceleration(self, response: HingedResponse, dt: float) -> Array:
        """Return the absolute acceleration that the structure's own forces give each floor."""
        plastic = response.deformation @ self.plastic.T
        elastic, rate = response.displacement - plastic, response.velocity - np.gradient(plastic, dt, axis=0)
        return -(elastic @ self.stiffness + rate @ self.damping) / self.mass
