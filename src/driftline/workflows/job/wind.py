"""The tables that only wind jobs have."""

from driftline.workflows.job.table import Table


class ImportedModel(Table):
    """The ``[model]`` table."""


class Wind(Table):
    """The ``[wind]`` table."""
