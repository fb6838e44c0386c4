"""Leave each sensor above the base out of a measured structure in turn, and predict it.

python -m benchmarks.left_out [table] [hotel] [berkeley]

The error is the RMS of the difference over that of the record. The band is the level's stated 95 % interval
of acceleration about the prediction. It is tested while the record gathers 5 to 95 % of its energy.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np

import driftline
from tests.support import jobs


def table():
    return [jobs.table_frame(jobs.DATA, check) for check in (1, 2, 3)]


def hotel():
    return [jobs.hotel(jobs.DATA, event, check) for check in (2, 6) for event in range(1, 7)]


def berkeley():
    with tempfile.TemporaryDirectory() as folder:
        draft = driftline.init((jobs.DATA / "berkeley-1103").glob("*.zip"), folder)
        path = Path(folder) / "job.toml"
        path.write_text(re.sub(r"(?m)^(# )?storeys =.*", "storeys = 13", draft))
        job = driftline.load_job(path)
        for left in job.sensor:
            # The channel 4E is faulty, and is set aside in any case.
            if left.level and not left.channel.endswith("4E"):
                sensors = [
                    one.model_copy(update={"role": "check"}) if one is left else one for one in job.sensor
                ]
                yield job.model_copy(update={"sensor": sensors})


def prediction(result):
    """Return the check sensor, and the share of its strong samples that the band holds."""
    for analysis in result.analyses:
        for column, sensor in enumerate(analysis.sensors):
            if sensor.role == "check":
                histories = analysis.histories
                measured, modelled = histories.measured[:, column], histories.modelled[:, column]
                energy = np.nancumsum(measured**2) / np.nansum(measured**2)
                reach = 1.96 * histories.acceleration_sd[:, analysis.positions.index(sensor.position)]
                return sensor, np.mean((np.abs(measured - modelled) <= reach)[np.abs(energy - 0.5) < 0.45])


if __name__ == "__main__":
    studies = {"table": table, "hotel": hotel, "berkeley": berkeley}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="*", default=list(studies))
    for study in parser.parse_args().study:
        for job in studies[study]():
            try:
                sensor, held = prediction(driftline.identify(job))
            except driftline.AnalysisError as error:
                print(f"{study}: refused: {error}", flush=True)
                continue
            found = f"error {sensor.error:.2f}, band holds {100 * held:.0f} %" if sensor.used else "set aside"
            print(f"{study}, level {sensor.position:g}, {sensor.name}: {found}", flush=True)
