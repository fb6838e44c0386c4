"""`reproduce`."""

from collections.abc import Callable

from driftline.api.analysis import quiet
from driftline.api.results import Reproduction
from driftline.reproduction import run


def reproduce(
    paper: str | None = None, *, full: bool = False, progress: Callable[[str], None] | None = None
) -> Reproduction:
    """Run the papers' examples, by their own methods and by the default ones.

    Parameters
    ----------
    paper : str, optional
        "Zhi", "H-fractional", "Concha", "PKF-UI" or "Atwood". By default, all five.
    full : bool
        Make as many runs as the papers did, which takes far longer.
    progress : callable, optional
        Called with a few words as each step begins.

    Raises
    ------
    InputError
        If there is no such paper.
    """
    return Reproduction(**dict(run.reproduce(paper, full, progress or quiet)))
