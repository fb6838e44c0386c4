"""A chain with its parameters as states, as compiled model functions for the nonlinear filters.

With n masses, all from the base up:

- state: n displacements and n velocities relative to the base, then the logarithms of n stiffnesses, n
  dashpots and, if the masses are free, of all but the top one; last, if it is free, the mass damping;
- inputs: the base acceleration at this sample and at the next;
- constants: n, the step, the number of substeps, the mass damping and whether it is free, n masses, then for
  each channel the index of its mass and how many times acceleration is integrated to give it.
"""

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.filters._linalg import assign, assign_vector

# Only compiled code calls these, and their entry points for Python would only add to the compile time.
_inner = compiled(no_cpython_wrapper=True, no_cfunc_wrapper=True)
_HEADER = 5
# Of each Runge-Kutta stage: its time, its weight, and the time of the next, as parts of the step.
_STAGES = (0.0, 1 / 6, 0.5), (0.5, 1 / 3, 0.5), (0.5, 1 / 3, 1.0), (1.0, 1 / 6, 0.0)


def pack_constants(
    masses: Array, mass_damping: float | None, dt: float, substeps: int, channels: Array
) -> Array:
    """Return the constants. A `mass_damping` of None is free; `channels` has a row for each channel."""
    header = [len(masses), dt, substeps, mass_damping or 0.0, mass_damping is None]
    return np.concatenate([header, masses, channels.ravel()])


@_inner
def _properties(state: Array, constants: Array) -> tuple[Array, float]:
    """Return rows of stiffnesses, dashpots and inverse masses, and the mass damping."""
    size = int(constants[0])
    properties = np.empty((3, size))
    for i in range(size):
        properties[0, i], properties[1, i] = np.exp(state[2 * size + i]), np.exp(state[3 * size + i])
        free = 4 * size + i < len(state) - int(constants[4])
        properties[2, i] = np.exp(-state[4 * size + i]) if free else 1 / constants[_HEADER + i]
    return properties, state[-1] if int(constants[4]) else constants[3]


@_inner
def _seed(state: Array, size: int, columns: int) -> Array:
    """Return the motion as a first column, and in any further ones its derivatives by the state."""
    motion = np.zeros((2 * size, columns))
    for i in range(2 * size):
        motion[i, 0] = state[i]
        if columns > 1:
            motion[i, 1 + i] = 1.0
    return motion


@_inner
def _rates(motion: Array, properties: Array, mass_damping: float, out: Array) -> None:
    """Write v and -M^-1 (K u + C v), with their derivatives, for columns as in `_seed`."""
    size, columns = properties.shape[1], motion.shape[1]
    for i in range(size):
        for j in range(columns):
            out[i, j] = motion[size + i, j]
            out[size + i, j] = -mass_damping * motion[size + i, j]
        if columns > 1 + 4 * size:
            out[size + i, -1] -= motion[size + i, 0]
    for i in range(size):
        # The link below mass i acts on it, and on the mass below unless that is the base.
        below, moves = max(i - 1, 0), 1.0 if i else 0.0
        spring, dashpot = properties[0, i], properties[1, i]
        own, other = properties[2, i], properties[2, below]
        for j in range(columns):
            force = spring * (motion[i, j] - moves * motion[below, j])
            force += dashpot * (motion[size + i, j] - moves * motion[size + below, j])
            out[size + i, j] -= own * force
            out[size + below, j] += moves * other * force
        if columns > 1:
            for kind in range(2):
                force = properties[kind, i] * (
                    motion[kind * size + i, 0] - moves * motion[kind * size + below, 0]
                )
                out[size + i, 1 + (2 + kind) * size + i] -= own * force
                out[size + below, 1 + (2 + kind) * size + i] += moves * other * force


@_inner
def _runge_kutta(state: Array, inputs: Array, constants: Array, columns: int) -> Array:
    """Advance one sample by classical fourth-order steps, with the base acceleration linear in between."""
    size, substeps = int(constants[0]), int(constants[2])
    step, (properties, mass_damping) = constants[1] / substeps, _properties(state, constants)
    motion = _seed(state, size, columns)
    stage, total, rate = motion.copy(), motion.copy(), motion.copy()
    for substep in range(substeps):
        for part, weight, ahead in _STAGES:
            _rates(stage, properties, mass_damping, rate)
            for i in range(size):
                rate[size + i, 0] -= inputs[0] + (inputs[1] - inputs[0]) * (substep + part) / substeps
            for i in range(2 * size):
                for j in range(columns):
                    total[i, j] += weight * step * rate[i, j]
                    stage[i, j] = motion[i, j] + ahead * step * rate[i, j]
        for i in range(2 * size):
            for j in range(columns):
                motion[i, j] = stage[i, j] = total[i, j]
    return motion


@_inner
def _channels(state: Array, constants: Array, columns: int) -> Array:
    """Return what each channel measures, for columns as in `_seed`."""
    size = int(constants[0])
    motion = _seed(state, size, columns)
    rate = motion.copy()
    first, (properties, mass_damping) = _HEADER + size, _properties(state, constants)
    _rates(motion, properties, mass_damping, rate)
    values = np.empty(((len(constants) - first) // 2, columns))
    for channel in range(len(values)):
        i, integrations = int(constants[first + 2 * channel]), int(constants[first + 2 * channel + 1])
        assign_vector(
            motion[(2 - integrations) * size + i] if integrations else rate[size + i], values[channel]
        )
    return values


@compiled()
def transition(state: Array, inputs: Array, constants: Array) -> Array:
    """Return the state one sample later."""
    motion = _runge_kutta(state, inputs, constants, np.int64(1))
    following = state.copy()
    assign_vector(motion[:, 0], following[: len(motion)])
    return following


@compiled()
def transition_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Return the exact derivative of `transition`. The masses must not be free."""
    motion = _runge_kutta(state, inputs, constants, 1 + len(state))
    jacobian = np.eye(len(state))
    assign(motion[:, 1:], jacobian[: len(motion)])
    return jacobian


@compiled()
def observation(state: Array, inputs: Array, constants: Array) -> Array:
    """Return what the channels measure."""
    return _channels(state, constants, np.int64(1))[:, 0]


@compiled()
def observation_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Return the exact derivative of `observation`. The masses must not be free."""
    return _channels(state, constants, 1 + len(state))[:, 1:]


@compiled()
def accumulate(transposed: Array, states: Array) -> None:
    """Set ``states[k] += states[k - 1] @ transposed`` for each k in turn."""
    for sample in range(1, len(states)):
        before, after = states[sample - 1], states[sample]
        for i in range(len(before)):
            value = before[i]
            for j in range(len(after)):
                after[j] += value * transposed[i, j]
