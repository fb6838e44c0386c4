"""The search for the best layout of accelerometers."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from math import comb

import numpy as np

from driftline._arrays import Array
from driftline.inference.projection import invert
from driftline.methods.outcome import Progress
from driftline.methods.placement.forecast import IDEAL_SIZES, Forecast, Levels, covariance_of, spread

_MOST_LAYOUTS = 2000
_MOVES_A_ROUND = 1200
_MOST_ROUNDS = 6
_LINES_AT_ONCE = 64
_VAGUE = 1e-11


class Search:
    """Quick scores of many layouts like `typical`, for an ideal building.

    With G the whitened response of the sensors on a line and S its derivatives, the line's information is
    2 Re(S* S - S* G (G* G)^-1 G* S). One more sensor adds a single row to it, so each trial is cheap.
    The score is the RMS over the storeys of the standard deviation of log stiffness.
    """

    def __init__(self, forecast: Forecast, typical: Levels) -> None:
        model, prior = forecast.model, forecast.model.parameters
        free = ~np.isin(prior.kind, [kind for kind in ("mass", "flexure") if kind not in forecast.least])
        self._prior = prior.resized(IDEAL_SIZES | forecast.least).precision[np.ix_(free, free)]
        self._reported, self._draws = forecast.reported[:, free], forecast.draws
        weight = forecast.amplitude * np.sqrt(forecast.weight(typical))
        deviation = np.sqrt(forecast.variance)[:, None]
        self._response = (forecast.transfer / deviation).swapaxes(0, 1)
        self._jacobian = forecast.jacobian(forecast.places.rows(model.dofs) / deviation, weight, free)

    def additions(self, levels: Levels, candidates: Iterable[int]) -> dict[Levels, float]:
        """Return the score of `levels` with each of `candidates` added in turn."""
        added, along, inverse = self._chain(levels)
        precision = self._prior + sum(_gram(rows.reshape(-1, len(self._prior))) for rows in added)
        scores = {}
        for level in candidates:
            gain = _gram(self._rows(level, along, inverse).reshape(-1, len(precision)))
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

    def exchanged(
        self, start: Levels, kept: Levels, free: Sequence[int], allowed: Callable[[Levels], bool]
    ) -> dict[Levels, float]:
        """Score the `allowed` layouts met while moving each sensor of `start` in turn to its best place."""
        scores: dict[Levels, float] = {}
        chosen = [place for place in start if place not in kept]
        for _ in range(_MOST_ROUNDS):
            before = set(chosen)
            for index in range(len(chosen)):
                others = (*kept, *chosen[:index], *chosen[index + 1 :])
                every = ((place, tuple(sorted((*others, place)))) for place in free if place not in others)
                layouts = {place: one for place, one in every if allowed(one)}
                scores |= self.additions(others, [at for at, one in layouts.items() if one not in scores])
                chosen[index] = min(layouts, key=lambda place: scores[layouts[place]])
            if set(chosen) == before:
                break
        return scores

    def _rows(self, level: int, along: Array, inverse: Array) -> Array:
        """Return the rows, shape (line, 2, unknown), that `level` adds to sensors with these sums."""
        response = self._response[level]
        gain = np.einsum("li,lij->lj", response, inverse)
        rows = self._jacobian[level] - np.einsum("li,liu->lu", gain, along)
        rows *= np.sqrt(2 / (1 + np.abs((gain * response.conj()).sum(axis=1))))[:, None]
        return np.stack([rows.real, rows.imag], axis=1)

    def _chain(self, levels: Levels) -> tuple[list[Array], Array, Array]:
        """Return the rows that each of `levels` adds to those before it, then G* S and (G* G)^-1."""
        _, lines, inputs = self._response.shape
        along = np.zeros((lines, inputs, len(self._prior)), complex)
        # Before there is a sensor, next to nothing is known of the inputs.
        added, square = (
            [],
            _VAGUE * np.abs(self._response).max(axis=(0, 2))[:, None, None] ** 2 * np.eye(inputs),
        )
        for level in levels:
            added.append(self._rows(level, along, invert(square)))
            response = self._response[level, :, :, None].conj()
            along += response * self._jacobian[level][:, None]
            square = square + response * self._response[level][:, None]
        return added, along, invert(square)


def _gram(rows: Array) -> Array:
    return rows.swapaxes(-1, -2) @ rows


def spaced(free: Sequence[int], count: int, bias: float = 1.0) -> list[int]:
    """Return `count` of the `free` levels up to the highest: evenly spaced, or lower for a `bias` above 1."""
    order = np.arange(count)
    index = np.rint(((order + 1) / max(count, 1)) ** bias * len(free)).astype(int) - 1
    return [free[one] for one in np.maximum.accumulate((index - order).clip(0)) + order]
