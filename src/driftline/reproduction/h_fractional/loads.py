"""The loads rebuilt from their fractional moments: Figures 1 to 3, and how they converge."""

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.models.fractional import Scheme
from driftline.models.load_filters import LoadFilter, moving_average, sampled_autocorrelation
from driftline.reproduction.exhibits import FigureBuilder, TableBuilder, curve
from driftline.reproduction.h_fractional.published import DT, LOADS, PaperLoad
from driftline.reproduction.result import ExhibitTable, Figure, Source

SCHEMES: dict[Scheme, str] = {
    "grunwald": "Grünwald-Letnikov weights",
    "centred": "Centred weights",
    "direct": "Direct weights",
}
_OMEGA = np.geomspace(0.05, 10, 300)
_TERMS = (5, 10, 20, 30, 40, 50, 70, 100)
_HALF_LENGTHS = (25, 50, 100, 150, 250, 400, 600)
_LAGS, _SAMPLES, _SHOWN = 301, 1_000_000, 1200


def _source(scheme: Scheme) -> Source | None:
    return "method" if scheme == "grunwald" else None


def _spectrum_error(load: PaperLoad, terms: int) -> float:
    """Return 100 max|S - exact S| / max(exact S), for the spectrum S from 2 `terms` + 1 moments."""
    exact = load.spectrum(_OMEGA)
    return 100 * float(np.abs(load.moments(terms).spectrum(_OMEGA) - exact).max() / exact.max())


def _correlation_error(load: PaperLoad, model: LoadFilter) -> float:
    """Return 100 max|R - exact R| / exact R(0), for the model's autocorrelation R."""
    exact = sampled_autocorrelation(load.spectrum, DT, _LAGS)
    return 100 * float(np.abs(model.autocorrelation(_LAGS) - exact).max() / exact[0])


def variance_error(load: PaperLoad, scheme: Scheme) -> float:
    """Return 100 (variance / exact variance - 1), with the paper's m and p."""
    model = load.moments().moving_average(DT, load.half_length, scheme)
    return 100 * float(model.variance / sampled_autocorrelation(load.spectrum, DT, 1)[0] - 1)


def accuracy() -> ExhibitTable:
    """Return the errors of the spectrum and of the variance, with the paper's settings."""
    table = TableBuilder("h-fractional-loads", "Accuracy of the rebuilt loads (with Figures 1 and 2)")
    for load in LOADS:
        terms = load.spectrum_terms, load.terms
        spectrum = [_spectrum_error(load, one) for one in terms]
        table.row(
            load.title, *terms, load.half_length, *spectrum, *(variance_error(load, one) for one in SCHEMES)
        )
    table.columns("Load", published=dict.fromkeys(("m, Figure 1", "m, Figure 2", "p"), ".3g"))
    table.columns(method={f"Spectrum, Figure {number} (%)": ".4f" for number in (1, 2)})
    table.columns(method={"Variance, Grünwald-Letnikov (%)": "+.2f"})
    table.columns({"Variance, centred (%)": "+.2f", "Variance, direct (%)": "+.2f"})
    return table.build(
        "The error of the spectrum is the largest from 0.05 to 10 rad/s, over the peak. That of the "
        "variance is against the spectrum up to the Nyquist frequency. The paper gives no numbers, and the "
        "default method needs no model of the load."
    )


def spectra() -> Figure:
    """Return Figure 1."""
    figure = FigureBuilder(
        "h-fractional-spectra", "Figure 1: spectra from 2m + 1 fractional moments", across=3
    )
    omega = np.linspace(0.02, 3, 300)
    for load in LOADS:
        rebuilt = load.moments(load.spectrum_terms).spectrum(omega)
        exact = curve("Exact", omega, load.spectrum(omega), "true")
        curves = [exact, curve("From the moments", omega, rebuilt, "method", "dashed")]
        title = f"{load.title}, m = {load.spectrum_terms}"
        figure.panel(title, "Circular frequency (rad/s)", "Density (N² s/rad)", curves)
    return figure.build("Two-sided densities, by equations 11 and 13b.")


def convergence() -> Figure:
    """Return the error of the spectrum against m, and that of the autocorrelation against p."""
    figure = FigureBuilder(
        "h-fractional-convergence", "Convergence with m and p (sections 2.1 and 2.2)", across=3
    )
    for load in LOADS:
        errors = [_spectrum_error(load, terms) for terms in _TERMS]
        rebuilt = curve("From the moments", _TERMS, errors, "published", "marked")
        figure.panel(load.title, "m (moments on each side)", "Spectrum error (%)", [rebuilt], log="y")
    for load in LOADS:
        curves = []
        for scheme, label in SCHEMES.items():
            longest = load.moments().moving_average(DT, _HALF_LENGTHS[-1], scheme).weights
            middle = len(longest) // 2
            models = (moving_average(longest[middle - p : middle + p + 1], DT) for p in _HALF_LENGTHS)
            errors = [_correlation_error(load, model) for model in models]
            curves.append(curve(label, _HALF_LENGTHS, errors, _source(scheme), "marked"))
        title = f"{load.title}, m = {load.terms}"
        figure.panel(title, "p (weights on each side)", "Autocorrelation error (%)", curves, log="y")
    return figure.build(
        "Largest errors, over the peak of the spectrum and over the variance. Where the spectrum's "
        "error stops falling, the step between the moments limits it."
    )


def _sample_autocorrelation(values: Array) -> Array:
    """Return R(k) = mean of x(t) x(t + k), over 100 pieces of the record."""
    pieces = values.reshape(100, -1)
    sums = signal.fftconvolve(pieces, pieces[:, -_LAGS::-1], "valid", axes=1)
    return sums.mean(axis=0) / (pieces.shape[1] - _LAGS + 1)


def autocorrelations() -> Figure:
    """Return Figure 2."""
    figure = FigureBuilder("h-fractional-autocorrelations", "Figure 2: simulated loads", across=3)
    histories, lag = [], DT * np.arange(_LAGS)
    for seed, load in enumerate(LOADS):
        exact, moments = sampled_autocorrelation(load.spectrum, DT, _LAGS), load.moments()
        curves = [curve("Exact", lag, exact / exact[0], "true")]
        for scheme, label in SCHEMES.items():
            force = moments.moving_average(DT, load.half_length, scheme).sample(_SAMPLES, seed)
            found = _sample_autocorrelation(force) / exact[0]
            curves.append(curve(label, lag, found, _source(scheme), "dashed"))
            if scheme == "grunwald":
                histories.append(curve(label, DT * np.arange(_SHOWN), force[:_SHOWN], "method"))
        figure.panel(load.title, "Lag (s)", "Autocorrelation (ratio)", curves)
    for load, history in zip(LOADS, histories, strict=True):
        figure.panel(load.title, "Time (s)", "Load (N)", [history])
    return figure.build(
        "A million samples from each set of weights (equations 32 to 34). All curves are divided by the "
        "exact variance, so that an error of the variance shows at zero lag."
    )


def weights() -> Figure:
    """Return the weights of Figure 3, with the impulse response that they sample."""
    figure = FigureBuilder(
        "h-fractional-weights", "Figure 3: the middle weights of the moving average", across=3
    )
    lags = np.arange(-30, 31)
    time = DT * np.append(-np.geomspace(30, 0.3, 60), np.geomspace(0.3, 30, 60))
    for load in LOADS:
        moments = load.moments()
        curves = [curve("Impulse response", time, moments.impulse_response(time), "true")]
        for scheme, label in SCHEMES.items():
            found = moments.moving_average(DT, int(lags[-1]), scheme).weights
            curves.append(curve(label, DT * lags, found, _source(scheme)))
        figure.panel(load.title, "Time (s)", "Weight (N/√s)", curves)
    return figure.build("Equations 33 and 34, and the impulse response of equation 13a divided by 2π.")
