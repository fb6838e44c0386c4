"""Whether two records share motion, beyond that which they both share with others."""

import numpy as np

from driftline._arrays import Array

_BLOCK = 16  # lines, over which a transfer function is taken as constant
_SHIFTS = 40
FEWEST_LINES = 8 * _BLOCK  # with fewer, chance cannot be measured
RELATED = 4.0  # unrelated bursts of noise scored more in 1 of 2000 trials


def relatedness(first: Array, second: Array, given: Array) -> float:
    """Return by how many deviations the mean partial coherence of two records' lines exceeds chance.

    `given` has the shape (line, channel). Lines of a transient are not independent, so chance is measured:
    by pairing each block of lines with others, which keeps the records' envelopes in time.
    """
    count = len(first) // _BLOCK
    if len(first) < FEWEST_LINES:
        return 0.0
    lines = np.column_stack([given, first, second])[: count * _BLOCK].reshape(count, _BLOCK, -1)
    known = np.linalg.qr(lines[:, :, :-2]).Q

    def rest(blocks: Array) -> Array:
        left = blocks - np.einsum("blg,bg->bl", known, np.einsum("blg,bl->bg", known.conj(), blocks))
        return left / np.linalg.norm(left, axis=1, keepdims=True).clip(1e-300)

    one, others = (
        rest(lines[:, :, -2]).conj(),
        (np.roll(lines[:, :, -1], n, 0) for n in range(min(count, _SHIFTS))),
    )
    own, *chance = (np.abs((one * rest(other)).sum(axis=1)) ** 2 for other in others)
    return float((own.mean() - np.mean(chance)) * np.sqrt(count) / max(np.std(chance), 1e-300))


def shared_power(first: Array, second: Array, block: int) -> float:
    """Return the largest squared coherence of any blends of two sets of lines (line, channel), less chance.

    It is found in each `block` of lines, and weighted by the power of the first channel. Chance is measured
    by shifting one set in time, which keeps its spectrum.
    """
    count = len(first) // block
    one, two = (own[: count * block].reshape(count, block, -1) for own in (first, second))
    weights = np.sum(np.abs(one[:, :, 0]) ** 2, axis=1) + 1e-300
    one, two = (np.linalg.qr(own).Q for own in (one, two))
    turns = np.exp(2j * np.pi * np.outer([0, 0.3, 0.4, 0.5, 0.6, 0.7], np.arange(block)))
    products = one.conj().swapaxes(1, 2) @ (turns[:, None, :, None] * two)
    own, *shifted = np.average(np.linalg.svd(products, compute_uv=False)[:, :, 0] ** 2, 1, weights)
    return float(np.clip((own - np.mean(shifted)) / max(1 - np.mean(shifted), 1e-9), 0, 1))
