"""Track a real borehole that has only two sensors, by stretching the profile that `identify` finds.

The recursive tracker has uniform layers. With one of them it would match the first frequency and not the
travel time, which can make Vs twice too high, and scattered waves would pass for changes.
"""

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.outcome import Progress, Uncertain
from driftline.workflows.identify.run import analyse
from driftline.workflows.identify.steadiness import RUN, soil_change
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.job import Job
from driftline.workflows.results.schema import Z95, Analysis, Estimate, heading
from driftline.workflows.results.soil import profile_of
from driftline.workflows.tracking.result import Change, Loss, Part, Track, TrackResult


def stretched_tracks(job: Job, measured: Measurements, progress: Progress) -> TrackResult | None:
    """Return the tracks of a pair of sensors, or None for other records or those that fit no profile."""
    depths = [{one.position for one in own.observations.fitted().stations} for own in measured.site]
    if measured.building or job.analysis.method != "auto" or any(len(own) != 2 for own in depths):
        return None
    try:
        result = analyse(job, measured, progress, False)[0]
    except AnalysisError:
        return None
    if not all(one.frequency_history for one in result.analyses):
        return None
    return TrackResult(
        **heading("track", job),
        notices=[one for one in result.notices if one.code not in ("soil-softened", "structure-changed")],
        checksums=measured.checksums,
        start=measured.start,
        tracks=[_track(one, "_y" * number) for number, one in enumerate(result.analyses)],
    )


def _logs(estimates: list[Estimate]) -> Uncertain:
    value, low, high = np.log([one.numbers for one in estimates]).T
    return Uncertain(value, (high - low) / (2 * Z95))


def _track(site: Analysis, suffix: str) -> Track:
    time = np.array([one.time for one in site.frequency_history]).round(3)
    windows = _logs([one.frequency for one in site.frequency_history])
    # A median passes over single windows of P or surface waves, whose scatter then widens it.
    logs = ndimage.median_filter(windows.value, RUN, mode="mirror")
    scatter = np.hypot(windows.deviation, windows.value - logs)
    deviation = np.sqrt(ndimage.uniform_filter1d(scatter**2, RUN, mode="mirror").clip(0))
    stretch = logs - np.log(profile_of(site).column().modes().frequency[0])

    assert site.mean_vs is not None
    names = [*(f"vs_{n}" for n in range(1, len(site.layers) + 1)), "mean_vs"]
    whole, columns = _logs([*site.values, site.mean_vs]), {"frequency_1": (logs, deviation)}
    for name, value, own in zip(names, whole.value, whole.deviation, strict=True):
        columns[name] = value + stretch, np.hypot(own, deviation)
    table: dict[str, Array] = {"time": time} | {name: np.exp(one[0]) for name, one in columns.items()}
    for name, (value, own) in columns.items():
        table |= {f"{name}_low": np.exp(value - Z95 * own), f"{name}_high": np.exp(value + Z95 * own)}
    table["informed"] = np.ones(len(time))

    def at(name: str, row: int) -> Estimate:
        return Estimate.of(table[name + end][row] for end in ("", "_low", "_high"))

    def loss(before: int, after: int, value: Array, error: Array) -> Loss:
        reach = Z95 * np.hypot(error[before], error[after]) * np.array([0, 1, -1])
        size, layers = -np.expm1(value[after] - value[before] + reach), range(1, len(site.layers) + 1)
        return Loss(layers=list(layers), placed=len(layers) == 1, loss=Estimate.of(size))

    surface, changes, net = site.histories.acceleration[:, 0], [], None
    if found := soil_change(time, windows, site.histories.time, surface):
        before, after = np.exp(windows.value[[found.high, found.low]])
        softer = np.flatnonzero(logs[: found.low + 1] >= np.log(before * after) / 2)
        dip = loss(found.high, found.low, windows.value, windows.deviation / np.sqrt(RUN / 2))
        net = dip if found.lasting else None
        change = Change(
            **dict(dip),
            structure="site",
            direction=site.direction,
            time=time[softer.max(initial=0)],
            declared=time[found.low],
            kind="gradual",
            frequency_before=before,
            frequency_after=after,
            lasting=found.lasting,
        )
        changes.append(change)
    since_start = loss(0, -1, logs, deviation).loss
    return Track(
        structure="site",
        direction=site.direction,
        azimuth=site.azimuth,
        file=f"track{suffix}.csv",
        per_unit_mass=False,
        boundaries=[0, *(one.bottom for one in site.layers)],
        start=time[0],
        last_informed=time[-1],
        end=time[-1],
        first_frequency_at_start=at("frequency_1", 0),
        first_frequency_at_end=at("frequency_1", -1),
        parts=[Part(number=n, value=at(name, -1), loss=since_start) for n, name in enumerate(names[:-1], 1)],
        changes=changes,
        net_change=net,
        sensors=site.sensors,
        details={"Method": "the whole record's profile, stretched to fit each window"},
        table=table,
    )
