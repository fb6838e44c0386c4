"""From a result to the file for one program."""

import logging
from pathlib import Path

from threadpoolctl import threadpool_limits

from driftline._text import printable
from driftline.errors import InputError
from driftline.workflows.export.destination import write
from driftline.workflows.export.opensees import opensees_script
from driftline.workflows.export.pelicun import pelicun_demands
from driftline.workflows.export.pystrata import pystrata_script, pystrata_table
from driftline.workflows.results.schema import Result

# For each program, the writer of each kind of file that it takes.
_WRITERS = {
    "opensees": {".py": opensees_script},
    "pelicun": {".csv": pelicun_demands},
    "pystrata": {".py": pystrata_script, ".csv": pystrata_table},
}


def export(result: Result, to: str, path: Path, overwrite: bool) -> None:
    """Write the file, and log what its user should know. `driftline.export` describes the arguments."""
    writers = _WRITERS.get(str(to).lower())
    if writers is None:
        raise InputError(f"There is no export to '{to}'. Use one of: {', '.join(_WRITERS)}.")
    if path.suffix not in writers:
        raise InputError(f"A file for {to} must end in {' or '.join(writers)}, which '{path}' does not.")
    with threadpool_limits(1):
        text, notes = writers[path.suffix](result)
    write(path, text, result, overwrite)
    for note in notes:
        logging.getLogger("driftline").warning("%s", printable(note))
