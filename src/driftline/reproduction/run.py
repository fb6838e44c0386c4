"""Run the examples of one paper, or of all five."""

from importlib import import_module

from threadpoolctl import threadpool_limits

from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.reproduction.result import Paper, Reproduction

# Each module has `examples(full, progress)`, which returns a `Paper`.
PAPERS = {
    "Zhi": "zhi",
    "H-fractional": "h_fractional",
    "Concha": "concha",
    "PKF-UI": "pkf_ui",
    "Atwood": "atwood",
}


def reproduce(paper: str | None, full: bool, progress: Progress) -> Reproduction:
    """Run the examples. `driftline.reproduce` describes the arguments."""
    names = [name for name in PAPERS if paper is None or _letters(paper) in (_letters(name), "all")]
    if not names:
        raise InputError(f"There is no paper '{paper}'. The papers are: {', '.join(PAPERS)}.")
    title = f"{names[0] if len(names) == 1 else 'Five papers'}, reproduced"
    papers = [_run(name, full, progress) for name in names]
    return Reproduction(command="reproduce", name=title, job={}, checksums={}, full=full, papers=papers)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, str(name))).casefold()


def _run(name: str, full: bool, progress: Progress) -> Paper:
    module = import_module(f"driftline.reproduction.{PAPERS[name]}")
    with threadpool_limits(1):
        return module.examples(full, lambda step: progress(f"{name}: {step}"))
