"""The values that each option of the papers' methods may take, in a job and in a function alike."""

from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.methods.outcome import Settings

_POSITIVE = lambda value: 0 < value < inf, "a number above zero"
_NOT_NEGATIVE = lambda value: 0 <= value < inf, "a number, zero or more"
_COUNT = lambda value: isinstance(value, int | np.integer) and value > 0, "a whole number above zero"
_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    **dict.fromkeys(["noise", "window", "gamma", "dt"], _POSITIVE),
    **dict.fromkeys(["mass_damping", "gain", "observer_gain"], _NOT_NEGATIVE),
    **dict.fromkeys(["passes", "known_floor", "modes"], _COUNT),
    "free_masses": (lambda value: isinstance(value, bool), "true or false"),
    "weight": (lambda value: 1 < value < inf, "a number above 1"),
    "forgetting": (lambda value: 0 < value <= 1, "above 0 and at most 1"),
    "energy": (lambda value: 0 < value < 1, "a share between 0 and 1"),
    "confidence": (lambda value: 0.5 <= value < 1, "from 0.5 to under 1"),
}
_WORDS = {
    "form": ("recursive", "batch"),
    "lumping": ("top", "split"),
    "iteration": ("record", "step"),
    "derivatives": ("exact", "dd1"),
    "ends": ("not-a-knot", "cantilever"),
    "distribution": ("normal", "lognormal"),
}
_MAY_BE_NONE = {"noise", "window", "forgetting", "gain", "observer_gain"}


def check_options(**options: Any) -> None:
    """Raise InputError unless each option has a value that its name allows. Any type of number serves."""
    for name, value in options.items():
        if name in _WORDS:
            if value not in _WORDS[name]:
                raise InputError(f"Unknown {name} {value!r}: use {' or '.join(map(repr, _WORDS[name]))}.")
        elif value is not None or name not in _MAY_BE_NONE:
            holds, expected = _RULES[name]
            with suppress(TypeError, ValueError):
                if holds(value):
                    continue
            raise InputError(f"'{name}' must be {expected}, not {value!r}.")


def options_of(settings: Settings, *names: str) -> dict[str, Any]:
    """Return the job's options, which may have only these names."""
    options = settings.only(*names)
    check_options(**options)
    for name, value in options.items():
        if isinstance(value, bool) and name != "free_masses":
            raise InputError(f"'{name}' must be {_RULES[name][1]}, not {value!r}.")
    return options
