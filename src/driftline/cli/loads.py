"""The ``driftline loads`` command."""

from pathlib import Path

import driftline
from driftline.cli.terminal import JobArgument, OutputOption, announce, show_progress


def loads(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Recover the unmeasured wind load, floor force or ground motion.

    The job is that of identify, with kind = "wind", "force" or "ground" under [load]. It also gives the
    model: mass and stiffness under [building], or result = "FOLDER" of an earlier identify under [model]. The
    load is written to loads.csv.
    """
    with show_progress() as progress:
        result = driftline.loads(job, progress=progress)
        progress("Writing the results")
        result.save(output)
    announce(result.summary(), output)
