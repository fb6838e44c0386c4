"""What driftline, with its default settings, says of one case, beside the truth and the baselines."""

import zlib

import numpy as np

import driftline
from benchmarks.opensees.baselines import baselines
from benchmarks.opensees.motions import DT
from benchmarks.opensees.sensors import instrument, levels_of
from benchmarks.opensees.yielding import damage

LIMITS = (0.01, 0.02)
_small_events = {}  # the cases of one building share a baseline


def identify(job, records):
    """Identify the building with the default settings."""
    return driftline.identify(job, records, dt=DT, unit="m/s2")


def _small_event(name, case, event):
    job, records = instrument(name, case, event)
    if (key := zlib.crc32(records.tobytes())) not in _small_events:
        _small_events[key] = identify(job, records)
    return _small_events[key]


def triples(estimates):
    """Return [value, low, high] of each estimate, or None if there are none or any is missing."""
    estimates = list(estimates)
    if not estimates or any(one is None for one in estimates):
        return None
    return [[one.value, one.low, one.high] for one in estimates]


def identified(case, result):
    """Return the drifts and frequencies of `result`, and the true ones."""
    storeys = [storey for analysis in result.analyses for storey in analysis.storeys]
    first = result.analyses[0]
    found = {
        "text": result.summary(),
        "warnings": list(result.warnings),
        "true_drift": case["peak_drift"].T.ravel().tolist(),
        "drift": triples(storey.peak_drift_ratio for storey in storeys),
        "true_frequency": case["frequency"].tolist(),
        "frequency": [triples(mode.frequency for mode in analysis.modes) for analysis in result.analyses],
        "models": {key: reading.probability for key, reading in first.models.items()},
        "change": first.change,
        "unexplained": first.unexplained,
        "set_aside": [sensor.name for sensor in result.sensors if not sensor.used],
    }
    if "plan" in case:
        found["true_edge"] = case["edge_drift"].T.reshape(2, 2, -1).max(axis=1).ravel().tolist()
        found["edge"] = triples(storey.peak_edge_drift_ratio for storey in storeys)
        found["coupled"] = triples(mode.frequency for mode in result.coupled_modes[:3])
    return found


def compared(name, case, result, event=""):
    """Return what `compare` says of the main event's `result`, or of `event`, against the event before."""
    try:
        baseline = _small_event(name, case, "pre_")
        current = _small_event(name, case, event) if event else result
        found = driftline.compare(baseline, current)
        limited = driftline.compare(baseline, current, drift_limits=LIMITS)
    except driftline.DriftlineError as error:
        return {"refused": str(error)}
    [one] = found.assessments
    return {
        "alarm": found.alarm,
        "doubt": found.verdict.outcome == "cannot-tell",
        "named": [storey.number for storey in one.storeys if storey.damage_probability > 0.9],
        "groups": [[group.first, group.last] for group in one.groups if group.damage_probability > 0.9],
        "exceedance": np.max([storey.exceedance for storey in limited.storeys], axis=0).tolist(),
        "text": found.summary(),
    }


def tracked(job, records):
    """Return what `track` says of the records."""
    try:
        followed = driftline.track(job, records, dt=DT, unit="m/s2")
    except driftline.AnalysisError as error:
        return {"refused": str(error)}
    net = followed.tracks[0].net_change
    lost = bool(net and net.loss.value > 0)
    return {
        "alarm": followed.alarm,
        "named": net.storeys if lost and net.placed else [],
        "groups": [[min(net.storeys), max(net.storeys)]] if lost and not net.placed else [],
        "changes": len(followed.changes),
        "text": followed.summary(),
    }


def score(name, case, *, tilt=False, brief=False, track=True, compare=True, seed=None):
    """Return the findings on one case, ready for JSON. "refused" holds the reason if `identify` refused."""
    job, records = instrument(name, case, tilt=tilt, seed=seed)
    isolated, brief = name.startswith("isolated"), brief or tilt or "plan" in case
    found = {"track": tracked(job, records)} if track and not brief else {}
    try:
        result = identify(job, records)
        # A structure that leaves its elastic range shows its elastic stiffness in the small event.
        elastic = (
            _small_event(name, case, "pre_") if not brief and (isolated or "yielded" in case) else result
        )
    except driftline.AnalysisError as error:
        return found | {"refused": str(error)}
    found |= (
        identified(case, result)
        | damage(name, case, result)
        | baselines(case, records, levels_of(name, case), isolated)
    )
    if brief:
        return found
    found["true_stiffness"] = case["stiffness"].tolist()
    found["stiffness"] = triples(storey.stiffness for storey in elastic.storeys)
    found["determined"] = [storey.determined for storey in elastic.storeys]
    if "yielded" in case:
        found |= {key: case[key].tolist() for key in ("yielded", "ductility", "residual_drift")}
    if compare:
        found["during"] = compared(name, case, result)
        if "yielded" in case:
            found["after"] = compared(name, case, result, "post_")
    return found
