"""Only the stiffnesses, by the fit of `identify` from a warm start."""

import html
from typing import TYPE_CHECKING, Any

from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.workflows.identify.run import identify_from
from driftline.workflows.job import Job
from driftline.workflows.results.frames import of_entries
from driftline.workflows.results.schema import Estimate, WithNotices
from driftline.workflows.slips.results import with_slips

if TYPE_CHECKING:
    from pandas import DataFrame


class Refit(WithNotices):
    """What `refit` found.

    Attributes
    ----------
    values : list of Estimate
        The stiffness of each storey from the bottom up (N/m), or the Vs of each layer from the top (m/s).
    determined : list of bool
        For each of them, as in the result of `identify`.
    quick : bool
        Whether the warm start served. If not, these are the values of `identify`.
    notices : list of Notice
    warnings : list of str
        Their texts.
    """

    values: list[Estimate]
    determined: list[bool]
    quick: bool

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """Return a row for each storey or layer as a pandas frame. There is no other `table`."""
        if table not in (None, "storeys", "layers"):
            raise InputError(f"refit has no table {table!r}, only that of its storeys or layers.")
        pairs = enumerate(zip(self.values, self.determined, strict=True), start=1)
        return of_entries({"number": n, **dict(one), "determined": known} for n, (one, known) in pairs)

    def __repr__(self) -> str:
        return (
            f"<Refit: {sum(self.determined)} of {len(self.values)} determined. See to_frame() and notices.>"
        )

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html()) + "".join(
            f"<p>{html.escape(text)}</p>" for text in self.warnings
        )


def refit(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> Refit:
    """Fit the job's one structure. `driftline.refit` describes the arguments."""
    if (job.building is None) == (job.site is None):
        raise InputError("refit takes a job with [building] or with [site]. For both, use identify.")
    result, warm = identify_from(job, data, dt, unit, progress, warm_start=True)
    if len(result.analyses) > 1:
        raise InputError("refit takes sensors in one direction. For two, use identify.")
    # Where the records are weak, other stiffnesses than those nearest the start may fit as well.
    if warm and not all(result.analyses[0].determined):
        result, warm = identify_from(job, data, dt, unit, progress, warm_start=False)
    (analysis,) = result.analyses
    return Refit(
        values=analysis.values,
        determined=analysis.determined,
        quick=warm,
        notices=with_slips(result, job).notices,
    )
