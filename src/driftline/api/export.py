"""`export`."""

from pathlib import Path
from typing import Literal

from driftline.api.results import Result
from driftline.errors import InputError
from driftline.workflows.results.tables import read_result


def export(
    result: Result | str | Path,
    to: Literal["opensees", "pelicun", "pystrata"],
    output: str | Path,
    *,
    overwrite: bool = False,
) -> Path:
    """Write the identified model, or the demands, for another program, and return the file's path.

    What the file's user should know besides is a warning of the logger "driftline".

    Parameters
    ----------
    result : Result or folder
        Of `identify`, `simulate` or `predict`.
    to : {"opensees", "pelicun", "pystrata"}
        The building as an OpenSeesPy script, its drifts and floor accelerations as a demand sample, or the
        site as a profile. None of these packages is needed to write the file.
    output : str or Path
        The file: ``.py`` for OpenSees, ``.csv`` for pelicun, and either for pystrata.
    overwrite : bool
        Replace a file that exists. A record of the job, or a file of a result, is never replaced.

    Raises
    ------
    InputError
        If the result lacks that kind of structure, or the file cannot be written.
    AnalysisError
        If a model is asked for, and none explained the records.
    """
    from driftline.workflows.export.run import export as run

    if not isinstance(result, Result | str | Path):
        raise InputError(f"Give a result of 'identify' or its folder, not a {type(result).__name__}.")
    run(result if isinstance(result, Result) else read_result(result), to, Path(output), overwrite)
    return Path(output)
