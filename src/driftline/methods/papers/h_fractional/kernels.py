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
def _acceleration_slopes(core: Array, mass: Array, share: Array) -> Array:
    """Return the derivatives of the floors' accelerations by the core state."""
    count = len(mass)
    slopes = np.zeros((count, len(core)))
    for storey in range(count):
        for floor in range(max(storey - 1, 0), storey + 1):
            pull = (-1.0 if floor == storey else 1.0) / mass[floor]
            for motion in (storey, count + storey):
                link = core[2 * count + motion]
                slopes[floor, motion] += pull * link
                slopes[floor, 2 * count + motion] += pull * core[motion]
                if storey:
                    slopes[floor, motion - 1] -= pull * link
                    slopes[floor, 2 * count + motion] -= pull * core[motion - 1]
        slopes[storey, -1] = share[storey] / mass[storey]
    return slopes


@compiled()
def _outputs(core: Array, mass: Array, share: Array) -> tuple[Array, Array]:
    """Return acceleration, velocity, displacement and drift, floor by floor, and their derivatives."""
    count = len(mass)
    slopes, values = np.zeros((4 * count, len(core))), np.zeros(4 * count)
    by_core = _acceleration_slopes(core, mass, share)
    for floor in range(count):
        for column in range(len(core)):
            slopes[floor, column] = by_core[floor, column]
        slopes[count + floor, count + floor] = slopes[2 * count + floor, floor] = 1.0
        slopes[3 * count + floor, floor] = 1.0
        if floor:
            slopes[3 * count + floor, floor - 1] = -1.0
    for row in range(4 * count):
        values[row] = slopes[row, -1] * core[-1]
        for column in range(2 * count):
            values[row] += slopes[row, column] * core[column]
    return values, slopes


@compiled()
def _advance(core: Array, mass: Array, share: Array, dt: float) -> Array:
    """Move `core` on by one step with the load held, exactly but for rounding. Return the step's Jacobian."""
    count, size = len(mass), len(core)
    system = _acceleration_slopes(core, mass, share)
    fastest = 0.0
    for floor in range(count):
        fastest = max(fastest, np.sqrt(-2 * system[floor, floor]) - 2 * system[floor, count + floor])
    steps = int(min(fastest * dt, _MOST_SUBSTEPS)) + 1
    jacobian = np.eye(size)
    for _ in range(steps):
        # One term of the Taylor series of the motion, and of its derivatives.
        term, slopes = core.copy(), jacobian.copy()
        for power in range(1, _TAYLOR_TERMS):
            factor, forcing = dt / steps / power, _acceleration_slopes(term, mass, share)
            following, following_slopes = term.copy(), np.zeros((size, size))
            following[-1] = 0.0
            for floor in range(count):
                rate = system[floor, -1] * term[-1]
                for column in range(2 * count):
                    rate += system[floor, column] * term[column]
                following[floor], following[count + floor] = factor * term[count + floor], factor * rate
                for column in range(size):
                    rate = system[floor, -1] * slopes[-1, column]
                    if 2 * count <= column < 4 * count:
                        rate += forcing[floor, column]
                    for inner in range(2 * count):
                        rate += system[floor, inner] * slopes[inner, column]
                    following_slopes[floor, column] = factor * slopes[count + floor, column]
                    following_slopes[count + floor, column] = factor * rate
            term, slopes = following, following_slopes
            for row in range(2 * count):
                core[row] += term[row]
                for column in range(size):
                    jacobian[row, column] += slopes[row, column]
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
    values, variances = (
        np.full((len(records), 6 * count + 1), np.nan),
        np.zeros((len(records), 6 * count + 1)),
    )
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

        expected, slopes = _outputs(core, mass, share)
        before = core.copy()
        gains[:] = 0.0
        for channel in range(channels):
            if np.isnan(records[time, channel]):
                continue
            slope = slopes[rows[channel]]
            gain = np.dot(covariance, slope)
            deviation = np.sqrt(np.dot(slope, gain) + noise[channel])
            if not 0 < deviation < np.inf:
                return values, variances, innovations, covariance
            error = records[time, channel] - expected[rows[channel]] - np.dot(slope, core - before)
            innovation = innovations[time, channel] = error / deviation
            other = np.dot(slope, cross)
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

        expected, slopes = _outputs(core, mass, share)
        for row in range(4 * count):
            values[time, row] = expected[row]
            variances[time, row] = np.dot(slopes[row], np.dot(covariance, slopes[row]))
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
