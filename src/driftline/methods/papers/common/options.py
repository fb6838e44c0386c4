"""The values that each option of the papers' methods may take, in a job and in a function alike."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.methods.outcome import Settings

_POSITIVE = (int, float), lambda value: 0 < value < inf, "a number above zero"
_NOT_NEGATIVE = (int, float), lambda value: 0 <= value < inf, "a number, zero or more"
_COUNT = (int,), lambda value: value > 0, "a whole number above zero"
_RULES: dict[str, tuple[tuple[type, ...], Callable[[Any], bool], str]] = {
    **dict.fromkeys(["noise", "window", "gamma", "doubt", "rho", "step", "dt"], _POSITIVE),
    **dict.fromkeys(["mass_damping", "gain", "observer_gain"], _NOT_NEGATIVE),
    **dict.fromkeys(["passes", "known_floor", "modes", "terms", "order"], _COUNT),
    **dict.fromkeys(["free_masses", "fit_level"], ((bool,), lambda value: True, "true or false")),
    "half_length": ((int,), lambda value: value >= 0, "a whole number, zero or more"),
    "weight": ((int, float), lambda value: 1 < value < inf, "a number above 1"),
    "forgetting": ((int, float), lambda value: 0 < value <= 1, "above 0 and at most 1"),
    "energy": ((float,), lambda value: 0 < value < 1, "a share between 0 and 1"),
    "confidence": ((float,), lambda value: 0.5 <= value < 1, "from 0.5 to under 1"),
}
_WORDS = {
    "form": ("recursive", "batch"),
    "lumping": ("top", "split"),
    "ends": ("not-a-knot", "cantilever"),
    "distribution": ("normal", "lognormal"),
    "scheme": ("direct", "centred", "grunwald"),
}
_MAY_BE_NONE = {"noise", "window", "forgetting", "gain", "observer_gain", "doubt", "rho", "half_length"}


def check_options(**options: Any) -> None:
    """Raise InputError unless each option has a value that its name allows."""
    for name, given in options.items():
        value = given.item() if isinstance(given, np.generic | np.ndarray) and given.size == 1 else given
        if name in _WORDS:
            if value not in _WORDS[name]:
                raise InputError(f"Unknown {name} {value!r}: use {' or '.join(map(repr, _WORDS[name]))}.")
        elif value is not None or name not in _MAY_BE_NONE:
            types, holds, expected = _RULES[name]
            if type(value) not in types or not holds(value):
                raise InputError(f"'{name}' must be {expected}, not {value!r}.")


def options_of(settings: Settings, *names: str) -> dict[str, Any]:
    """Return the job's options, which may have only these names."""
    options = settings.only(*names)
    check_options(**options)
    return options
