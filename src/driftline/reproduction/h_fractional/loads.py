"""The loads rebuilt from their fractional moments: Figures 1 to 3, and how they converge."""

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.models.fractional import Scheme
from driftline.models.load_filters import LoadFilter, moving_average, sampled_autocorrelation
from driftline.reproduction.h_fractional.published import DT, LOADS, PaperLoad
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel, Source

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
    """Return the largest error of the rebuilt spectrum, in % of the peak."""
    exact = load.spectrum(_OMEGA)
    return 100 * float(np.abs(load.moments(terms).spectrum(_OMEGA) - exact).max() / exact.max())


def _correlation_error(load: PaperLoad, model: LoadFilter) -> float:
    """Return the largest error of the model's autocorrelation, in % of the variance."""
    exact = sampled_autocorrelation(load.spectrum, DT, _LAGS)
    return 100 * float(np.abs(model.autocorrelation(_LAGS) - exact).max() / exact[0])


def variance_error(load: PaperLoad, scheme: Scheme) -> float:
    """Return the error of the variance with the paper's m and p, in %."""
    model = load.moments().moving_average(DT, load.half_length, scheme)
    return 100 * float(model.variance / sampled_autocorrelation(load.spectrum, DT, 1)[0] - 1)


def accuracy() -> ExhibitTable:
    """Return the errors of the spectrum and of the variance, with the paper's settings."""
    return ExhibitTable(
        key="h-fractional-loads",
        title="Accuracy of the rebuilt loads (with Figures 1 and 2)",
        columns=[
            ExhibitColumn(heading="PaperLoad"),
            *(ExhibitColumn(heading=one, source="published") for one in ("m, Figure 1", "m, Figure 2", "p")),
            *(
                ExhibitColumn(heading=f"Spectrum, Figure {n} (%)", source="method", style=".4f")
                for n in (1, 2)
            ),
            *(
                ExhibitColumn(heading=f"Variance, {name} (%)", source=_source(scheme), style="+.2f")
                for scheme, name in zip(SCHEMES, ("Grünwald-Letnikov", "centred", "direct"), strict=True)
            ),
        ],
        rows=[
            [
                load.title,
                load.spectrum_terms,
                load.terms,
                load.half_length,
                *(_spectrum_error(load, terms) for terms in (load.spectrum_terms, load.terms)),
                *(variance_error(load, scheme) for scheme in SCHEMES),
            ]
            for load in LOADS
        ],
        note="The error of the spectrum is the largest from 0.05 to 10 rad/s, over the peak. That of the "
        "variance is against the spectrum up to the Nyquist frequency. The paper gives no numbers, and the "
        "default method needs no model of the load.",
    )


def spectra() -> Figure:
    """Return Figure 1."""
    omega = np.linspace(0.02, 3, 300)
    panels = [
        Panel(
            title=f"{load.title}, m = {load.spectrum_terms}",
            x_label="Circular frequency (rad/s)",
            y_label="Density (N² s/rad)",
            curves=[
                Curve(label="Exact", source="true", x=omega, y=load.spectrum(omega)),
                Curve(
                    label="From the moments",
                    source="method",
                    style="dashed",
                    x=omega,
                    y=load.moments(load.spectrum_terms).spectrum(omega),
                ),
            ],
        )
        for load in LOADS
    ]
    return Figure(
        key="h-fractional-spectra",
        title="Figure 1: spectra from 2m + 1 fractional moments",
        panels=panels,
        across=3,
        note="Two-sided densities, by equations 11 and 13b.",
    )


def convergence() -> Figure:
    """Return the error of the spectrum against m, and that of the autocorrelation against p."""
    by_terms, by_length = [], []
    for load in LOADS:
        errors, moments = [_spectrum_error(load, terms) for terms in _TERMS], load.moments()
        by_terms.append(
            Panel(
                title=load.title,
                x_label="m (moments on each side)",
                y_label="Spectrum error (%)",
                curves=[
                    Curve(label="From the moments", source="published", style="marked", x=_TERMS, y=errors)
                ],
                y_log=True,
            )
        )
        curves = []
        for scheme, label in SCHEMES.items():
            longest = moments.moving_average(DT, _HALF_LENGTHS[-1], scheme).weights
            middle = len(longest) // 2
            models = (moving_average(longest[middle - p : middle + p + 1], DT) for p in _HALF_LENGTHS)
            errors = [_correlation_error(load, model) for model in models]
            curves.append(
                Curve(label=label, source=_source(scheme), style="marked", x=_HALF_LENGTHS, y=errors)
            )
        by_length.append(
            Panel(
                title=f"{load.title}, m = {load.terms}",
                x_label="p (weights on each side)",
                y_label="Autocorrelation error (%)",
                curves=curves,
                y_log=True,
            )
        )
    return Figure(
        key="h-fractional-convergence",
        title="Convergence with m and p (sections 2.1 and 2.2)",
        panels=by_terms + by_length,
        across=3,
        note="Largest errors, over the peak of the spectrum and over the variance. Where the spectrum's "
        "error stops falling, the step between the moments limits it.",
    )


def _sample_autocorrelation(values: Array) -> Array:
    pieces = values.reshape(100, -1)
    return signal.fftconvolve(pieces, pieces[:, -_LAGS::-1], "valid", axes=1).mean(axis=0) / (
        pieces.shape[1] - _LAGS + 1
    )


def autocorrelations() -> Figure:
    """Return Figure 2."""
    above, below, lag = [], [], DT * np.arange(_LAGS)
    for seed, load in enumerate(LOADS):
        exact, moments = sampled_autocorrelation(load.spectrum, DT, _LAGS), load.moments()
        curves, histories = [Curve(label="Exact", source="true", x=lag, y=exact / exact[0])], []
        for scheme, label in SCHEMES.items():
            force = moments.moving_average(DT, load.half_length, scheme).sample(_SAMPLES, seed)
            found = _sample_autocorrelation(force) / exact[0]
            curves.append(Curve(label=label, source=_source(scheme), style="dashed", x=lag, y=found))
            if scheme == "grunwald":
                histories.append(
                    Curve(label=label, source="method", x=DT * np.arange(_SHOWN), y=force[:_SHOWN])
                )
        above.append(
            Panel(title=load.title, x_label="Lag (s)", y_label="Autocorrelation (ratio)", curves=curves)
        )
        below.append(Panel(title=load.title, x_label="Time (s)", y_label="Load (N)", curves=histories))
    return Figure(
        key="h-fractional-autocorrelations",
        title="Figure 2: simulated loads",
        panels=above + below,
        across=3,
        note="A million samples from each set of weights (equations 32 to 34). All curves are divided by the "
        "exact variance, so that an error of the variance shows at zero lag.",
    )


def weights() -> Figure:
    """Return the weights of Figure 3, with the impulse response that they sample."""
    panels, lags = [], np.arange(-30, 31)
    time = DT * np.append(-np.geomspace(30, 0.3, 60), np.geomspace(0.3, 30, 60))
    for load in LOADS:
        moments = load.moments()
        curves = [Curve(label="Impulse response", source="true", x=time, y=moments.impulse_response(time))]
        for scheme, label in SCHEMES.items():
            found = moments.moving_average(DT, int(lags[-1]), scheme).weights
            curves.append(Curve(label=label, source=_source(scheme), x=DT * lags, y=found))
        panels.append(Panel(title=load.title, x_label="Time (s)", y_label="Weight (N/√s)", curves=curves))
    return Figure(
        key="h-fractional-weights",
        title="Figure 3: the middle weights of the moving average",
        panels=panels,
        across=3,
        note="Equations 33 and 34, and the impulse response of equation 13a divided by 2π.",
    )
