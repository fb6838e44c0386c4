"""Simulated buildings whose sways and twist lie close, under coloured loads and machines.

None of driftline's code is used. The response is cut from the middle of a longer one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import linear_sum_assignment

from tests.support.truth import noisy, springs

DT = 0.04


@dataclass
class Case:
    """Frequencies in Hz, `shapes` (channel, mode) and accelerations (time, channel)."""

    frequency: np.ndarray
    damping: np.ndarray
    shapes: np.ndarray
    records: np.ndarray
    tones: np.ndarray
    load_peaks: np.ndarray


def case(seed, duration=600.0, floors=(1, 3), tones=None, load_peak=None, noise=0.05):
    """Three storeys whose nine modes come in threes, 2 to 10 % apart; three sensors on each of `floors`.

    The forces and torques are red, with a broad hump, and partly correlated. One or two machines run, and
    every second case has a narrow peak of the load, all anywhere in the band but clear of the modes.
    """
    random = np.random.default_rng(seed)
    squares, heights = linalg.eigh(springs(np.linspace(1, 0.7, 3) * random.uniform(0.85, 1.15, 3)))
    first = random.uniform(1.0, 2.0) * np.cumprod([1, *random.uniform(1.02, 1.10, 2)])
    frequency = np.outer(np.sqrt(squares / squares[0]), first).ravel()
    damping = random.uniform(0.008, 0.03, 9)
    skew = 0.35 * random.normal(size=(3, 3))
    vectors = np.kron(heights, linalg.expm(skew - skew.T)[:, random.permutation(3)])
    sensors = np.kron(np.eye(3)[np.array(floors) - 1], [[1, 0, -1.0], [1, 0, 1.0], [0, 1, 1.2]])

    count = 2 * round(duration / DT)
    hertz = np.fft.rfftfreq(count, DT)[:, None]

    def clear(margin):
        while True:
            place = np.exp(random.uniform(np.log(0.5 * frequency[0]), np.log(1.1 * frequency[-1])))
            if np.abs(np.log(place / frequency)).min() > margin:
                return place

    def white(columns):
        return np.fft.rfft(random.normal(size=(count, columns)), axis=0)

    def band_pass(centre, width):
        return 2j * width * centre * hertz / (centre**2 - hertz**2 + 2j * width * centre * hertz)

    def red(at):
        return (1 + (at / 0.3) ** 2) ** (-slope / 2)

    slope, levels = random.uniform(0.3, 1.0), np.arange(3)
    mixing = np.kron(
        np.linalg.cholesky(np.exp(-np.abs(levels - levels[:, None]) / 1.5)),
        np.eye(3) + 0.3 * random.normal(size=(3, 3)),
    )
    forces = white(9) @ mixing.T * red(hertz) * (1 + 1.5 * band_pass(clear(0), 0.35))
    peaks = [clear(0.1)] if (seed % 2 if load_peak is None else load_peak) else []
    for place in peaks:
        pattern = mixing @ random.normal(size=9)
        forces += 8 * red(place) * white(1) * band_pass(place, random.uniform(0.01, 0.05)) * pattern
    machines = [clear(0.01) for _ in range(random.integers(1, 3) if tones is None else tones)]
    for place in machines:
        turning = np.sin(2 * np.pi * place * DT * np.arange(count) + random.uniform(0, 6))
        forces += np.fft.rfft(turning)[:, None] * red(place) * random.uniform(0.2, 1) * random.normal(size=9)
    gains = -(hertz**2) / (frequency**2 - hertz**2 + 2j * damping * frequency * hertz)
    motion = np.fft.irfft(forces @ vectors * gains @ (sensors @ vectors).T, count, axis=0)
    records = noisy(random, motion[count // 4 : 3 * count // 4], noise)
    return Case(frequency, damping, sensors @ vectors, records, np.array(machines), np.array(peaks))


def likeness(first, second):
    """The modal assurance criterion between the columns of two arrays."""
    first, second = (one / np.linalg.norm(one, axis=0) for one in (first, second))
    return np.abs(first.conj().T @ second) ** 2


def match(truth, frequency, shapes):
    """Return pairs (true mode, found mode): within 3 % and with a MAC above 0.5, each mode once."""
    if not len(frequency):
        return []
    apart = np.abs(np.log(np.asarray(frequency) / truth.frequency[:, None]))
    alike = likeness(truth.shapes, shapes)
    allowed = (apart < 0.03) & (alike > 0.5)
    pairs = zip(*linear_sum_assignment(np.where(allowed, 10 * apart - alike, 100)), strict=True)
    return [pair for pair in pairs if allowed[pair]]
