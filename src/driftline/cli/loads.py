"""The ``driftline loads`` command."""

from pathlib import Path

import driftline
from driftline.cli.terminal import JobArgument, OutputOption, announce, show_progress


def loads(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Recover the unmeasured wind load, floor force or ground motion."""
    with show_progress() as progress:
        result = driftline.loads(job, progress=progress)
        progress("Writing the results")
        result.save(output)
    announce(result.summary(), output)
