"""The extended Kalman filter of a shear building whose load is a weighted sum of a shift register.

The *core* state is the floors' displacements and velocities, the storeys' stiffnesses and dashpots, and last
the present load. Its covariance, its covariance with the register and the register's own are kept apart, so
that a step costs the square of the register's length. The register's covariance is stored by diagonals: row
``(head + i) % size`` holds that of entry i with itself and with each newer one, so a shift only moves `head`.
"""

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled

_TAYLOR_TERMS = 14
_MOST_SUBSTEPS = 200


@compiled()
def _acceleration_jacobian(core: Array, mass: Array, share: Array) -> Array:
    """Return the Jacobian of the accelerations M^-1 (share load - K u - C v) by the core state."""
    count = len(mass)
    by_core = np.zeros((count, len(core)))
    for storey in range(count):
        for floor in range(max(storey - 1, 0), storey + 1):
            factor = (-1.0 if floor == storey else 1.0) / mass[floor]
            for motion in (storey, count + storey):
                link = core[2 * count + motion]
                by_core[floor, motion] += factor * link
                by_core[floor, 2 * count + motion] += factor * core[motion]
                if storey:
                    by_core[floor, motion - 1] -= factor * link
                    by_core[floor, 2 * count + motion] -= factor * core[motion - 1]
        by_core[storey, -1] = share[storey] / mass[storey]
    return by_core


@compiled()
def _outputs(core: Array, mass: Array, share: Array) -> tuple[Array, Array]:
    """Return acceleration, velocity, displacement and drift, floor by floor, and their derivatives."""
    count = len(mass)
    by_core, values = np.zeros((4 * count, len(core))), np.zeros(4 * count)
    accelerations = _acceleration_jacobian(core, mass, share)
    for floor in range(count):
        for column in range(len(core)):
            by_core[floor, column] = accelerations[floor, column]
        by_core[count + floor, count + floor] = by_core[2 * count + floor, floor] = 1.0
        by_core[3 * count + floor, floor] = 1.0
        if floor:
            by_core[3 * count + floor, floor - 1] = -1.0
    for row in range(4 * count):
        values[row] = by_core[row, -1] * core[-1]
        for column in range(2 * count):
            values[row] += by_core[row, column] * core[column]
    return values, by_core


@compiled()
def _advance(core: Array, mass: Array, share: Array, dt: float) -> Array:
    """Set ``core = exp(A dt) core`` by Taylor's series, with the load held. Return the step's Jacobian."""
    count, size = len(mass), len(core)
    system = _acceleration_jacobian(core, mass, share)
    fastest = 0.0
    for floor in range(count):
        fastest = max(fastest, np.sqrt(-2 * system[floor, floor]) - 2 * system[floor, count + floor])
    steps = int(min(fastest * dt, _MOST_SUBSTEPS)) + 1
    jacobian = np.eye(size)
    for _ in range(steps):
        # One term of the Taylor series of the motion, and of its derivatives.
        term, by_core = core.copy(), jacobian.copy()
        for power in range(1, _TAYLOR_TERMS):
            factor, forcing = dt / steps / power, _acceleration_jacobian(term, mass, share)
            following, following_by_core = term.copy(), np.zeros((size, size))
            following[-1] = 0.0
            for floor in range(count):
                rate = system[floor, -1] * term[-1]
                for column in range(2 * count):
                    rate += system[floor, column] * term[column]
                following[floor], following[count + floor] = factor * term[count + floor], factor * rate
                for column in range(size):
                    rate = system[floor, -1] * by_core[-1, column]
                    if 2 * count <= column < 4 * count:
                        rate += forcing[floor, column]
                    for inner in range(2 * count):
                        rate += system[floor, inner] * by_core[inner, column]
                    following_by_core[floor, column] = factor * by_core[count + floor, column]
                    following_by_core[count + floor, column] = factor * rate
            term, by_core = following, following_by_core
            for row in range(2 * count):
                core[row] += term[row]
                for column in range(size):
                    jacobian[row, column] += by_core[row, column]
    return jacobian


@compiled(fastmath=True)
def _downdate(diagonals: Array, head: int, gains: Array, weights: Array, product: Array) -> None:
    """Subtract ``gains.T @ gains`` (rows in pairs), and set `product` to the result times `weights`."""
    size = len(weights)
    product[:] = 0.0
    for entry in range(size):
        row = diagonals[(head + entry) % size]
        for pair in range(2, len(gains), 2):
            one, other = gains[pair, entry:], gains[pair + 1, entry:]
            a, b = one[0], other[0]
            for lag in range(size - entry):
                row[lag] -= a * one[lag] + b * other[lag]
        one, other, later, into = gains[0, entry:], gains[1, entry:], weights[entry:], product[entry:]
        a, b, weight, total = one[0], other[0], later[0], 0.0
        for lag in range(size - entry):
            value = row[lag] - a * one[lag] - b * other[lag]
            row[lag] = value
            total += value * later[lag]
            into[lag] += value * weight
        into[0] += total - row[0] * weight


@compiled()
def _shift(rows: Array, feedback: Array) -> None:
    """Drop the oldest column of `rows`, and append the feedback of them all."""
    for row in rows:
        newest = 0.0
        for entry in range(len(row)):
            newest += row[entry] * feedback[entry]
        for entry in range(len(row) - 1):
            row[entry] = row[entry + 1]
        row[-1] = newest


@compiled()
def run(
    records: Array,
    rows: Array,
    noise: Array,
    building: tuple[Array, Array, Array],
    load: tuple[Array, Array, float, Array],
    core: Array,
    covariance: Array,
    dt: float,
) -> tuple[Array, Array, Array, Array]:
    """Filter `records`, whose channels measure these `rows` of the outputs with variance `noise`.

    `building` is the masses, each floor's share of the load, and the least stiffnesses and dashpots. `load`
    is the weights, feedback, noise and memory of a `LoadFilter`. Returns the outputs followed by the
    stiffnesses, dashpots and load; their variances; the standardised innovations; and the last covariance of
    the core.
    """
    mass, share, least = building
    weights, feedback, fresh, memory = load
    count, size, channels = len(mass), len(weights), len(rows)
    values = np.full((len(records), 6 * count + 1), np.nan)
    variances = np.zeros(values.shape)
    innovations = np.full(records.shape, np.nan)
    register, cross = np.zeros((1, size)), np.zeros((len(core), size))
    diagonals, head = np.empty((size, size)), 0
    for entry in range(size):
        for lag in range(size):
            diagonals[entry, lag] = memory[lag]
    gains, unchanged = np.zeros((channels + channels % 2, size)), np.zeros((2, size))
    product, fed, has_feedback = np.zeros(size), np.zeros(size), np.any(feedback)
    _downdate(diagonals, head, unchanged, weights, product)
    for time in range(len(records)):
        core[-1] = np.dot(weights, register[0])
        for entry in range(size):
            cross[-1, entry] = product[entry]
        with_load = np.dot(cross, weights)
        for row in range(len(core)):
            covariance[row, -1] = covariance[-1, row] = with_load[row]

        expected, by_core = _outputs(core, mass, share)
        before = core.copy()
        gains[:] = 0.0
        for channel in range(channels):
            if np.isnan(records[time, channel]):
                continue
            gradient = by_core[rows[channel]]
            gain = np.dot(covariance, gradient)
            deviation = np.sqrt(np.dot(gradient, gain) + noise[channel])
            if not 0 < deviation < np.inf:
                return values, variances, innovations, covariance
            error = records[time, channel] - expected[rows[channel]] - np.dot(gradient, core - before)
            innovation = innovations[time, channel] = error / deviation
            other = np.dot(gradient, cross)
            for entry in range(size):
                other[entry] = gains[channel, entry] = other[entry] / deviation
                register[0, entry] += other[entry] * innovation
            for row in range(len(core)):
                scaled = gain[row] / deviation
                core[row] += scaled * innovation
                for column in range(len(core)):
                    covariance[row, column] -= scaled * gain[column] / deviation
                for entry in range(size):
                    cross[row, entry] -= scaled * other[entry]
        for link in range(2 * count):
            core[2 * count + link] = max(core[2 * count + link], least[link])

        expected, by_core = _outputs(core, mass, share)
        for row in range(4 * count):
            values[time, row] = expected[row]
            variances[time, row] = np.dot(by_core[row], np.dot(covariance, by_core[row]))
        for row in range(2 * count, len(core)):
            values[time, 2 * count + row], variances[time, 2 * count + row] = core[row], covariance[row, row]

        jacobian = _advance(core, mass, share, dt)
        covariance = np.dot(np.dot(jacobian, covariance), jacobian.T.copy())
        covariance = (covariance + covariance.T.copy()) / 2
        cross = np.dot(jacobian, cross)
        if has_feedback:
            _downdate(diagonals, head, unchanged, feedback, fed)
        diagonals[head, 0] = np.dot(fed, feedback) + fresh
        head = (head + 1) % size
        for entry in range(size - 1):
            diagonals[(head + entry) % size, size - 1 - entry] = fed[entry + 1]
        _shift(register, feedback)
        _shift(cross, feedback)
        _shift(gains, feedback)
        _downdate(diagonals, head, gains, weights, product)
    return values, variances, innovations, covariance
