"""The findings as Markdown tables, a row for each family."""

from collections import defaultdict

import numpy as np

from benchmarks.opensees.figures import errors, inside, intervals
from benchmarks.opensees.yielding import verdict_row, yielded_row

# The families that the row "pooled" sums: the elastic frames, walls and podiums.
POOLED = ("frame3", "frame9", "frame20", "wall", "podium")


def _having(runs, key):
    return [one for one in runs if one.get(key)]


def _error_cell(found):
    return f"{100 * found.median:.1f}, {100 * found.largest_median:+.1f}, {100 * found.largest_worst:+.1f}"


def _interval_cells(found):
    return [f"{100 * found.held:.0f}", f"{100 * found.half_width:.1f}"]


def drift_row(runs, part=slice(None)):
    counts = [
        f"{len(_having(runs, 'refused'))}/{len(runs)}",
        sum(len(one.get("set_aside", ())) for one in runs),
    ]
    if not (runs := _having(runs, "drift")):
        return counts
    cells = [_error_cell(errors(runs, key, part=part)) for key in ("drift", "spline", "linear")]
    found = intervals(runs, part=part)
    return [*counts, *cells, *_interval_cells(found), f"{found.largest_held}/{len(runs)}"]


def stiffness_row(runs):
    if not (runs := _having(runs, "stiffness")):
        return []
    keys = "stiffness", "true_stiffness"
    error, held = errors(runs, *keys), np.concatenate(inside(runs, *keys))
    _, low, high = np.concatenate([one["stiffness"] for one in runs]).T
    known = np.concatenate([one["determined"] for one in runs])
    sizes = [error.median, error.worst, held.mean(), np.median(np.log(high / low)) / 2]
    return [*(f"{100 * one:.1f}" for one in sizes), f"{held[known].sum()}/{known.sum()}"]


def frequency_row(runs):
    if not _having(runs, "true_edge"):
        return []
    if not (fitted := [one for one in _having(runs, "coupled") if len(one["coupled"]) == 3]):
        return [f"0/{len(runs)}"]
    keys = "coupled", "true_frequency"
    error = errors(fitted, *keys)
    cells = [f"{100 * error.median:.2f}", f"{100 * error.worst:.2f}"]
    return [f"{len(fitted)}/{len(runs)}", *cells, *_interval_cells(intervals(fitted, *keys))]


def edge_row(runs):
    if not (answered := _having(runs, "true_edge")):
        return []
    fitted = _having(runs, "edge")
    cells = [f"{len(fitted)}/{len(runs)}", _error_cell(errors(answered, "drift", "true_edge"))]
    if fitted:
        keys = "edge", "true_edge"
        cells += [_error_cell(errors(fitted, *keys)), *_interval_cells(intervals(fitted, *keys))]
    return cells


def _alarm_cells(runs, key):
    """Return the refusals and the alarms of one command."""
    if not (said := [one[key] for one in _having(runs, key)]):
        return ["-", "-"]
    return [f"{len(_having(said, outcome))}/{len(said)}" for outcome in ("refused", "alarm")]


def alarm_row(runs):
    if not any(_having(runs, key) for key in ("during", "track")):
        return []
    changes = [one["track"].get("changes", 0) for one in _having(runs, "track")]
    return [
        f"{sum(any(one.get('yielded', ())) for one in runs)}/{len(runs)}",
        *_alarm_cells(runs, "during"),
        *_alarm_cells(runs, "track"),
        sum(changes) if changes else "-",
    ]


def location_row(runs):
    if not (runs := _having(runs, "yielded")):
        return []
    cells = []
    for key in ("during", "after", "track"):
        counts = np.zeros(4, int)
        for one in (one for one in _having(runs, key) if one[key].get("alarm")):
            named, yielded, worst = one[key]["named"], one["yielded"], 1 + int(np.argmax(one["ductility"]))
            grouped = worst not in named and any(first <= worst <= last for first, last in one[key]["groups"])
            counts += [1, worst in named and any(yielded), grouped, any(not yielded[n - 1] for n in named)]
        cells.append(", ".join(map(str, counts)) if _having(runs, key) else "-")
    return cells


def _table(title, header, rows):
    """Return the table of the rows that have cells, or nothing if none has."""
    header = ["family", *header.split("|")]
    lines = [[name, *map(str, row), *"-" * (len(header) - 1 - len(row))] for name, row in rows.items() if row]
    if not lines:
        return ""
    widths = [max(map(len, column)) for column in zip(header, *lines, strict=True)]
    lines = [header, ["-" * width for width in widths], *lines]
    return f"{title}\n\n" + "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def report(findings):
    """Return the tables and the refusals, from the findings under each case's name."""
    families = defaultdict(list)
    for name, found in sorted(findings.items()):
        families[name.rsplit("-", 1 + ("eccentric" in name))[0]].append(found)
        if found.get("has_yielded"):
            kind = name.partition("-")[0]
            families[f"{kind}-" * (kind in ("tilt", "ends", "noisy", "random", "law")) + "yielded"].append(
                found
            )
    if len(pooled := [family for family in POOLED if family in families]) > 1:
        families["pooled"] = [one for family in pooled for one in families[family]]

    def rows(row):
        return {family: row(runs) for family, runs in families.items()}

    drifts = rows(drift_row)
    if isolated := families.get("isolated"):
        drifts |= {"isolated": drift_row(isolated, slice(1, None)), "isolator": drift_row(isolated, slice(1))}
    refusals = [
        f"Refused by {command}: {name}: {said['refused']}"
        for name, found in sorted(findings.items())
        for command, key in (
            ("identify", None),
            ("compare", "during"),
            ("compare", "after"),
            ("track", "track"),
        )
        if "refused" in (said := found.get(key, {}) if key else found)
    ]
    parts = [
        "All buildings are simulated. Refused cases are counted, and left out of the other figures.",
        f"The row 'pooled' sums {', '.join(pooled)}." * (len(pooled) > 1),
        _table(
            "Peak drift, %. Errors: the median over storeys, then the largest drift's median and worst",
            "refused|set aside|driftline|spline|straight line|held|half-width|held at largest",
            drifts,
        ),
        _table(
            "Elastic storey stiffness, %",
            "median error|worst error|held|half-width|held of determined",
            rows(stiffness_row),
        ),
        _table(
            "The first three coupled frequencies, %",
            "given|median error|worst error|held|half-width",
            rows(frequency_row),
        ),
        _table(
            "Peak drift against the worse true edge, %. Errors as for peak drift",
            "given|centre's estimate|edge's estimate|held|half-width",
            rows(edge_row),
        ),
        _table(
            "The verdict of identify, from the one record",
            "yielded|probability over 0.9|damage|cannot tell|no evidence",
            rows(verdict_row),
        ),
        _table(
            "Frames that yielded, %: the largest drift, residual drift between sensors, and yield drift",
            "median error|high over low|held|group named|storey named|residual: 9 in 10|held|yield|held",
            rows(yielded_row),
        ),
        _table(
            "Alarms, which are false in an elastic building. compare: the main event against the one before",
            "yielded|compare refused|compare alarms|track refused|track alarms|track changes",
            rows(alarm_row),
        ),
        _table(
            "Alarms, and those that name the most ductile storey, its group, and a sound storey",
            "compare during|compare after|track",
            rows(location_row),
        ),
        "\n".join(refusals),
    ]
    return "\n\n".join(filter(None, parts))
