"""`compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from driftline.api.results import Comparison, Result
from driftline.errors import InputError
from driftline.workflows.results.folder import DOCUMENT
from driftline.workflows.results.tables import read_result

ResultLike = Result | str | Path


def compare(
    baselines: ResultLike | Sequence[ResultLike],
    current: ResultLike,
    *,
    drift_limits: Sequence[float] = (),
    covariates: Mapping[str, Sequence[float]] | None = None,
    method: str = "auto",
    mass_variation: float = 0.0,
    damping_variation: float = 0.0,
    distribution: Literal["normal", "lognormal"] = "normal",
) -> Comparison:
    """Find whether a structure has lost stiffness, where, and how surely.

    Parameters
    ----------
    baselines : Result or folder, or a list of them
        Results of `identify` for the sound structure.
    current : Result or folder
    drift_limits : sequence of float
        Drift ratios, such as 0.005. Each storey gets the probability that its peak exceeded each.
    covariates : dict, optional
        For each name, such as "temperature", a value for each baseline and then one for the current result.
    method : {"auto", "published"}
        "published" is the first-order method that goes with PKF-UI, for one baseline.
    mass_variation, damping_variation : float
        For "published": the coefficients of variation of the density and of the given damping ratios.
    distribution : {"normal", "lognormal"}
        Their distribution.

    Returns
    -------
    Comparison
        The alarm, and each storey's or layer's loss of stiffness (0.1 is 10 %) and probability of damage.

    Raises
    ------
    InputError
        If the results are of different structures, or an argument is wrong.
    AnalysisError
        If the published method must repeat an identification and cannot.
    """
    from driftline.workflows.compare.assess import compare as run

    published = None
    if method.casefold() in ("published", "pkf-ui"):
        from driftline.workflows.compare.published import published_method

        published = published_method(mass_variation, damping_variation, distribution)
    elif method.casefold() != "auto":
        raise InputError(f"There is no method '{method}' of comparing. Use auto or published.")
    elif mass_variation or damping_variation:
        raise InputError(
            "Only the published method takes a mass or damping variation: the default cancels them."
        )
    given = [baselines] if isinstance(baselines, BaseModel | str | Path) else list(baselines)
    for one in (*given, current):
        if not isinstance(one, ResultLike):
            raise InputError(f"Give results of 'identify' or their folders, not a {type(one).__name__}.")
    labelled = [
        (str(number), one) if isinstance(one, Result) else (str(one), read_result(one))
        for number, one in enumerate(given, start=1)
    ]
    now = current if isinstance(current, Result) else read_result(current)
    found = run(labelled, now, drift_limits, covariates or {}, published)
    folders = [Path(one) / DOCUMENT for one in (*given, current) if not isinstance(one, Result)]
    return Comparison(**dict(found), inputs=tuple(path.resolve() for path in folders))
