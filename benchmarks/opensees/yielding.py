"""What the yielding and isolated frames, and the elastic ones beside them, show of damage."""

from itertools import pairwise

import numpy as np

from benchmarks.opensees.sensors import levels_of

LARGE_DRIFT = 0.02


def enlarged(case):
    """Return an elastic case with its shaking scaled until the largest drift ratio is `LARGE_DRIFT`."""
    factor = LARGE_DRIFT / case["peak_drift"].max()
    scaled = ("acceleration", "displacement", "peak_drift", "edge_drift")
    return {key: factor * one if key in scaled else one for key, one in case.items() if key != "yielded"}


def damage(name, case, result):
    """Return the verdict, the largest drift, and the residual drift between sensors, beside the truth."""
    first, storeys = result.analyses[0], result.storeys
    found = {
        "probability": result.yielding_probability,
        "verdict": result.verdict.outcome,
        "has_yielded": bool(np.any(case.get("yielded", False))),
        "suggests_isolation": any(notice.code == "seems-isolated" for notice in result.notices),
    }
    if "plan" in case:
        return found
    plain, levels = [not one.isolated for one in storeys], levels_of(name, case)
    worst, true_worst = first.worst_storey.number, 1 + int(np.argmax(case["peak_drift"] * plain))
    groups = {(one.first, one.last): one for one in first.groups}
    spans = list(pairwise(levels))[len(first.isolators) :]
    return found | {
        "largest": first.largest_drift_ratio.numbers,
        "true_largest": float(case["peak_drift"][true_worst - 1]),
        "right_storey": worst == true_worst,
        "right_group": bool(np.searchsorted(levels, worst) == np.searchsorted(levels, true_worst)),
        "residual": [
            groups.get((low + 1, high), storeys[low]).residual_drift_ratio.numbers for low, high in spans
        ],
        "true_residual": [
            float(np.average(case["residual_drift"][low:high], weights=case["height"][low:high]))
            for low, high in spans
        ],
        "travel": [one.peak_travel.numbers for one in first.isolators],
        "yield_drift": [one.yield_drift_ratio.numbers for one in storeys if one.yield_drift_ratio],
        "true_yield_drift": case.get("yield_drift", np.empty(0)).tolist(),
    }


def verdict_row(runs):
    runs = [one for one in runs if "verdict" in one]
    counts = [sum(one["has_yielded"] for one in runs), sum(one["probability"] > 0.9 for one in runs)]
    counts += [sum(one["verdict"] == key for one in runs) for key in ("damage", "cannot-tell", "no-evidence")]
    return [f"{count}/{len(runs)}" for count in counts] if runs else []


def yielded_row(runs):
    if not (runs := [one for one in runs if one.get("has_yielded")]):
        return []
    value, low, high = np.array([one["largest"] for one in runs]).T
    true = np.array([one["true_largest"] for one in runs])
    counts = [
        np.sum((low <= true) & (true <= high)),
        *(sum(one[key] for one in runs) for key in ("right_group", "right_storey")),
    ]
    cells = [f"{100 * np.median(np.abs(value / true - 1)):.1f}", f"{np.median(high / low):.2f}"]
    cells += [f"{count}/{len(runs)}" for count in counts]
    value, low, high = np.concatenate([one["residual"] for one in runs]).T
    true = np.concatenate([one["true_residual"] for one in runs])
    cells += [
        f"{100 * np.quantile(np.abs(value - true), 0.9):.2f}",
        f"{100 * np.mean((low <= true) & (true <= high)):.0f}",
    ]
    pairs = [pair for one in runs for pair in zip(one["yield_drift"], one["true_yield_drift"], strict=False)]
    errors, held = (
        zip(*((abs(one[0] / true - 1), one[1] <= true <= one[2]) for one, true in pairs), strict=True)
        if pairs
        else ([np.nan], [np.nan])
    )
    return [*cells, f"{100 * np.median(errors):.0f}", f"{100 * np.mean(held):.0f}"]
