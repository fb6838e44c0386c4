"""The search for the best layout of accelerometers."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import comb

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Progress
from driftline.methods.placement.forecast import IDEAL_SIZES, Forecast, Levels, covariance_of, spread

_MOST_LAYOUTS = 2000
_MOVES_A_ROUND = 1200
_MOST_ROUNDS = 6
_LEVELS_AT_ONCE = 34
_LINES_AT_ONCE = 64


class Search:
    """Quick scores of many layouts like `typical`, for an ideal building.

    With g the whitened response of the sensors on a line and S its derivatives, the line's information is
    2 Re(S* S - S* g g* S / g* g). One more sensor adds a single row to it, so each trial is cheap.
    The score is the RMS over the storeys of the standard deviation of log stiffness.
    """

    def __init__(self, forecast: Forecast, typical: Levels) -> None:
        model, prior = forecast.model, forecast.model.parameters
        free = ~np.isin(prior.kind, ["mass", "flexure"])
        self._prior = prior.resized(IDEAL_SIZES).precision[np.ix_(free, free)]
        self._reported, self._draws = forecast.reported[:, free], forecast.draws
        weight = forecast.amplitude * np.sqrt(forecast.weight(typical))
        deviation = np.sqrt(forecast.variance)
        self._response = (forecast.motion / deviation).T
        self._jacobian = np.empty((*self._response.shape, free.sum()), complex)
        for first in range(0, len(deviation), _LEVELS_AT_ONCE):
            levels = np.arange(first, min(first + _LEVELS_AT_ONCE, len(deviation)))
            rows = model.dofs.every[levels] / deviation[levels, None]
            jacobian = model.jacobian(forecast.values, rows)(forecast.omega, weight[:, None])
            self._jacobian[levels] = jacobian[free].transpose(1, 2, 0)

    def additions(self, levels: Levels, candidates: Iterable[int]) -> dict[Levels, float]:
        """Return the score of `levels` with each of `candidates` added in turn."""
        added, along, square = self._chain(levels)
        precision = self._prior + sum(_gram(rows.reshape(-1, len(self._prior))) for rows in added)
        scores = {}
        for level in candidates:
            gain = _gram(self._rows(level, along, square).reshape(-1, len(precision)))
            scores[tuple(sorted((*levels, level)))] = spread(covariance_of(precision + gain, self._reported))
        return scores

    def excess(self, levels: Levels) -> Array:
        """Return how far the mean covariance over earthquakes exceeds that under their mean spectrum.

        A lightly damped mode answers to a few lines only, which any one earthquake may happen to lack.
        """
        rows = np.concatenate(self._chain(levels)[0], axis=1)
        drawn = np.zeros((len(self._draws), *self._prior.shape))
        for first in range(0, len(rows), _LINES_AT_ONCE):
            lines = slice(first, first + _LINES_AT_ONCE)
            drawn += np.tensordot(self._draws[:, lines], _gram(rows[lines]), 1)
        mean = sum(covariance_of(self._prior + one, self._reported) for one in drawn) / len(drawn)
        return mean - covariance_of(self._prior + drawn.mean(axis=0), self._reported)

    def best(
        self, kept: Levels, free: Sequence[int], count: int, progress: Progress
    ) -> tuple[dict[Levels, float], bool]:
        """Score ways to add `count` of the `free` levels to `kept`, and tell whether all were tried.

        If there are too many, each sensor in turn is moved to its best floor until none moves (Fedorov's
        exchange): once with a sensor held at the top, and once from a start that is denser near the ground.
        """
        scores: dict[Levels, float] = {}
        if comb(len(free), count) <= _MOST_LAYOUTS:
            for lower in combinations(free[:-1], count - 1):
                above = [level for level in free if level > max(lower, default=-1)]
                scores |= self.additions((*kept, *lower), above)
            return scores, True
        for start, bias in enumerate((1.0, 1.6), start=1):
            chosen = spaced(free, count, bias)
            for number in range(1, _MOST_ROUNDS + 1):
                progress(f"Moving sensors: start {start} of 2, round {number}")
                before = set(chosen)
                for index, level in enumerate(chosen[:-1] if start == 1 else chosen):
                    others = (*kept, *chosen[:index], *chosen[index + 1 :])
                    near = sorted(set(free) - set(others), key=lambda floor: abs(floor - level))
                    layouts = {
                        floor: tuple(sorted((*others, floor))) for floor in near[: _MOVES_A_ROUND // count]
                    }
                    scores |= self.additions(others, [f for f, one in layouts.items() if one not in scores])
                    chosen[index] = min(layouts, key=lambda floor: scores[layouts[floor]])
                if set(chosen) == before:
                    break
        return scores, False

    def _rows(self, level: int, along: Array, square: Array) -> Array:
        """Return the rows, shape (line, 2, unknown), that `level` adds to sensors with these sums."""
        response = self._response[level]
        rows = self._jacobian[level] - (response / square)[:, None] * along
        rows *= np.sqrt(2 * square / (square + np.abs(response) ** 2))[:, None]
        return np.stack([rows.real, rows.imag], axis=1)

    def _chain(self, levels: Levels) -> tuple[list[Array], Array, Array]:
        """Return the rows that each of `levels` adds to those before it, and their sums g* S and g* g."""
        along = np.zeros(self._jacobian.shape[1:], complex)
        added, square = [], np.full(len(along), 1e-200)
        for level in levels:
            added.append(self._rows(level, along, square))
            along += self._response[level, :, None].conj() * self._jacobian[level]
            square += np.abs(self._response[level]) ** 2
        return added, along, square


def _gram(rows: Array) -> Array:
    return rows.swapaxes(-1, -2) @ rows


def spaced(free: Sequence[int], count: int, bias: float = 1.0) -> list[int]:
    """Return `count` of the `free` levels up to the highest: evenly spaced, or lower for a `bias` above 1."""
    order = np.arange(count)
    index = np.rint(((order + 1) / max(count, 1)) ** bias * len(free)).astype(int) - 1
    return [free[one] for one in np.maximum.accumulate((index - order).clip(0)) + order]
