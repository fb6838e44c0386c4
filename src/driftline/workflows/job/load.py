"""The ``[load]`` table."""

from typing import Literal

from driftline.workflows.job.table import Number, Source


class Load(Source):
    """What shakes the structure. Its source is the base acceleration for `simulate`, or a measured force."""

    kind: Literal["ground", "wind", "ambient", "force"] | None = None
    level: Number | list[Number] | None = None
