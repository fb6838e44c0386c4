"""The identification methods that a job can name."""

from difflib import get_close_matches
from importlib import import_module

from driftline.errors import InputError
from driftline.methods.outcome import Loading, Method

# Modules are imported on demand, so that a job compiles and loads only the method that it uses.
_METHODS = {
    "likelihood": "likelihood.estimator:identify",
    "ambient": "ambient.estimator:identify",
    "force": "ambient.estimator:identify_forced",
    "building-ekf": "papers.atwood.adapters:building_ekf",
    "decoupled-ekf": "papers.atwood.adapters:decoupled_ekf",
    "soil-dd1": "papers.atwood.adapters:soil_dd1",
    "spline-lif": "papers.concha.adapters:spline_lif",
    "pkf": "papers.pkf.adapters:pkf",
    "pkf-ui": "papers.pkf.adapters:pkf_ui",
    "h-fractional-ekf": "papers.h_fractional.adapters:h_fractional_ekf",
    "shaping-filter-ekf": "papers.h_fractional.adapters:shaping_filter_ekf",
    "white-noise-ekf": "papers.h_fractional.adapters:white_noise_ekf",
}
IN_THREE_DIMENSIONS = ("likelihood", "ambient")


def method_key(name: str, load: Loading) -> str:
    """Return the name as it is listed; "auto" is the default method for the load."""
    key = name.strip().casefold()
    if key == "auto":
        return "likelihood" if load.kind == "ground" else "ambient" if load.force is None else "force"
    return key


def find_method(name: str, load: Loading) -> Method:
    """Return the identification method of this name."""
    key = method_key(name, load)
    if key not in _METHODS:
        nearest = "".join(f" Did you mean '{match}'?" for match in get_close_matches(key, _METHODS, n=1))
        raise InputError(
            f"There is no method '{name}'.{nearest} The methods are: auto, {', '.join(_METHODS)}."
        )
    module, function = _METHODS[key].split(":")
    method: Method = getattr(import_module(f"driftline.methods.{module}"), function)
    return method
