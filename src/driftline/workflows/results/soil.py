"""What a geotechnical engineer reads from a site's analysis: Vs30, strain, spectra and the outcrop motion."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.methods.outcome import Outcome, ProfileEstimate
from driftline.models.profile import Profile
from driftline.models.structure import Structure
from driftline.records.observations import Station
from driftline.signals.fourier import band_means, smooth, taper
from driftline.signals.gaps import bridge
from driftline.signals.response_spectra import pseudo_acceleration
from driftline.workflows.results.schema import Analysis, Estimate, Soil, Sublayer

PERIODS = np.geomspace(0.02, 10, 55)  # s
# The site classes of ASCE 7-16, with the least Vs30 of each, m/s.
_CLASSES = {"E": 0.0, "D": 180.0, "C": 360.0, "B": 760.0, "A": 1500.0}
_SHOWN_SUBLAYERS, _DRAWS = 24, 200
_LINES_AT_ONCE = 2**13
_LAGS, _FREQUENCIES, _SMOOTHING = 161, 160, 0.04  # the last is a half-width in log frequency


def profile_of(analysis: Analysis) -> Profile:
    """Return the soil of a site's analysis: its sublayers, or the layers of a result that has none."""
    if (soil := analysis.soil) is None:
        rows = [(one.bottom, one.vs.value, 1.0, one.damping.value) for one in analysis.layers]
    else:
        rows = [(one.bottom, one.vs.value, one.density, one.damping) for one in soil.sublayers]
    bottom, vs, density, damping = np.array(rows).T
    law = (soil.damping_growth, soil.damping_frequency) if soil else (0.0, 1.0)
    return Profile(np.append(0.0, bottom), vs, density, damping, *law)


def site_classes(vs30: Estimate | None) -> list[str]:
    """Return the class of the value, and then any others that its interval reaches."""
    if vs30 is None:
        return []
    own, low, high = np.searchsorted(list(_CLASSES.values()), [vs30.value, vs30.low, vs30.high], "right") - 1
    return [list(_CLASSES)[index] for index in dict.fromkeys([own, *range(low, high + 1)])]


def with_soil(analysis: Analysis, outcome: Outcome, structure: Structure) -> Analysis:
    """Return a site's analysis with `vs30` and `soil`."""
    found = outcome.profile or _uniform_layers(analysis, outcome, structure)
    vs = list(map(Estimate.from_log, np.log(found.profile.vs), found.deviation))
    vs30 = None if found.vs30 is None else Estimate.from_log(np.log(found.vs30[0]), found.vs30[1])
    analysis = analysis.model_copy(update={"vs30": vs30})
    # At a given stress, strain is in inverse proportion to Vs^2. The stress errs as the motion does.
    spread = np.hypot(2 * found.deviation, (outcome.unexplained or 0.0) / 2)
    return analysis.model_copy(update={"soil": soil_of(analysis, found.profile, vs, spread)})


def soil_of(analysis: Analysis, profile: Profile, vs: list[Estimate], strain_deviation: Array) -> Soil:
    """Return the response of `profile` to the analysis's motion, given the deviation of each log strain."""
    histories, field = analysis.histories, _WaveField.of(analysis, profile)
    strains = [np.abs(field.history(lines)).max().clip(1e-300) for lines in field.strain.T]
    motions = {
        "base": histories.acceleration[:, -1],
        "surface": histories.acceleration[:, 0],
        "outcrop": field.outcrop,
    }
    spectra = {name: pseudo_acceleration(one, field.dt, PERIODS) for name, one in motions.items()}
    records = _records(analysis, field)
    return Soil(
        sublayers=[
            Sublayer(
                top=profile.boundaries[index],
                bottom=profile.boundaries[index + 1],
                vs=vs[index],
                density=profile.density[index],
                damping=profile.damping[index],
                peak_strain=Estimate.from_log(np.log(strains[index]), strain_deviation[index]),
            )
            for index in range(len(vs))
        ],
        damping_growth=profile.growth,
        damping_frequency=profile.reference,
        site_classes=site_classes(analysis.vs30),
        peak_outcrop_acceleration=np.abs(field.outcrop).max(),
        response_spectra=_listed({"period": PERIODS} | spectra),
        transfer_function=_listed(_transfer_function(analysis, field, records)),
        deconvolved=_listed(
            _deconvolved(analysis, field, records, profile.travel_time(profile.boundaries[-1]))
        ),
    )


def outcrop_motion(analysis: Analysis) -> Array:
    """Return twice the rising wave at the base, m/s2: the motion of an outcrop of the deepest sublayer."""
    return _WaveField.of(analysis, profile_of(analysis)).outcrop


def _uniform_layers(analysis: Analysis, outcome: Outcome, structure: Structure) -> ProfileEstimate:
    """Return the job's layers as the profile, cut so that it shows the strain against depth."""
    boundaries = np.array([0.0, *(layer.bottom for layer in analysis.layers)])
    density = structure.mass @ structure.membership / structure.lengths
    damping = np.array([layer.damping.value for layer in analysis.layers])
    logs = np.random.default_rng(0).multivariate_normal(
        outcome.log_value, outcome.covariance, _DRAWS, check_valid="ignore"
    )
    logs = logs.clip(outcome.log_value - 10, outcome.log_value + 10)
    best, *draws = (Profile(boundaries, np.exp(one), density, damping) for one in (outcome.log_value, *logs))
    counts = np.ceil(_SHOWN_SUBLAYERS * np.diff(boundaries) / boundaries[-1]).astype(int)
    return ProfileEstimate.of(best.divided(counts), draws)


@dataclass(frozen=True, eq=False)
class _WaveField:
    """The waves of a profile that best match the motion of the levels, on the lines of `size` samples.

    `motion` is (line, level) and `strain` (line, sublayer). `falling` is the wave that returns to the base.
    """

    base: Array
    dt: float
    size: int
    frequency: Array
    motion: Array
    strain: Array
    falling: Array

    @classmethod
    def of(cls, analysis: Analysis, profile: Profile) -> "_WaveField":
        time, acceleration = analysis.histories.time, np.nan_to_num(analysis.histories.acceleration)
        dt, size = float(time[1] - time[0]), fft.next_fast_len(len(time) + len(time) // 4, real=True)
        frequency, lines = fft.rfftfreq(size, dt)[1:], fft.rfft(acceleration, size, axis=0)[1:]
        cut = profile.cut(np.array(analysis.positions))
        levels = np.abs(cut.boundaries - np.array(analysis.positions)[:, None]).argmin(axis=1)
        blocks = []
        for block in np.array_split(np.arange(len(lines)), len(lines) // _LINES_AT_ONCE + 1):
            waves = profile.waves(2 * np.pi * frequency[block])
            shape = (waves if cut is profile else cut.waves(2 * np.pi * frequency[block])).motion[:, levels]
            top = (shape.conj() * lines[block]).sum(axis=1) / (np.abs(shape) ** 2).sum(axis=1)
            blocks.append([one * top[:, None] for one in (shape, waves.strain, waves.falling[:, -1:])])
        motion, strain, falling = map(np.vstack, zip(*blocks, strict=True))
        return cls(acceleration[:, -1], dt, size, frequency, motion, strain, falling[:, 0])

    def history(self, lines: Array) -> Array:
        return fft.irfft(np.append(0, lines), self.size)[: len(self.base)]

    @property
    def outcrop(self) -> Array:
        """The base's own motion less the falling wave, which damping makes small where it is least sure."""
        return 2 * (self.base - self.history(self.falling))


def _records(analysis: Analysis, field: _WaveField) -> dict[float, Array]:
    """Return the lines of the acceleration that was measured at each depth, from the top down."""
    records = {}
    for sensor, samples in zip(analysis.sensors, analysis.histories.measured.T, strict=True):
        if sensor.error is not None and not sensor.relative:
            whole = bridge(samples[:, None])
            lines = fft.rfft((whole - whole.mean()) * taper(len(whole), 0.03), field.size, axis=0)[1:, 0]
            order = Station("", 0, sensor.quantity).integrations  # type: ignore[arg-type]
            records[sensor.position] = lines * (2j * np.pi * field.frequency) ** order
    return dict(sorted(records.items()))


def _transfer_function(
    analysis: Analysis, field: _WaveField, records: dict[float, Array]
) -> dict[str, Array]:
    """Return the highest record's amplitude over the deepest's, and the profile's, smoothed alike."""
    if len(records) < 2:
        return {}
    first = analysis.modes[0].frequency.value
    highest = min(1.5 * analysis.band[1], 30 * first, field.frequency[-1])
    frequency = np.geomspace(min(first, highest) / 5, highest, _FREQUENCIES)
    ends = [min(records), max(records)]
    levels = np.abs(np.array(analysis.positions) - np.array(ends)[:, None]).argmin(axis=1)
    lines = np.column_stack([*(records[depth] for depth in ends), field.motion[:, levels]])
    power = band_means(np.abs(lines) ** 2, field.frequency, frequency, _SMOOTHING).clip(1e-300)
    observed, fitted = np.sqrt(power[:, ::2] / power[:, 1::2]).T
    return {"frequency": frequency, "observed": observed, "fitted": fitted}


def _deconvolved(
    analysis: Analysis, field: _WaveField, records: dict[float, Array], travel: Array
) -> dict[str, Array]:
    """Return each record deconvolved by the highest, in which a pulse rises before 0 s and falls after."""
    if len(records) < 2:
        return {}
    highest = min(analysis.band[1], 6 / float(travel))
    inside = slice(max(int(np.searchsorted(field.frequency, highest)), 2))
    frequency, top = field.frequency[inside], records[min(records)][inside]
    window = np.cos(0.5 * np.pi * frequency / frequency[-1]) / smooth(np.abs(top) ** 2).clip(1e-300)
    ratios = np.array([lines[inside] for lines in records.values()]) * top.conj() * window
    lags = np.linspace(-2, 2, _LAGS) * travel
    waves = np.array([(ratios @ np.exp(2j * np.pi * frequency * lag)).real for lag in lags])
    waves /= max(waves[_LAGS // 2, 0], 1e-300)
    return {"lag": lags} | {f"depth_{depth:g}": wave for depth, wave in zip(records, waves.T, strict=True)}


def _listed(columns: dict[str, Array]) -> dict[str, list[float]]:
    return {name: [float(f"{value:.5g}") for value in column] for name, column in columns.items()}
