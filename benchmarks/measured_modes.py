"""`modes` on measured records: the figures of docs/validation.md. Needs DRIFTLINE_DATA."""

import os
from pathlib import Path

import numpy as np

import driftline
from tests.methods.ambient import simulator


def main():
    measured = Path(os.environ["DRIFTLINE_DATA"])
    frame = simulator.unison(measured)[1]
    records = dict(zip(("Unison", "first half", "second half"), (frame, *np.split(frame, 2)), strict=True))
    results = {name: driftline.modes(values, dt=0.01) for name, values in records.items()}
    results["table frame"] = driftline.modes(sorted((measured / "table-frame").glob("*.csv")))
    results["Berkeley"] = driftline.modes(next((measured / "berkeley-1103").glob("*.zip")))
    for name, result in results.items():
        rejected = [f"{one.frequency:.3g} ({one.kind})" for one in result.rejected]
        print(f"{name}:", *(f"{one.frequency.value:.3g}" for one in result.modes), "; rejected:", *rejected)


if __name__ == "__main__":
    main()
