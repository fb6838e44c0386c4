"""The ``[tracking]`` table."""

from driftline.workflows.job.table import Table


class Tracking(Table):
    """Settings of `track`."""
