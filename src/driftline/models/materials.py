"""The force law of a plastic hinge, and the compiled loop that steps a structure with such hinges in time."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled


@dataclass(frozen=True)
class Material:
    """A hinge is rigid until its force f reaches a bound. Then it deforms by q, and towards positive q

        f = (1 - pinching) F(q) + pinching F(highest) x^2,    x = (q - turn) / (highest - turn).

    F(q) = strength + hardening k q is the envelope, with k the stiffness of the storey. Lowest and highest
    are the extremes of q so far, and turn is where q last stopped falling: a pinched hinge reloads towards
    its earlier peak, slackly at first. It also gives way elastically, and for good, by
    degradation (highest - lowest) f / (2 strength).
    """

    hardening: float
    pinching: float
    degradation: float


MATERIALS = {"steel": Material(0.03, 0.0, 0.0), "concrete": Material(0.03, 0.9, 0.3)}


@compiled()
def _flow(force: float, spring: float, slip: float, low: float, high: float, law: Array) -> float:
    """Return the q >= `slip` at which force - spring q is within the upper bound of `law`."""
    strength, hardening, pinching = law[0], law[1], law[2]
    beyond = (force - strength) / (spring + hardening)
    if beyond >= high or pinching == 0 or (high - low) * spring < 1e-12 * strength:
        return max(beyond, slip)
    slope = spring + (1 - pinching) * hardening
    excess = force - (1 - pinching) * strength - slope * low
    if excess <= 0:
        return slip
    curvature = pinching * (strength + hardening * high) / (high - low) ** 2
    return max(low + 2 * excess / (slope + np.sqrt(slope**2 + 4 * curvature * excess)), slip)


@compiled()
def step_hinges(
    transition: Array, coupling: Array, laws: Array, inputs: Array, sweeps: int
) -> tuple[Array, Array, Array]:
    """Return the states z, the hinges' deformations p and their forces f against time, from rest.

    With w the `inputs`, [z[k + 1], g[k + 1]] = [z[k], p[k], w[k], w[k + 1]] `transition`, and
    f = g - `coupling` p. Each step finds p by at most `sweeps` of Gauss-Seidel, exactly for one hinge at a
    time. A row of `laws` holds a hinge's strength, hardening k, pinching and degradation.
    """
    count, hinges, width = len(inputs), len(laws), inputs.shape[1]
    size = transition.shape[1] - hinges
    states, deformations, forces = (
        np.zeros((count, size)),
        np.zeros((count, hinges)),
        np.zeros((count, hinges)),
    )
    known, found = np.zeros(len(transition)), np.zeros(size + hinges)
    slip, lowest, highest = np.zeros(hinges), np.zeros(hinges), np.zeros(hinges)
    troughs, crests = np.zeros(hinges), np.zeros(hinges)
    trial, force, deformation = np.zeros(hinges), found[size:], known[size : size + hinges]
    for now in range(1, count):
        for column in range(width):
            known[size + hinges + column] = inputs[now - 1, column]
            known[size + hinges + width + column] = inputs[now, column]
        found[:] = 0.0
        for row in range(len(known)):
            factor = known[row]
            if factor != 0.0:
                for column in range(len(found)):
                    found[column] += factor * transition[row, column]
        for hinge in range(hinges):
            factor = deformation[hinge]
            if factor != 0.0:
                for other in range(hinges):
                    force[other] -= factor * coupling[hinge, other]

        for _ in range(sweeps):
            moved = False
            for hinge in range(hinges):
                low, high, strength = lowest[hinge], highest[hinge], laws[hinge, 0]
                if high == low and deformation[hinge] == 0.0 and abs(force[hinge]) <= strength:
                    continue
                compliance = laws[hinge, 3] * (high - low) / (2 * strength)
                spring = coupling[hinge, hinge] / (1 + coupling[hinge, hinge] * compliance)
                free = spring * (force[hinge] / coupling[hinge, hinge] + deformation[hinge])
                new = _flow(free, spring, slip[hinge], troughs[hinge], high, laws[hinge])
                if new == slip[hinge]:
                    new = -_flow(-free, spring, -new, -crests[hinge], -low, laws[hinge])
                trial[hinge], change = new, new + compliance * (free - spring * new) - deformation[hinge]
                if abs(change) * coupling[hinge, hinge] > 1e-10 * strength:
                    moved = True
                    deformation[hinge] += change
                    for other in range(hinges):
                        force[other] -= change * coupling[hinge, other]
            if not moved:
                break

        for hinge in range(hinges):
            if trial[hinge] != slip[hinge]:
                (crests if trial[hinge] > slip[hinge] else troughs)[hinge] = trial[hinge]
            slip[hinge] = trial[hinge]
            lowest[hinge], highest[hinge] = min(lowest[hinge], slip[hinge]), max(highest[hinge], slip[hinge])
            deformations[now, hinge], forces[now, hinge] = deformation[hinge], force[hinge]
        for column in range(size):
            known[column] = states[now, column] = found[column]
    return states, deformations, forces
