"""From a prediction to the analysis that is reported, with a score for each sensor that it did not use."""

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Uncertain
from driftline.models.readout import Readout
from driftline.notices import Notices
from driftline.records.observations import Observations, Station
from driftline.signals.fourier import band_weights, to_lines, to_samples
from driftline.signals.gaps import bridge
from driftline.signals.response_spectra import pseudo_acceleration
from driftline.workflows.predict.motion import Prediction
from driftline.workflows.predict.transfer import levels_up
from driftline.workflows.results.findings import peaks_of, with_building
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Group, Histories, SensorScore, Storey
from driftline.workflows.results.soil import profile_of, soil_of

SCORED_PERIODS = np.geomspace(0.08, 2, 30)  # s
# A 95 % band that holds less of a record than this is wrong by more than a factor of 2.
_POOR_COVERAGE = 0.67
_SAME_DEPTH = 0.005
# What a prediction takes over from the earlier result that is nearest in strength.
_KEPT = (
    *("structure", "positions", "heights", "masses", "mean_vs", "vs30", "alpha", "per_unit_mass", "modes"),
    *("band", "covariance", "shared_covariance", "mass_deviation", "models"),
)


def level_of(analysis: Analysis, position: float) -> int | None:
    """Return the level, from the base up, that has this number or depth, if one does."""
    apart = np.abs(levels_up(analysis, np.array(analysis.positions)) - position)
    return int(apart.argmin()) if apart.min() <= _SAME_DEPTH else None


def described(
    nearest: Analysis,
    found: Prediction,
    observations: Observations,
    band: tuple[float, float] | None,
    notices: Notices,
) -> Analysis:
    """Return the structure of `nearest` with the predicted motion, and add any notice."""
    motion, stations, count = found.motion, observations.stations, len(observations.values)
    levels = [level_of(nearest, one.position) or 0 for one in stations]
    sensors = Readout.at(levels, [one.relative for one in stations], [one.integrations for one in stations])
    modelled = to_samples(sensors.read(found.lines, 2 * np.pi * found.frequency), found.size)[:count]
    measured = _filtered(observations, found, band)
    scores = [
        _score(
            station,
            measured[:, index],
            modelled[:, index],
            motion.acceleration.deviation[:, level],
            observations.dt,
        )
        for index, (station, level) in enumerate(zip(stations, levels, strict=True))
    ]
    for score in scores:
        if score.coverage is not None and score.coverage < _POOR_COVERAGE:
            text = (
                f"Only {100 * score.coverage:.0f} % of the shaking at sensor '{score.name}' lies inside the "
                f"predicted band. The {nearest.structure} did not behave as in the earlier events, or a "
                "sensor is faulty."
            )
            notices.add("poor-prediction", text, [score.name])
    thickness = np.diff(levels_up(nearest, np.array(nearest.heights)))
    strains = peaks_of(Uncertain(motion.drift.value[:, 1:], motion.drift.deviation[:, 1:]), thickness)
    middles = np.convolve(levels_up(nearest, np.array(nearest.positions)), [0.5, 0.5], "valid")

    def largest(top: float, bottom: float) -> Estimate:
        return max(
            (one for one, depth in zip(strains, middles, strict=True) if top < depth < bottom),
            key=lambda one: one.value,
        )

    analysis = Analysis(
        **{name: getattr(nearest, name) for name in _KEPT},
        storeys=[
            Storey(
                number=one.number, stiffness=one.stiffness, determined=one.determined, peak_drift_ratio=drift
            )
            for one, drift in zip(nearest.storeys, strains, strict=False)
        ],
        groups=[
            Group(**one.model_dump(include={"first", "last", "stiffness", "vs"})) for one in nearest.groups
        ],
        layers=[
            one.model_copy(update={"peak_strain": largest(one.top, one.bottom)}) for one in nearest.layers
        ],
        sensors=scores,
        peak_acceleration=peaks_of(motion.acceleration)[:: -1 if nearest.layers else 1],
        details={"Predicted from": f"{len(found.weights)} results; the one nearest in strength is shown"},
        histories=Histories(
            time=observations.time,
            measured=measured,
            modelled=modelled,
            **{name: levels_up(nearest, one.value) for name, one in vars(motion).items()},
            **{f"{name}_sd": levels_up(nearest, one.deviation) for name, one in vars(motion).items()},
        ),
    )
    if nearest.storeys:
        return with_building(analysis, [one.storey - 1 for one in nearest.isolators])
    if nearest.soil is None:
        return analysis
    vs, strain = zip(*((one.vs, one.peak_strain) for one in nearest.soil.sublayers), strict=True)
    top = motion.displacement
    missed = np.sqrt(np.mean(top.deviation[:, -1] ** 2) / max(np.mean(top.value[:, -1] ** 2), 1e-300))
    spread = np.hypot([np.log(one.high / one.value) / Z95 for one in strain], missed / 2)
    return analysis.model_copy(update={"soil": soil_of(analysis, profile_of(nearest), list(vs), spread)})


def _filtered(observations: Observations, found: Prediction, band: tuple[float, float] | None) -> Array:
    """Return the records without their means, in the job's band and with their gaps."""
    count, missing = len(observations.values), np.isnan(observations.values)
    whole = bridge(np.where(missing.all(axis=0), 0.0, observations.values))
    lines = to_lines(np.pad(whole - whole.mean(axis=0), ((0, found.size - count), (0, 0))))
    passed = to_samples(lines * band_weights(found.frequency, band)[:, None], found.size)[:count]
    return np.where(missing, np.nan, passed)


def _score(station: Station, measured: Array, modelled: Array, deviation: Array, dt: float) -> SensorScore:
    """Score the history; and for an accelerometer its spectrum, and the band over 5 to 95 % of its energy."""
    known = np.isfinite(measured)
    if not (station.used and known.any() and measured[known].std() > 0):
        return SensorScore(**vars(station), error=None)
    error = (measured - modelled)[known].std() / measured[known].std()
    if station.role == "fit" or station.integrations or station.relative:
        return SensorScore(**vars(station), error=error)
    whole = np.where(known, measured, modelled)
    seen, expected = (pseudo_acceleration(one, dt, SCORED_PERIODS).clip(1e-300) for one in (whole, modelled))
    energy = np.cumsum(np.where(known, measured, 0) ** 2)
    first, last = np.searchsorted(energy, [0.05 * energy[-1], 0.95 * energy[-1]])
    inside = (np.abs(whole - modelled) <= Z95 * deviation)[first : last + 1][known[first : last + 1]]
    spectrum_error = np.sqrt(np.mean(np.log(expected / seen) ** 2))
    return SensorScore(**vars(station), error=error, spectrum_error=spectrum_error, coverage=inside.mean())
