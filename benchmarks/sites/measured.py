"""The KiK-net pairs of FKSH11 and NIGH18, from jobs that give only the depths."""

from contextlib import suppress
from itertools import combinations

import numpy as np

import driftline
from tests.support import jobs as known


def fksh11_jobs(data, kind):
    """Return a job for each component of each "weak" or "strong" event, by name."""
    jobs = {}
    for deep in sorted((data / "kiknet" / "FKSH11" / kind).glob("*1.MSEED")):
        top = deep.with_name(deep.name.replace("1.MSEED", "2.MSEED"))
        sensors = [
            {"depth": 0, "file": str(top), "unit": "g"},
            {"depth": 118, "file": str(deep), "unit": "g"},
        ]
        jobs[deep.name[6:19]] = {"name": deep.name[6:19], "sensor": sensors}
    return jobs


def nigh18_job(data, folder):
    """Return the job that `init` drafts from the agency's files, unchanged."""
    path = folder / "nigh18.toml"
    path.write_text(driftline.init(sorted((data / "kiknet" / "NIGH18").iterdir()), folder), "utf-8")
    return path


def agreeing(estimates):
    """Return the share of pairs whose difference is within its own 95 % interval."""
    logs = [(np.log(one.value), np.log(one.high / one.low) / 2) for one in estimates]
    return np.mean([abs(a - b) <= np.hypot(c, d) for (a, c), (b, d) in combinations(logs, 2)])


def each_from_the_others(results, jobs):
    """Return the score of the surface in each event, as the other earthquakes predict it."""
    scores = []
    for name, job in jobs.items():
        others = [result for other, result in results.items() if other[:10] != name[:10]]
        scores.append(driftline.predict(others, job).sensors[0])
    return scores


def unrelated(results):
    """Return how many surface records, each with another earthquake's borehole record, give a result."""
    records = [one.histories.measured for one in results.values() if np.diff(one.histories.time[:2]) > 0.009]
    job, pairs, accepted = (
        {"sensor": [{"depth": 0}, {"depth": 118}]},
        list(zip(records, records[2:], strict=False))[::2],
        0,
    )
    for first, second in pairs:
        peaks = [np.nanargmax(np.abs(one[:, 0])) for one in (first, second)]
        columns = [
            one[peak - 1500 : peak + 3500, index]
            for index, (one, peak) in enumerate(zip((first, second), peaks, strict=True))
        ]
        with suppress(driftline.AnalysisError):
            driftline.identify(job, np.column_stack(columns), dt=0.01, unit="m/s2")
            accepted += 1
    return accepted, len(pairs)


def report(data, folder):
    weak, strong = fksh11_jobs(data, "weak"), fksh11_jobs(data, "strong")
    batch = driftline.batch(
        [*weak.values(), *strong.values()], output=folder / "fksh11", workers=1, reports=False
    )
    print(f"FKSH11: {len(batch.failed)} of {len(batch.items)} pairs refused")
    names = dict(zip([*weak, *strong], (item.name for item in batch.items), strict=True))
    results = {name: batch.result(names[name]) for name in weak}
    sites = [result.analyses[0] for result in results.values()]
    for label, estimates in (
        ("mean Vs", [one.mean_vs for one in sites]),
        ("Vs30", [one.vs30 for one in sites]),
    ):
        values = [one.value for one in estimates]
        width = np.median([(one.high - one.low) / 2 / one.value for one in estimates])
        print(
            f"  {label}: median {np.median(values):.0f} m/s, scatter {np.std(np.log(values)):.1%}, "
            f"half-width {width:.1%}, {agreeing(estimates):.0%} of pairs agree"
        )
    print(f"  weak pairs that claim a change: {sum(one.change is not None for one in sites)}")
    print(f"  notices: {sorted(notice.code for item in batch.items for notice in item.notices)}")
    correlations = [float(one.details["Correlation with a plane wave"]) for one in sites]
    print(f"  correlation with a plane wave: {min(correlations)} to {max(correlations)}")
    (site,) = batch.sites
    print(f"  pooled mean Vs: {site.mean_vs}, Vs30: {site.vs30}")
    for event in site.events:
        if event.softer or not event.weak:
            print(
                f"  {event.name}: weak {event.weak}, softer {event.softer}, recovered {event.recovered}, "
                f"G/Gmax {event.column.modulus_ratio}"
            )
    alarms = [
        driftline.compare([one for other, one in results.items() if other != name], result).alarm
        for name, result in results.items()
    ]
    print(f"  alarms of compare among the weak pairs: {sum(alarms)}")
    scores = each_from_the_others(results, weak)
    for name in ("spectrum_error", "error", "coverage"):
        print(
            f"  predicted surface, {name}: quartiles "
            f"{np.percentile([getattr(one, name) for one in scores], [25, 50, 75]).round(3)}"
        )
    print("  unrelated pairs that give a result: {} of {}".format(*unrelated(results)))
    for analysis in driftline.identify(nigh18_job(data, folder)).analyses:
        print(f"NIGH18, {analysis.direction}: mean Vs {analysis.mean_vs}")


def left_out(result, depth):
    """Return a check sensor's error, the share of it inside the band, and its RMS over the stated one."""
    site = result.analyses[0]
    column = [sensor.position for sensor in site.sensors].index(depth)
    level, histories = site.positions.index(depth), site.histories
    error, deviation = (
        histories.measured[:, column] - histories.acceleration[:, level],
        histories.acceleration_sd[:, level],
    )
    inside = np.nanmean(np.abs(error) < 1.96 * deviation)
    return site.sensors[column].error, inside, np.sqrt(np.nanmean(error**2) / np.mean(deviation**2))


def delaney_park(data):
    for window in ([30, 80], [110, 330]):
        site = driftline.identify(known.delaney_park(data, window)).analyses[0]
        print(
            f"Delaney Park {window}: {site.mean_vs}; Vs30 {site.vs30}; "
            f"{[round(one.value) for one in site.values]}"
        )
    for depth in known.DELANEY_DEPTHS[1:-1]:
        scores = left_out(driftline.identify(known.delaney_park(data, [30, 80], check=depth)), depth)
        print(
            "  {} m left out: error {:.2f}, {:.0%} inside the band, RMS over stated {:.2f}".format(
                depth, *scores
            )
        )


def hotel(data):
    jobs = [known.hotel(data, event) for event in range(1, 7)]
    results = [driftline.identify(job) for job in jobs]
    roofs = [driftline.predict(results[:i] + results[i + 1 :], job).sensors[-1] for i, job in enumerate(jobs)]
    for name in ("spectrum_error", "error", "coverage"):
        print(f"Hotel, predicted roof, {name}: {np.round([getattr(one, name) for one in roofs], 2)}")
