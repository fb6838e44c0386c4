"""`modes` beside pyOMA2's automatic SSI on simulated close modes: the table of docs/validation.md.

pyOMA2 runs covariance-driven SSI, and then each of three of its published ways of clustering the poles. Its
time is that of the SSI and of one clustering. Its answers are kept in the file that --cache names.
"""

import argparse
import json
import logging
import time
from pathlib import Path

import numpy as np

from tests.methods.modal import crowded

CLUSTERINGS = ("Reynders", "Neu", "Dederichs")


def peer(case):
    """Return frequencies, damping ratios, the real and imaginary shapes, and seconds, by clustering."""
    from pyoma2.algorithms.data.run_params import Clustering
    from pyoma2.algorithms.ssi import SSI
    from pyoma2.setup.single import SingleSetup

    logging.disable(logging.CRITICAL)
    setup, ssi = SingleSetup(case.records, fs=1 / crowded.DT), SSI(name="ssi", br=30, ordmax=60, step=2)
    start = time.process_time()
    setup.add_algorithms(ssi)
    setup.run_by_name("ssi")
    shared, answers = time.process_time() - start, {}
    for name in CLUSTERINGS:
        start = time.process_time()
        ssi.add_clustering(Clustering(name=name, quick=name))
        ssi.run_clustering(name)
        seconds, found = shared + time.process_time() - start, ssi.result.clustering_results[name]
        shapes = np.reshape(found.Phi, (case.records.shape[1], -1))
        answers[name] = [*(np.ravel(one).tolist() for one in (found.Fn, found.Xi)), shapes.real.tolist()]
        answers[name] += [shapes.imag.tolist(), seconds]
    return answers


def own(case):
    """Return the same of `modes`, and the intervals of frequency and damping."""
    import driftline

    start = time.process_time()
    found = driftline.modes(case.records, dt=crowded.DT, unit="m/s2").modes
    seconds, shapes = time.process_time() - start, np.array([one.shape for one in found]).T
    values = [one.frequency.value for one in found], [one.damping.value for one in found]
    return [*values, shapes, 0 * shapes, seconds], [(one.frequency, one.damping) for one in found]


def errors(case, answer):
    """Return the relative errors of frequency and damping by true mode (NaN if missed), and the pairs."""
    frequency, damping, real, imaginary, _ = answer
    pairs = crowded.match(case, frequency, np.array(real) + 1j * np.array(imaginary))
    table = np.full((len(case.frequency), 2), np.nan)
    for true, found in pairs:
        table[true] = frequency[found] / case.frequency[true] - 1, damping[found] / case.damping[true] - 1
    return table, pairs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=Path("pyoma2.json"))
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 150), metavar=("FIRST", "END"))
    parser.add_argument("--peer-only", action="store_true", help="only fill the cache")
    options = parser.parse_args()
    cache = json.loads(options.cache.read_text()) if options.cache.exists() else {}
    rows, held = {name: [] for name in ("driftline", *CLUSTERINGS)}, []
    for seed in range(*options.seeds):
        case = crowded.case(seed)
        if str(seed) not in cache:
            cache[str(seed)] = peer(case)
            options.cache.write_text(json.dumps(cache))
        if options.peer_only:
            continue
        ours, intervals = own(case)
        for name, answer in {"driftline": ours, **cache[str(seed)]}.items():
            table, pairs = errors(case, answer)
            rows[name].append((table, len(answer[0]) - len(pairs), answer[-1]))
        for true, found in errors(case, ours)[1]:
            truth = case.frequency[true], case.damping[true]
            held.append([a.low <= b <= a.high for a, b in zip(intervals[found], truth, strict=True)])
    if held:
        report(rows, held)


def report(rows, held):
    ours = np.vstack([row[0] for row in rows["driftline"]])
    print("Errors are RMS (median), in %; for pyOMA2, beside driftline's on the modes that both found.")
    for name, own_rows in rows.items():
        tables, false, seconds = zip(*own_rows, strict=True)
        table = np.vstack(tables)
        both = np.isfinite(table + ours)[:, 0]
        sizes = [
            " / ".join(
                f"{100 * np.sqrt(np.mean(one[both, i] ** 2)):.3g} ({100 * np.median(abs(one[both, i])):.3g})"
                for one in (table, ours)
            )
            for i in (0, 1)
        ]
        print(
            f"{name}: missed {np.isnan(table[:, 0]).sum()} of {len(table)}, false {sum(false)}, "
            f"frequency {sizes[0]}, damping {sizes[1]}, {np.mean(seconds):.2f} s"
        )
    print("Intervals that hold: frequency {:.1f} %, damping {:.1f} %".format(*100 * np.mean(held, axis=0)))


if __name__ == "__main__":
    main()
