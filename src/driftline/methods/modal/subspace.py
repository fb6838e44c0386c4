"""Where to look for modes: the stable poles of subspace identification, an octave at a time.

The lines of an octave and its margins are those of a slower, complex record, in which each mode is one pole.
Its canonical variates between past and future, given the future inputs, span the observability matrix.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, ndimage

from driftline._arrays import Array
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.lines import Lines

# Lines: those below it are taken together. Each measured input takes lines too, or close modes are lost.
_LOWEST_OCTAVE, _LOWEST_DRIVEN_OCTAVE = 48, 96
_MARGIN = 1.3
_MOST_CHANNELS, _MOST_ROWS, _MOST_VARIATES = 10, 24, 72
_MOST_ORDER, _SPARE_ORDERS = 24, 5


@dataclass(frozen=True, eq=False)
class Pole:
    """A circular frequency (rad/s), a damping ratio, and a complex shape at the channels."""

    omega: float
    damping: float
    shape: Array


def find_poles(lines: Lines) -> tuple[list[Pole], Array]:
    """Return the stable poles, and a row for the pole of every order: Hz, the order, and 1 if stable."""
    usable = np.flatnonzero(lines.usable)
    first, last = usable[0], usable[-1] + 1
    # The lines that a tone spoils are replaced by their mirror images, since a notch would need poles too.
    nearest = ndimage.distance_transform_edt(~lines.usable, return_distances=False, return_indices=True)[0]
    mirrored = (2 * nearest - np.arange(len(nearest))).clip(first, last - 1)
    source = np.where(lines.usable[mirrored], mirrored, nearest)
    start = max(first, (_LOWEST_DRIVEN_OCTAVE if lines.inputs.size else _LOWEST_OCTAVE) / 2)
    edges = np.geomspace(start, last, max(round(np.log2(last / start)), 1) + 1) if last > start else [0, last]
    poles, rows = [], [np.empty((0, 3))]
    for low, high in zip([first, *edges[1:-1]], edges[1:], strict=True):
        own = np.arange(max(int(low / _MARGIN), first), min(int(high * _MARGIN) + 8, last))
        stable, table = _octave(lines, own, source[own], lines.omega[0] * (np.array([low, high]) + 1))
        poles += stable
        rows.append(table)
    poles.sort(key=lambda pole: pole.omega)
    return poles, np.vstack(rows)


def _octave(lines: Lines, own: Array, source: Array, core: Array) -> tuple[list[Pole], Array]:
    values, position = lines.values[source], np.log(lines.omega[own])
    scale = np.sqrt(np.mean(np.abs(values) ** 2, axis=0)) + 1e-150
    size = np.log(np.linalg.norm(values / scale, axis=1) + 1e-150)
    level = np.exp(-np.polyval(np.polyfit(position, size, 1), position))[:, None]
    values, inputs = values / scale * level, lines.inputs[source] * level
    inputs = inputs / (np.sqrt(np.mean(np.abs(inputs) ** 2, axis=0)) + 1e-150)
    power, axes = np.linalg.eigh(values.T @ values.conj() / len(own))
    count = int(np.clip(min(len(own) // 16, np.sum(power > 1e-9 * power[-1])), 1, _MOST_CHANNELS))
    root = np.sqrt(power[-count:] + 1e-300)
    observability, significant = _observability(values @ axes[:, -count:].conj() / root, inputs)

    orders = range(1, min(significant + _SPARE_ORDERS, _MOST_ORDER, len(observability) - count) + 1)
    upper, lower = np.linalg.qr(observability[:-count, : len(orders)])
    shifted = upper.conj().T @ observability[count:, : len(orders)]
    lower = np.linalg.pinv(lower)
    found = [np.linalg.eig(lower[:order, :order] @ shifted[:order, :order]) for order in orders]
    roots = np.concatenate([one[0] for one in found]) + 1e-300
    shapes = np.hstack([observability[:count, : len(one[0])] @ one[1] for one in found])
    order = np.repeat(orders, orders)
    per_radian = len(own) * lines.omega[0] / (2 * np.pi)
    decay = np.maximum(-np.log(np.abs(roots)) * per_radian, lines.omega[0] / 8)
    rate = -decay + 1j * (lines.omega[own[0]] + np.angle(roots) % (2 * np.pi) * per_radian)
    omega = np.abs(rate)
    # Octaves overlap a little, so that a pole on the border is not lost to both.
    kept = (omega > core[0] - decay / 2) & (omega < core[1] + decay / 2) & (decay < limit.BROADEST * omega)
    # The ends of the lines make poles of their own.
    kept &= (omega > limit.FEWEST_CYCLES * lines.omega[0]) & (omega + 2 * decay < lines.omega[own[-1]])
    rate, omega, decay, order, shapes = rate[kept], omega[kept], decay[kept], order[kept], shapes[:, kept]

    shapes = shapes / (np.linalg.norm(shapes, axis=0) + 1e-300)
    apart = np.abs(rate - rate[:, None]) / (np.minimum(decay, decay[:, None]) + lines.omega[0])
    same = apart + 2 * (1 - np.abs(shapes.conj().T @ shapes) ** 2) < limit.SAME_POLE
    chosen, free, stable = [], np.ones(len(rate), bool), np.zeros(len(rate), bool)
    needed = min(limit.STABLE_ORDERS, len(orders) // 2)
    while free.any() and (votes := (same & free).sum(axis=1) * free).max() >= max(needed, 1):
        best = int(votes.argmax())
        members, beside = same[best] & free, stable & (apart[best] < 1)
        # Beside a pole that is taken, this is another mode only if the same orders have both.
        is_new = not beside.any() or np.mean(np.isin(order[members], order[beside])) > 0.5
        if is_new and order[members].min() <= significant + 1:
            chosen.append(best)
            stable |= members
        free &= ~members
    # With few lines, higher orders split a strong peak ever anew, and only its place is stable.
    near = np.abs(omega - omega[:, None]) < decay[:, None] + lines.omega[0]
    for pole in np.flatnonzero(order <= max(significant, 1)).tolist():
        if (
            not near[pole, chosen].any()
            and not near[chosen, pole].any()
            and len(set(order[near[pole]])) > 0.7 * len(orders)
        ):
            chosen.append(pole)
            stable[pole] = True
    shapes = scale[:, None] * (axes[:, -count:] * root @ shapes)
    poles = [Pole(float(omega[i]), float(decay[i] / omega[i]), shapes[:, i]) for i in chosen]
    return poles, np.column_stack([omega / (2 * np.pi), order, stable])


def _observability(values: Array, inputs: Array) -> tuple[Array, int]:
    """Return the observability matrix, the best determined state first, and how many states beat chance."""
    count, width = values.shape[1], values.shape[1] + inputs.shape[1]
    rows = int(np.clip(min(len(values) // (5 * width), _MOST_VARIATES // count), 3, _MOST_ROWS))
    record = fft.ifft(np.hstack([values, inputs]), axis=0, norm="ortho")
    wrapped, earlier = np.vstack([record, record[: 2 * rows]]), record.conj() / len(record)
    lags = np.array([wrapped[lag : lag + len(record)].T @ earlier for lag in range(2 * rows)])
    lags = np.concatenate([lags, lags[:0:-1].conj().swapaxes(1, 2)])
    steps = np.arange(2 * rows)
    whole = lags[steps[:, None] - steps].swapaxes(1, 2).reshape(2 * rows * width, -1)
    is_future, is_input = np.repeat(steps >= rows, width), np.tile(np.arange(width) >= count, 2 * rows)
    parts = [np.flatnonzero(one) for one in (is_future & is_input, ~is_future, is_future & ~is_input)]
    order = np.concatenate(parts)
    factor = np.linalg.cholesky(whole[np.ix_(order, order)] + 1e-9 * np.eye(len(order)))
    future = factor[-len(parts[2]) :, len(parts[0]) :]
    root = np.linalg.cholesky(future @ future.conj().T)
    predicted = linalg.solve_triangular(root, future[:, : len(parts[1])], lower=True)
    squares, variates = np.linalg.eigh(predicted @ predicted.conj().T)
    # The largest squared correlation that independent noise gives (Wachter's law).
    a, b = (min(len(part) / max(len(values) - len(parts[0]), 1), 0.45) for part in parts[1:])
    chance = (np.sqrt(a * (1 - b)) + np.sqrt(b * (1 - a))) ** 2
    return root @ variates[:, ::-1], int(np.sum(squares > chance))
