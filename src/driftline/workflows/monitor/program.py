"""Start the user's program for an assessment. No shell is involved, so no text can become a command."""

import os
import shutil
import subprocess
from pathlib import Path

from driftline.errors import InputError
from driftline.notices import Notice
from driftline.workflows.job import Job
from driftline.workflows.monitor import thresholds as limit
from driftline.workflows.monitor.journal import as_json
from driftline.workflows.monitor.result import Event

_STANDARD_ERROR = 2


def command_of(job: Job) -> list[str]:
    """Return the job's program, if any, and its arguments. It is sought beside the job, then on PATH."""
    if job.monitor is None or not job.monitor.program:
        return []
    name, *arguments = job.monitor.program
    if any("\0" in word for word in job.monitor.program):
        raise InputError("'program' in [monitor] holds a null character. Remove it.")
    found = shutil.which((job.folder / Path(name).expanduser()).absolute()) or shutil.which(name)
    if found is None:
        raise InputError(
            f"'program' in [monitor]: '{name}' is not a program that can be started. Give the program and "
            'each argument apart, as in ["python", "notify.py"].'
        )
    if os.name == "nt" and Path(found).suffix.lower() in (".bat", ".cmd"):
        raise InputError(
            "'program' in [monitor] is a batch file, which Windows runs in a shell. Name another."
        )
    return [str(Path(found).absolute()), *arguments]


def tell(command: list[str], job: Job, event: Event, folder: Path) -> Notice | None:
    """Run `command` with the event's folder as a last argument and its line as input. Return any failure."""
    try:
        # Standard output is kept for the JSON lines.
        status = subprocess.run(
            [*command, str((folder / event.folder).absolute())],
            input=f"{as_json(event)}\n".encode(),
            stdout=_STANDARD_ERROR,
            cwd=job.folder,
            timeout=limit.PROGRAM_SECONDS,
            check=False,
        ).returncode
        failure = f"ended with status {status}" if status else ""
    except subprocess.TimeoutExpired:
        failure = f"was stopped after {limit.PROGRAM_SECONDS:g} s"
    except OSError as error:
        failure = f"could not be started: {error.strerror}"
    text = f"The program {command[0]} {failure}, so nobody may have been told of event {event.name}."
    return Notice("program-failed", text) if failure else None
