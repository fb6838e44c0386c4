"""Roughly where in plan a sensor is, from the words of its location, such as "Roof, SW corner"."""

import re

import numpy as np

# The share of the way from the centre to the edge at which a named side is taken to lie: between a core,
# at about 0.4, and a wall, at 1.
_REACH = 0.7
_COMPASS = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_SIDE = re.compile(r"(?i:\b(?:(north|south)[ -]?(east|west)?|(east|west))(?:ern)?\b)|\b([NS][EW]?|[EW])\b")


def place_in_words(location: str, azimuth: float) -> tuple[float, float] | None:
    """Return x and y as shares of half the plan, if `location` names a side or the centre.

    `azimuth` is that of the x axis. A pair such as "N-S" or "east-west" is a direction, not a side.
    """
    location = re.sub(r"(?i)\b(n(orth)?[-/]s(outh)?|e(ast)?[-/]w(est)?)\b", "", location)
    if side := _SIDE.search(location):
        letters = side[4] or "".join(word[0] for word in side.groups()[:3] if word)
        angle = np.radians(azimuth - _COMPASS[letters.lower()])
        along = np.array([np.cos(angle), np.sin(angle)])
        x, y = _REACH * along / np.abs(along).max()
        return float(x), float(y)
    return (0.0, 0.0) if re.search(r"(?i)\b(cent(er|re|ral)|middle)\b", location) else None
